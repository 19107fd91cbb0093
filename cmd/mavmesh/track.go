package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/internal/track"
)

func newTrackCommand() *cobra.Command {
	var predict string
	cmd := &cobra.Command{
		Use:   "track FILE.tlog|ENDPOINT",
		Short: "Print each vehicle's state and turn, from a log or a live autopilot",
		Long: `Print one line of JSON for every position message of every vehicle: its state,
and the centre of its turn. A summary goes to standard error.

On an endpoint it speaks as the vehicle's companion computer and asks for the
streams that it needs, until Ctrl-C.`,
		Example: `  mavmesh track flight.tlog --predict 10s
  mavmesh track udpin:0.0.0.0:14550
  mavmesh track /dev/ttyAMA0,921600`,
		Args: exactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			options := track.Options{Documents: cmd.OutOrStdout(), Notes: cmd.ErrOrStderr()}
			if cmd.Flags().Changed("predict") {
				ahead, err := time.ParseDuration(predict)
				if err != nil || ahead < 0 || ahead > time.Hour {
					return fmt.Errorf("--predict %q is not a duration from 0s to 1h; write one with its unit, as in --predict 10s", predict)
				}
				options.Predict = &ahead
			}
			return track.Run(cmd.Context(), args[0], options)
		},
	}
	cmd.Flags().StringVar(&predict, "predict", "", "add the position expected `D` ahead, such as 10s; at most 1h")
	return cmd
}
