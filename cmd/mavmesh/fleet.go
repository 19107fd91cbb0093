package main

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/meshnet/identity"
)

func newFleetCommand() *cobra.Command {
	fleet := &cobra.Command{
		Use:   "fleet",
		Short: "Create a fleet, and add or revoke the identities of its nodes",
		Args:  knownCommand,
		RunE:  showHelp,
	}
	fleet.AddCommand(newFleetInitCommand(), newFleetAddCommand(), newFleetRevokeCommand())
	return fleet
}

func newFleetInitCommand() *cobra.Command {
	var name string
	cmd := &cobra.Command{
		Use:   "init DIR --name NAME",
		Short: "Create a fleet's authority in DIR",
		Args:  exactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := identity.InitFleet(args[0], name); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Created fleet %s in %s. Keep that folder on the ground.\nNext: mavmesh fleet add %[2]s 1000 --gateway\n", name, args[0])
			return nil
		},
	}
	cmd.Flags().StringVar(&name, "name", "", "the fleet's `NAME` in MQTT topics: letters, digits, - and _")
	return cmd
}

func newFleetAddCommand() *cobra.Command {
	var gateway bool
	cmd := &cobra.Command{
		Use:   "add DIR ID",
		Short: "Write the identity of node ID (1 to 65535) to DIR/ID.pem",
		Args:  exactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			node, err := identity.ParseNodeID(args[1])
			if err != nil {
				return err
			}
			role := identity.Vehicle
			if gateway {
				role = identity.Gateway
			}
			path, err := identity.AddNode(args[0], node, role)
			if err != nil {
				return err
			}
			warnOfOpenAuthority(cmd, args[0])
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Copy it to %s %d alone, and pass it as --identity.\n", path, role, node)
			return nil
		},
	}
	cmd.Flags().BoolVar(&gateway, "gateway", false, "let the node act as a gateway")
	return cmd
}

func warnOfOpenAuthority(cmd *cobra.Command, dir string) {
	if err := identity.CheckPrivate(filepath.Join(dir, identity.AuthorityFile)); err != nil {
		cmd.PrintErrln("Warning:", err)
	}
}
