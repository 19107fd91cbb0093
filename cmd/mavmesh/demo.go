package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mavmesh/mavmesh/sitl"
)

func newDemoCommand() *cobra.Command {
	var swarm swarmFlags
	var scenario string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Fly a simulated swarm over a real mesh, and publish it to MQTT",
		Args:  exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch given := cmd.Flags().Changed; {
			case given("replay") && swarm.config.Replay == "":
				return errors.New("--replay is empty; give a tlog, or leave the flag out")
			case given("replay") && given("vehicles"):
				return errors.New("--replay flies the vehicles of its log; leave out --vehicles")
			}
			if err := swarm.load(cmd); err != nil {
				return err
			}
			if cmd.Flags().Changed("scenario") {
				return rehearse(cmd, scenario, swarm)
			}
			return swarm.fly(cmd)
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&swarm.config.Vehicles, "vehicles", 8, "fly `N` planes and multirotors, up to 64")
	flags.StringVar(&swarm.config.Replay, "replay", "", "fly the vehicles of a tlog `FILE` instead, until it ends")
	flags.StringVar(&scenario, "scenario", "", "fly the nodes, radio and flows of a scenario `FILE` instead, and score them as sim does")
	swarm.add(cmd)
	flags.Lookup("json").Usage += "; with --scenario, one at the end"
	return cmd
}

func rehearse(cmd *cobra.Command, scenario string, swarm swarmFlags) error {
	if scenario == "" {
		return errors.New("--scenario is empty; give a scenario file, or leave the flag out")
	}
	var stray error
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains([]string{"scenario", "strategy", "param", "plugins", "duration", "json"}, flag.Name) {
			stray = fmt.Errorf("--scenario sets the nodes, the radio and the traffic, and publishes nothing; leave out --%s", flag.Name)
		}
	})
	if stray != nil {
		return stray
	}
	rehearsal := sitl.Rehearsal{Scenario: scenario, Duration: swarm.duration, Config: swarm.config, JSON: swarm.asJSON, Notes: cmd.ErrOrStderr()}
	return rehearsal.Run(cmd.Context(), cmd.OutOrStdout())
}
