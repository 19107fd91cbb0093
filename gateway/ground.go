package gateway

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/ground"
	"github.com/mavmesh/mavmesh/gateway/internal/recorder"
	"github.com/mavmesh/mavmesh/internal/channel"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/internal/route"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const groundTick = 100 * time.Millisecond

// GroundConfig describes the link to ground stations.
type GroundConfig struct {
	Stations []endpoint.Spec
	// Tlog, if set, is the file that records the link.
	Tlog string
}

// A groundSide drives a [ground.Router] with endpoints and real time.
type groundSide struct {
	gateway     *Gateway
	node        *companion.Companion
	stations    endpoint.Group
	recorder    *recorder.Recorder // nil if there is none
	claims      *claimStore
	log         *slog.Logger
	resequenced *time.Timer

	mutex  sync.Mutex
	router *ground.Router
	stall  route.Stall
}

func openGround(g *Gateway, config Config) (_ *groundSide, err error) {
	s := &groundSide{gateway: g, node: g.node, log: g.log, claims: newClaimStore(g.node.StateDir(), g.log), resequenced: time.NewTimer(0)}
	if s.stations, err = endpoint.OpenGroup(config.Ground.Stations, g.log); err != nil {
		return nil, fmt.Errorf("--gcs: %w", err)
	}
	if config.Ground.Tlog != "" {
		if s.recorder, err = recorder.Open(config.Ground.Tlog, g.log); err != nil {
			s.close()
			return nil, err
		}
	}
	s.router = ground.New(time.Now(), s, s.claims.load(), len(s.stations) > 0)
	return s, nil
}

func (s *groundSide) close() {
	s.stations.Close()
	if s.recorder != nil {
		s.recorder.Close()
	}
}

// locked reads the time under the lock, so that it never steps back.
func (s *groundSide) locked(do func(now time.Time)) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	do(time.Now())
}

func (s *groundSide) run(ctx context.Context) {
	var workers sync.WaitGroup
	defer workers.Wait()
	workers.Go(func() { s.claims.run(ctx) })
	workers.Go(func() {
		s.stations.Serve(ctx, func(in endpoint.Input) {
			s.locked(func(now time.Time) { s.router.FromStation(now, s.stall.Earliest(now, in.At), in) })
		})
	})
	var ticks <-chan time.Time
	if len(s.stations) > 0 { // with none, a tick has nothing to do
		ticks = time.Tick(groundTick)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.resequenced.C:
			s.locked(s.release)
		case <-ticks:
			s.locked(func(now time.Time) {
				s.stall.Tick(now)
				s.router.Tick(now)
			})
		}
	}
}

func (s *groundSide) receive(a report.Arrival) {
	s.locked(func(now time.Time) {
		s.router.FromMesh(now, a)
		s.release(now)
	})
}

func (s *groundSide) release(now time.Time) {
	if next := s.router.Release(now); !next.IsZero() {
		s.resequenced.Reset(next.Sub(now))
	}
}

func (s *groundSide) describe(status *companion.Status) {
	status.GroundStations = s.stations.Status()
	if s.recorder != nil {
		status.Drops["tlog_unwritten"] = s.recorder.Lost()
	}
	s.locked(func(now time.Time) {
		status.Conflicts = s.router.Conflicts(now)
		s.router.CountDrops(status.Drops)
	})
}

// command sends a frame to one node's MAVLink links, where it arrives at most
// once, and by the deadline or never. It does not block.
func (s *groundSide) command(node strategies.NodeID, frame mavlink.Frame, deadline time.Time) (err error) {
	s.locked(func(now time.Time) { err = s.router.Command(now, node, frame, deadline) })
	return err
}

// heardElsewhere says that another gateway has just published a vehicle's state.
func (s *groundSide) heardElsewhere(now time.Time, node strategies.NodeID) {
	s.locked(func(time.Time) { s.router.HeardElsewhere(now, node) })
}

// The rest implements [ground.Actions].

func (s *groundSide) ToStations(f mavlink.Frame, deadline time.Time, to func(endpoint.Peer) bool) {
	s.stations.Send(f, deadline, to)
}

func (s *groundSide) BulkToStations(f mavlink.Frame, to func(endpoint.Peer) bool) {
	s.stations.SendBulk(f, to)
}

func (s *groundSide) IsBehind(station endpoint.Peer) bool { return s.stations.IsBehind(station) }

func (s *groundSide) Publish(now time.Time, a report.Arrival) { s.gateway.mqtt.Receive(now, a) }

func (s *groundSide) ToMesh(p meshnet.Packet) error { return s.node.Send(p) }

func (s *groundSide) ToVehicle(node strategies.NodeID, way channel.Way, m channel.Message) error {
	return s.node.Tell(node, way, m)
}

func (s *groundSide) Record(now time.Time, f mavlink.Frame) {
	if s.recorder != nil {
		s.recorder.Add(now, f)
	}
}

func (s *groundSide) Remember(claims []ground.Claim) { s.claims.store(claims) }

func (s *groundSide) Report(c companion.Conflict) {
	text := fmt.Sprintf("duplicate system id %d: ground stations see and command node %d, and not %v; give each vehicle its own (MAV_SYS_ID on PX4, SYSID_THISMAV or MAV_SYSID on ArduPilot)",
		c.System, c.Shown, c.Withheld)
	s.log.Warn(text)
	s.node.Announce("duplicate_sysid", text)
}
