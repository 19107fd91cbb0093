package main

import (
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "mavmesh",
		Short: "A swarm network for PX4 and ArduPilot fleets",
		Example: `  mavmesh demo                             # fly a simulated swarm, with nothing to set up
  mavmesh fleet init fleet --name survey   # the first step towards a real one`,
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
		Args:          knownCommand,
		RunE:          showHelp,
	}
	root.SetFlagErrorFunc(withHelpHint)
	root.SetVersionTemplate("mavmesh {{.Version}}\n")
	root.AddCommand(newDemoCommand(), newSITLCommand(), newFleetCommand(),
		configurable(newNodeCommand()), configurable(newGatewayCommand()), newRunCommand(), newDoctorCommand(),
		findsNode(newStatusCommand()), findsNode(newStrategyCommand()),
		newTrackCommand(), newSimCommand(), newVersionCommand(), newPluginCommand())
	return root
}

func showHelp(cmd *cobra.Command, _ []string) error { return cmd.Help() }

// knownCommand refuses the arguments of a command that only groups others.
func knownCommand(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return withHelpHint(cmd, fmt.Errorf("there is no command %q", args[0]))
	}
	return nil
}

func withHelpHint(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
}

// exactArgs is cobra.ExactArgs with the usage line as its remedy.
func exactArgs(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < n:
			return fmt.Errorf("an argument is missing; use: %s", cmd.UseLine())
		case len(args) > n:
			return fmt.Errorf("unexpected argument %q; use: %s", args[n], cmd.UseLine())
		}
		return nil
	}
}

// unlessStopped makes a stop during start-up as clean as a later one.
func unlessStopped(cmd *cobra.Command, err error) error {
	select {
	case <-cmd.Context().Done():
		return nil
	default:
		return err
	}
}

func newLog(cmd *cobra.Command, level slog.Level) *slog.Logger {
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: level}))
}
