package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/statedir"
	"github.com/mavmesh/mavmesh/meshnet/identity"
)

func newFleetRevokeCommand() *cobra.Command {
	var running runningNode
	var force bool
	cmd := &cobra.Command{
		Use:   "revoke DIR ID",
		Short: "Cut the lost node ID off from the fleet, for good",
		Args:  exactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			node, err := identity.ParseNodeID(args[1])
			if err != nil {
				return err
			}
			report, err := identity.Revoke(args[0], node, force)
			if err != nil {
				return err
			}
			warnOfOpenAuthority(cmd, args[0])
			out := cmd.OutOrStdout()
			if report.Already {
				fmt.Fprintf(out, "Node %d of fleet %s was already revoked, in %s.\n", node, report.Fleet, report.Path)
			} else {
				fmt.Fprintf(out, "Revoked node %d of fleet %s, in %s. Its id cannot be used again.\n", node, report.Fleet, report.Path)
			}
			if running.dir == "" {
				fmt.Fprintf(out, "A running node whose identity lies in %s takes that file up within a second, and tells the mesh.\n"+
					"If there is none, copy the file, which is public, into the --state folder of any one node, such as the gateway.\n", args[0])
			} else {
				var reply companion.RevokeReply
				if err := running.ask(cmd, statedir.Revoke, companion.RevokeRequest{List: string(report.Text)}, &reply); err != nil {
					return fmt.Errorf("the revocation is written, but not handed over: %w", err)
				}
				fmt.Fprintf(out, "Node %d has stored it, and tells the mesh.\n", reply.Node)
			}
			fmt.Fprintln(out, "Vehicles that are away learn it on their return. 'mavmesh status' shows whom a node has cut off.")
			return nil
		},
	}
	cmd.Flags().StringVar(&running.dir, "state", "", "also hand the revocation to the node that runs in the folder `DIR`")
	cmd.Flags().BoolVar(&force, "force", false, "revoke an id of which the fleet's folder has no record")
	return cmd
}
