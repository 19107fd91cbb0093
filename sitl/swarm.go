package sitl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"golang.org/x/sync/errgroup"

	"github.com/mavmesh/mavmesh/gateway"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/sitl/internal/radio"
	"github.com/mavmesh/mavmesh/sitl/internal/wifi"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// gatewayNode is beyond any vehicle's node id.
	gatewayNode strategies.NodeID = 1000
	// maxVehicles bounds memory: each has a plugin process of its own.
	maxVehicles = 64

	radioLoss = 0.02
	radioEdge = 0.1
	// radioSeed also draws a scenario's flights, as the simulator's first seed does.
	radioSeed = 1
)

// DefaultBitrate is that of a swarm's radio, in bits a second.
const DefaultBitrate = int(wifi.BaseBitrate)

// Config describes a swarm.
type Config struct {
	// Vehicles are simulated, unless Replay names a tlog to take them from, or they are Attached.
	Vehicles int
	Replay   string
	Attached *Attached
	// Bitrate is the radio's, in bits a second. Zero is [DefaultBitrate].
	Bitrate  int
	Settings companion.Settings
	// Gateway's Node is the swarm's to fill in.
	Gateway gateway.Config
	Log     *slog.Logger
}

// A Swarm is vehicles and one gateway.
type Swarm struct {
	fleet
	config   Config
	gateway  *gateway.Gateway
	vehicles []*aircraft
	tally    tally
	// field is nil unless the autopilots are attached.
	field *field
	told  told
}

// Open makes a throwaway fleet and starts its plugins. It must be followed by Close.
func Open(ctx context.Context, config Config) (*Swarm, error) {
	s := &Swarm{config: config}
	if err := s.open(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Swarm) open(ctx context.Context) error {
	if err := s.config.Settings.Validate(); err != nil {
		return err
	}
	bitrate := wifi.Bitrate(cmp.Or(s.config.Bitrate, DefaultBitrate))
	if err := bitrate.Check(); err != nil {
		return fmt.Errorf("--bitrate %w", err)
	}
	mission, err := s.mission()
	if err != nil {
		return err
	}
	if err := s.create(s.config, radio.Model{RangeMetres: s.config.Settings.RangeMetres, Loss: radioLoss, Edge: radioEdge, Bitrate: bitrate}); err != nil {
		return err
	}
	if err := s.openGateway(ctx, mission.base); err != nil {
		return err
	}
	for _, flight := range mission.flights {
		if err := s.openVehicle(ctx, flight); err != nil {
			return err
		}
	}
	return nil
}

func (s *Swarm) openGateway(ctx context.Context, at motion.Position) error {
	node, station, err := s.addNode(gatewayNode, identity.Gateway, at)
	if err != nil {
		return err
	}
	if s.field == nil {
		node.Position = &at
	} else {
		s.field.gateway, node.Locate = station, s.field.base.Load
	}
	config := s.config.Gateway
	config.Node, config.Web.Faults = node, faults{s}
	if s.gateway, err = gateway.Open(ctx, config); err != nil {
		return err
	}
	s.closers = append(s.closers, s.gateway.Close)
	return s.gateway.CheckBroker(ctx)
}

// BrokerURL returns where the telemetry is published.
func (s *Swarm) BrokerURL() string { return s.gateway.BrokerURL() }

// MapURL returns the map's address, or "" if none is served.
func (s *Swarm) MapURL() string { return s.gateway.MapURL() }

// Topics returns the start of the fleet's MQTT topics.
func (s *Swarm) Topics() string { return s.gateway.Topics() }

// StateDir returns the gateway's state folder. Each vehicle's is beside it.
func (s *Swarm) StateDir() string { return s.stateDir(gatewayNode) }

// Run flies until ctx or the replay ends, neither of which is an error.
func (s *Swarm) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return s.gateway.Run(ctx) })
	for _, v := range s.vehicles {
		group.Go(func() error { return v.companion.Run(ctx, v.companion.Status) })
		group.Go(func() error { v.listen(ctx); return nil })
		if v.flight.remote != nil {
			group.Go(func() error { s.follow(ctx, v); return nil })
		}
	}
	if s.field == nil {
		group.Go(func() error { return s.fly(ctx) })
	}
	if err := group.Wait(); !errors.Is(err, errLanded) {
		return err
	}
	return nil
}
