package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/gateway"
)

func newGatewayCommand() *cobra.Command {
	var flags nodeFlags
	var config gateway.Config
	var loadGateway func() error
	cmd := &cobra.Command{
		Use:   "gateway --identity FILE --state DIR",
		Short: "Run a node that joins the fleet to MQTT, ground stations and a map",
		Args:  exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if err := loadGateway(); err != nil {
				return err
			}
			if config.Node, err = flags.load(cmd); err != nil {
				return err
			}
			g, err := gateway.Open(cmd.Context(), config)
			if err != nil {
				return unlessStopped(cmd, err)
			}
			defer g.Close()
			return g.Run(cmd.Context())
		},
	}
	flags.add(cmd)
	loadGateway = addGatewayFlags(cmd, &config, false)
	return cmd
}

// addGatewayFlags adds the flags of every command that runs a gateway, and
// returns what completes config once they are parsed.
func addGatewayFlags(cmd *cobra.Command, config *gateway.Config, throwaway bool) (load func() error) {
	loadBroker := addBrokerFlags(cmd, &config.MQTT, throwaway)
	loadGround := addGroundFlags(cmd, &config.Ground)
	loadWeb := addWebFlags(cmd, &config.Web)
	return func() error { return cmp.Or(loadBroker(), loadGround(), loadWeb()) }
}
