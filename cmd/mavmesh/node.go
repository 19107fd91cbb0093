package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/lean"
	"github.com/mavmesh/mavmesh/meshnet/identity"
)

func newNodeCommand() *cobra.Command {
	var flags nodeFlags
	var serveMetrics func(*companion.Companion) (stop func(), err error)
	cmd := &cobra.Command{
		Use:   "node --identity FILE --state DIR",
		Short: "Run a vehicle's companion, or a relay",
		Args:  exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			config, err := flags.load(cmd)
			if err != nil {
				return err
			}
			// It would draw the fleet's telemetry to itself, and publish none.
			if member := config.Identity.Member(); member.Role == identity.Gateway {
				return fmt.Errorf("node %d is a gateway; run it with 'mavmesh gateway', or use a vehicle's identity", member.Node)
			}
			node, err := companion.Open(cmd.Context(), config)
			if err != nil {
				return unlessStopped(cmd, err)
			}
			defer node.Close()
			stopMetrics, err := serveMetrics(node)
			if err != nil {
				return err
			}
			defer stopMetrics()
			lean.OneCore()
			lean.AfterStart()
			return node.Run(cmd.Context(), node.Status)
		},
	}
	flags.add(cmd)
	serveMetrics = addMetricsFlags(cmd)
	return cmd
}
