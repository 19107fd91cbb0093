package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/stream"
	"github.com/mavmesh/mavmesh/meshnet/discovery"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies/builtin"
)

// nodeFlags are those of both node and gateway.
type nodeFlags struct {
	identity, autopilot, position string
	config                        companion.Config
	loadApps, loadNetwork         func() error
}

func (f *nodeFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.identity, "identity", "", "the node's `FILE` from 'mavmesh fleet add'")
	flags.StringVar(&f.config.StateDir, "state", "", "the node's own folder `DIR`, made if missing")
	flags.StringVar(&f.autopilot, "autopilot", "", "the autopilot's `ENDPOINT`, such as /dev/ttyAMA0,921600, udpin:127.0.0.1:14540 or tcp:127.0.0.1:5760")
	f.loadApps = addAppFlags(cmd, &f.config)
	f.loadNetwork = addNetworkFlags(cmd, &f.config.Network)
	flags.StringVar(&f.position, "position", "", "where a node with no autopilot stands, as `LAT,LON,ALT` in degrees and metres above sea level")
	f.config.RecordLimit = record.DefaultLimit
	flags.Var(&f.config.RecordLimit, "record-limit", "disk for the track and events that wait for a gateway, in MiB, up to 16384; when it is full the oldest track goes first")
	addSettingsFlags(cmd, &f.config.Settings)
}

func (f *nodeFlags) load(cmd *cobra.Command) (companion.Config, error) {
	config, err := f.parse(cmd)
	switch {
	case err != nil:
	case f.identity == "":
		err = errors.New("--identity is missing; give a file written by 'mavmesh fleet add DIR ID'")
	case config.StateDir == "":
		err = errors.New("--state is missing; give the node a folder of its own")
	default:
		config.Identity, err = identity.Load(f.identity)
	}
	return config, err
}

// parse reads no file, and takes a missing flag for no error.
func (f *nodeFlags) parse(cmd *cobra.Command) (companion.Config, error) {
	err := cmp.Or(f.loadApps(), f.loadNetwork())
	config := f.config
	config.Log = newLog(cmd, slog.LevelInfo)
	if err == nil && cmd.Flags().Changed("autopilot") {
		config.Autopilot, err = endpoint.Parse(f.autopilot)
	}
	if err == nil && cmd.Flags().Changed("position") {
		config.Position, err = companion.ParsePosition(f.position)
	}
	return config, err
}

func addSettingsFlags(cmd *cobra.Command, settings *companion.Settings) {
	flags := cmd.Flags()
	flags.StringVar(&settings.Strategy, "strategy", builtin.Default, "the routing strategy's `NAME`")
	addParamFlag(cmd, &settings.StrategyParams, paramHelp)
	flags.StringVar(&settings.Plugins, "plugins", "", pluginsHelp)
	flags.IntVar(&settings.Budget, "budget", stream.DefaultBudget, "periodic telemetry in `BYTES` a second for a vehicle, from 200; 0 turns thinning off")
	flags.Float64Var(&settings.RangeMetres, "range", companion.DefaultRangeMetres, "the radio's range in `METRES`")
}

// addNetworkFlags returns what completes config once the flags are parsed.
func addNetworkFlags(cmd *cobra.Command, config *companion.Network) (load func() error) {
	flags := cmd.Flags()
	flags.StringVar(&config.Listen, "listen", companion.DefaultListen, "where the mesh listens for UDP, as `HOST:PORT`")
	flags.StringVar(&config.Interface, "interface", "", "find neighbours by broadcast on the network interface `NAME`, such as wlan0")
	flags.StringSliceVar(&config.Peers, "peer", nil, "a neighbour's address, as `HOST:PORT`; repeat for more")
	return func() error {
		if config.Interface == "" {
			return nil
		}
		if err := discovery.CheckName(config.Interface); err != nil {
			return fmt.Errorf("--interface: %w", err)
		}
		return nil
	}
}

// addAppFlags returns what completes config once the flags are parsed.
func addAppFlags(cmd *cobra.Command, config *companion.Config) (load func() error) {
	flags := cmd.Flags()
	apps := flags.StringArray("app", nil, "the `ENDPOINT` of a program that shares the autopilot, such as udpout:127.0.0.1:14540; repeat for more")
	peers := flags.StringSlice("app-peer", nil, "the node `ID` of a vehicle that apps here may command, and whose apps may command this one; it must name this one too")
	followed := flags.StringSlice("follow", nil, "like --app-peer, and the autopilot also gets the heartbeat and position of node `ID`")
	return func() error {
		return cmp.Or(
			parseEach("app", *apps, endpoint.Parse, &config.Apps.Endpoints),
			parseEach("app-peer", *peers, identity.ParseNodeID, &config.Apps.Peers),
			parseEach("follow", *followed, identity.ParseNodeID, &config.Apps.Followed))
	}
}

func parseEach[T any](flag string, texts []string, parse func(string) (T, error), into *[]T) (err error) {
	*into = make([]T, len(texts))
	for i, text := range texts {
		if (*into)[i], err = parse(text); err != nil {
			return fmt.Errorf("--%s: %w", flag, err)
		}
	}
	return nil
}
