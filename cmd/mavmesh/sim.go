package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/mavmesh/mavmesh/sitl"
	"github.com/mavmesh/mavmesh/strategies/builtin"
)

func newSimCommand() *cobra.Command {
	var simulation sitl.Simulation
	cmd := &cobra.Command{
		Use:     "sim PRESET|FILE.yaml",
		Short:   "Compare strategies on a scenario, in virtual time",
		Example: "  mavmesh sim sitl/testdata/survey.yaml --strategy horizon,aodv --seeds 5\n  mavmesh sim rgr --report rgr-report",
		Args:    exactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			simulation.Scenario, simulation.Log = args[0], newLog(cmd, slog.LevelWarn)
			takePresetDefaults(cmd, &simulation)
			if cmd.Flags().Changed("report") && simulation.Report == "" {
				return errors.New("--report is empty; give a folder")
			}
			out := cmd.OutOrStdout()
			if file, ok := cmd.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(file.Fd())) {
				bar := newProgressBar(file, out)
				defer bar.clear()
				simulation.Progress, out = bar.show, bar
			}
			switch err := simulation.Run(cmd.Context(), out); {
			case errors.Is(err, syscall.EPIPE):
				return nil
			case err != nil && cmd.Context().Err() != nil:
				return errors.New("stopped before the last run ended")
			default:
				return err
			}
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&simulation.Strategies, "strategy", []string{builtin.Default}, "the strategies to compare, as `A,B,...`")
	flags.Lookup("strategy").DefValue = builtin.Default // without a list's brackets
	addParamFlag(cmd, &simulation.Params, "a setting as `NAME=VALUE`, or STRATEGY.NAME=VALUE for one of several; repeat for more")
	flags.StringVar(&simulation.Plugins, "plugins", "", pluginsHelp)
	flags.IntVar(&simulation.Seeds, "seeds", 1, "run each strategy with the seeds 1 to `N`")
	flags.DurationVar(&simulation.Duration, "duration", 0, "end the scenario early, after `D`")
	flags.BoolVar(&simulation.Commands, "commands", false, "add a ground station, which sends each vehicle a heartbeat and a command every second")
	flags.BoolVar(&simulation.RealLifetimes, "real-lifetimes", false, "give live packets the 2 s of real telemetry in place of 60 s, and let newer ones replace them")
	flags.BoolVar(&simulation.JSON, "json", false, "print a line of JSON for each strategy and seed in place of the table")
	flags.StringVar(&simulation.Report, "report", "", "also write CSV files and plots into the folder `DIR`")
	// The list is made only when it is shown, as every plugin starts through here.
	help := cmd.HelpFunc()
	cmd.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		cmd.Long = cmd.Short + ".\n\n" + presetsHelp()
		help(cmd, args)
	})
	return cmd
}

func presetsHelp() string {
	var text strings.Builder
	text.WriteString("A preset is a paper's own experiment, with its own defaults:\n")
	for _, p := range sitl.Presets() {
		fmt.Fprintf(&text, "  %-9s %s\n  %9s --strategy %s --seeds %d\n", p.Name, p.Summary, "", strings.Join(p.Strategies, ","), p.Seeds)
	}
	return text.String()
}

// takePresetDefaults fills in the flags that were not given, if the scenario is a preset.
func takePresetDefaults(cmd *cobra.Command, simulation *sitl.Simulation) {
	for _, p := range sitl.Presets() {
		if p.Name != simulation.Scenario {
			continue
		}
		if !cmd.Flags().Changed("strategy") {
			simulation.Strategies = p.Strategies
		}
		if !cmd.Flags().Changed("seeds") {
			simulation.Seeds = p.Seeds
		}
	}
}
