package main

import (
	"cmp"
	"errors"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/gateway"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/config"
	"github.com/mavmesh/mavmesh/internal/httpd"
	"github.com/mavmesh/mavmesh/internal/monitor"
)

// httpOff is the address that serves nothing.
const httpOff = "off"

var errEmptyHTTP = errors.New("--http is empty; give HOST:PORT, or " + httpOff)

// withToken takes the token from the environment also for demo and sitl, which
// read no other setting there: a flag would show it to every user of the machine.
func withToken(server *httpd.Config) *httpd.Config {
	server.Token = cmp.Or(server.Token, os.Getenv(config.Variable("http-token")))
	return server
}

func addHTTPFlags(cmd *cobra.Command, address, help string) *httpd.Config {
	config, flags := new(httpd.Config), cmd.Flags()
	flags.StringVar(&config.Address, "http", address, help)
	flags.StringVar(&config.Token, "http-token", "", "the `TOKEN` that --http asks for, which it needs beyond loopback; 16 characters or more")
	flags.StringSliceVar(&config.Names, "http-name", nil, "a further `NAME` that browsers reach --http by; repeat for more")
	return config
}

// addWebFlags returns what completes config once the flags are parsed.
func addWebFlags(cmd *cobra.Command, config *gateway.WebConfig) (load func() error) {
	server := addHTTPFlags(cmd, "", "serve the map, its API, /healthz and /metrics at `HOST:PORT`, or "+httpOff+
		" (default "+httpd.DefaultAddress+", or a free port if that is busy)")
	cmd.Flags().StringVar(&config.Tiles.URL, "tiles", "", "draw the map on tiles that the browser fetches from `URL`, which holds {z}, {x} and {y}")
	cmd.Flags().StringVar(&config.Tiles.Credit, "tiles-credit", "", "the `TEXT` that the tiles' provider asks to be shown")
	return func() error {
		if cmd.Flags().Changed("http") && server.Address == "" {
			return errEmptyHTTP
		}
		if server.Address != httpOff {
			config.HTTP = withToken(server)
		}
		return nil
	}
}

// addMetricsFlags returns what serves a node's health and metrics, if they are asked for.
func addMetricsFlags(cmd *cobra.Command) (serve func(*companion.Companion) (stop func(), err error)) {
	server := addHTTPFlags(cmd, httpOff, "serve /healthz and /metrics at `HOST:PORT`")
	return func(node *companion.Companion) (func(), error) {
		switch server.Address {
		case "":
			return nil, errEmptyHTTP
		case httpOff:
			return func() {}, nil
		}
		return monitor.Serve(*server, node.Status, newLog(cmd, slog.LevelInfo))
	}
}
