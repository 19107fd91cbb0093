package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/gateway"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
)

// addGroundFlags returns what completes config once the flags are parsed.
func addGroundFlags(cmd *cobra.Command, config *gateway.GroundConfig) (load func() error) {
	flags := cmd.Flags()
	// An array, since a serial endpoint holds a comma.
	stations := flags.StringArray("gcs", nil, "a ground station's `ENDPOINT`, such as udpout:127.0.0.1:14550 for QGroundControl; repeat for more")
	flags.StringVar(&config.Tlog, "tlog", "", "record what ground stations see and send in a tlog `FILE`, which is added to if it exists")
	return func() error {
		if flags.Changed("tlog") && config.Tlog == "" {
			return errors.New("--tlog is empty; give a file's name, or leave the flag out")
		}
		return parseEach("gcs", *stations, endpoint.Parse, &config.Stations)
	}
}
