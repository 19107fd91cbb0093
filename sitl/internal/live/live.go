// Package live flies a scenario on real mesh nodes, by the clock. It is what the
// simulator is checked against, so it shares with it only the flights, the
// radio, the traffic and the scoring.
package live

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/sitl/internal/limit"
	"github.com/mavmesh/mavmesh/sitl/internal/mobility"
	"github.com/mavmesh/mavmesh/sitl/internal/radio"
	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/sitl/internal/traffic"
)

// moveInterval is how often the radio learns where the nodes are.
const moveInterval = 20 * time.Millisecond

// A Mesh is a running node.
type Mesh interface {
	Send(meshnet.Packet) error
	Deliveries() <-chan meshnet.Delivery
	Controls() <-chan meshnet.Delivery
	SetMotion(at time.Time, state motion.State)
}

// A Node is one of the scenario's, with its radio.
type Node struct {
	Mesh    Mesh
	Station *radio.Station
}

// A Flight is one run of a scenario.
type Flight struct {
	scenario *scenario.Scenario
	paths    []mobility.Path
	medium   *radio.Medium
	nodes    []Node
	started  time.Time

	mutex  sync.Mutex
	ledger *traffic.Ledger
}

// New returns the flight of nodes on a medium, each along its path.
func New(s *scenario.Scenario, paths []mobility.Path, medium *radio.Medium, nodes []Node) *Flight {
	return &Flight{scenario: s, paths: paths, medium: medium, nodes: nodes, ledger: traffic.NewLedger(s)}
}

// Counts returns the packets sent and delivered so far. It may be called during Run.
func (f *Flight) Counts() (sent, delivered int) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.ledger.Counts()
}

// Run flies until the scenario or ctx ends, and scores what was flown.
func (f *Flight) Run(ctx context.Context) (traffic.Score, error) {
	f.started = time.Now()
	sentBefore, airBefore := f.medium.Bytes()
	flying, cancel := context.WithTimeout(ctx, f.scenario.Duration)
	defer cancel()
	group, flying := errgroup.WithContext(flying)
	group.Go(func() error { return f.send(flying) })
	group.Go(func() error { f.move(flying); return nil })
	for i := range f.nodes {
		group.Go(func() error { f.sense(flying, i); return nil })
		group.Go(func() error { f.receive(flying, i); return nil })
	}
	if err := group.Wait(); err != nil {
		return traffic.Score{}, err
	}

	sent, air := f.medium.Bytes()
	flown := min(time.Since(f.started), f.scenario.Duration)
	f.ledger.Truncate(flown)
	best, err := limit.BestDelays(context.WithoutCancel(ctx), f.paths, f.scenario.Radio.Channel().RangeMetres, flown, f.ledger.Sends)
	return f.ledger.Score(best, traffic.Air{SentBytes: sent - sentBefore, AirBytes: air - airBefore}), err
}

// await reports whether a time of the scenario came before the end.
func (f *Flight) await(ctx context.Context, at time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(at - time.Since(f.started)):
		return true
	}
}

func (f *Flight) send(ctx context.Context) error {
	buffer := make([]byte, meshnet.MaxPayload)
	for number, send := range f.ledger.Sends {
		if !f.await(ctx, send.At) {
			break
		}
		f.mutex.Lock()
		p, ok := f.ledger.Send(number, buffer)
		f.mutex.Unlock()
		if !ok {
			continue
		}
		if err := f.nodes[send.Flow.From-1].Mesh.Send(p); err != nil {
			return err
		}
	}
	return nil
}

func (f *Flight) move(ctx context.Context) {
	cursors := mobility.Cursors(f.paths)
	for f.await(ctx, time.Since(f.started)+moveInterval) {
		for i, n := range f.nodes {
			n.Station.MoveTo(cursors[i].At(time.Since(f.started)).Position())
		}
	}
}

func (f *Flight) sense(ctx context.Context, node int) {
	sensor := mobility.NewSensor(f.paths[node])
	for at := time.Duration(0); f.await(ctx, at); at += mobility.SampleInterval {
		f.nodes[node].Mesh.SetMotion(f.started.Add(at), sensor.Sample(at))
	}
}

func (f *Flight) receive(ctx context.Context, node int) {
	for mesh := f.nodes[node].Mesh; ; {
		var d meshnet.Delivery
		select {
		case <-ctx.Done():
			return
		case d = <-mesh.Deliveries():
		case d = <-mesh.Controls():
		}
		f.mutex.Lock()
		f.ledger.Arrive(time.Since(f.started), node+1, d.Hops, d.Payload)
		f.mutex.Unlock()
	}
}
