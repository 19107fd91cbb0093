// Package sim runs a scenario in virtual time. Each node is the real forwarding
// core and a real strategy, driven as package meshnet drives them, but over
// models of QUIC and 802.11g.
package sim

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/sitl/internal/event"
	"github.com/mavmesh/mavmesh/sitl/internal/limit"
	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/sitl/internal/traffic"
	"github.com/mavmesh/mavmesh/sitl/internal/wifi"
)

// A Job is all that a run's result depends on.
type Job struct {
	Scenario *scenario.Scenario
	Strategy Strategy
	// Params are the strategy's settings. The scenario's own are not consulted.
	Params map[string]string
	Seed   uint64
	// Point is only passed on to the result.
	Point Point
}

// A world is one run.
type world struct {
	ctx    context.Context
	clock  event.Queue
	medium *wifi.Medium[cargo]
	nodes  []*node // by id, less one
	meter  meter
	energy scenario.Energy
	// err ends the run.
	err error

	ledger  *traffic.Ledger
	sent    int
	sender  *event.Timer
	payload []byte
}

// The streams of random numbers that a seed gives.
const (
	radioStream = iota
	nodeStream
)

// Run simulates a job. If progress is not nil, it is told each further stretch
// of virtual time. Runs may overlap.
func Run(ctx context.Context, job Job, progress func(time.Duration)) (Result, error) {
	s := job.Scenario
	if err := s.Validate(); err != nil {
		return Result{}, err
	}
	paths, channel := s.Paths(job.Seed), s.Radio.Channel()
	w := &world{ctx: ctx, ledger: traffic.NewLedger(s.Drawn(job.Seed)), energy: s.Energy, payload: make([]byte, meshnet.MaxPayload)}
	w.meter = newMeter(paths, channel.RangeMetres, s.Duration)
	w.medium = wifi.New[cargo](channel, &w.clock, paths, rand.New(rand.NewPCG(job.Seed, radioStream)), w)

	defer w.close()
	random := rand.New(rand.NewPCG(job.Seed, nodeStream))
	for _, path := range paths {
		if err := cmp.Or(ctx.Err(), w.addNode(job, path, random)); err != nil {
			return Result{}, err
		}
	}
	w.sender = w.clock.NewTimer(w.send)
	w.sender.Set(w.ledger.Sends[0].At)
	if err := w.run(s.Duration, progress); err != nil {
		return Result{}, fmt.Errorf("strategy %s, seed %d: %w", job.Strategy.Name, job.Seed, err)
	}
	best, err := limit.BestDelays(ctx, paths, channel.RangeMetres, s.Duration, w.ledger.Sends)
	if err != nil {
		return Result{}, err
	}
	return w.result(job, best), nil
}

func (w *world) run(end time.Duration, progress func(time.Duration)) error {
	const batch = 4096 // events between looks at the outside
	for more := true; more && w.err == nil; {
		before := w.clock.Now()
		for i := 0; i < batch && more && w.err == nil; i++ {
			more = w.clock.Step(end)
		}
		if progress != nil {
			progress(w.clock.Now() - before)
		}
		w.err = cmp.Or(w.err, w.ctx.Err())
	}
	return w.err
}

func (w *world) close() {
	for _, n := range w.nodes {
		n.strategy.Close()
	}
}

// send sends the next packet of the flows.
func (w *world) send() {
	if p, ok := w.ledger.Send(w.sent, w.payload); ok {
		w.nodes[w.ledger.Sends[w.sent].Flow.From-1].send(p)
	}
	if w.sent++; w.sent < len(w.ledger.Sends) {
		w.sender.Set(w.ledger.Sends[w.sent].At)
	}
}

// Transmitted implements [wifi.Observer].
func (w *world) Transmitted(f *frame) { w.meter.count(w.clock.Now(), f) }

// Received implements [wifi.Observer].
func (w *world) Received(station int, f *frame) { w.nodes[station].receive(f) }
