package lookout

import (
	"slices"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	base strategies.NodeID = 100
	step                   = 100 * time.Millisecond
)

var origin = motion.Position{Lat: 47, Lon: 8, Alt: 500}

// A field is a gateway's lookout, and made-up vehicles, in virtual time.
type field struct {
	*Lookout
	t      testing.TB
	now    time.Time
	steps  int
	own    companion.Status
	flyers []*flyer
	view   *View
}

// A flyer sends its state at every step and its links every second, unless it is thinned.
type flyer struct {
	id       strategies.NodeID
	state    vehicle.State
	links    report.Links
	seq      meshnet.Seq
	periodic uint16
	delay    time.Duration
	// These are the steps between its reports.
	stateEvery, linksEvery int
	// loseEvery loses one in so many of its states. cut loses all that it sends.
	loseEvery int
	cut       bool
}

func newField(t testing.TB) *field {
	f := &field{Lookout: New(), t: t, now: time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)}
	f.own.Links = report.Links{Node: base, Gateway: true, Strategy: "horizon", Unlisted: 1}
	return f
}

// add routes a vehicle through its first neighbour.
func (f *field) add(id strategies.NodeID, neighbours ...report.Neighbour) *flyer {
	v := &flyer{
		id: id, seq: 1<<32 - 50, periodic: 1<<16 - 30, // both soon wrap
		stateEvery: 1, linksEvery: 10,
		state: vehicle.State{System: 1, Fix: true, Armed: true, Motion: motion.State{Position: origin, Velocity: motion.Velocity{North: 20}}},
		links: report.Links{Strategy: "horizon", Route: &report.Route{NextHop: neighbours[0].Node}, Neighbours: neighbours, Vitals: &report.Vitals{Autopilot: true}},
	}
	f.flyers = append(f.flyers, v)
	return v
}

func hears(id strategies.NodeID, lifetime float64) report.Neighbour {
	return report.Neighbour{Node: id, Gateway: id == base, State: report.LinkState(meshnet.LinkUp), Inbound: 1, Outbound: 1, DistanceMetres: new(500.0), LifetimeSeconds: &lifetime}
}

func (f *field) send(v *flyer, payload []byte, lost bool) {
	v.seq += 3 // it also sends to other nodes
	v.periodic++
	if !lost && !v.cut {
		f.Receive(f.now, report.Read(meshnet.Delivery{Source: v.id, Seq: v.seq, Kind: 1, Hops: 2, Sent: f.now.Add(-v.delay), Payload: payload}))
	}
}

func (f *field) run(d time.Duration) {
	for range d / step {
		f.now, f.steps = f.now.Add(step), f.steps+1
		for _, v := range f.flyers {
			v.state.Time, v.state.Motion = f.now, v.state.Motion.Advance(step)
			payload, err := report.AppendState(nil, v.state, f.now)
			if err != nil {
				f.t.Fatal(err)
			}
			if f.steps%v.stateEvery == 0 {
				f.send(v, payload, v.loseEvery > 0 && f.steps%v.loseEvery == 0)
			}
			if f.steps%v.linksEvery == 0 {
				v.links.Vitals.Periodic = v.periodic
				f.send(v, report.AppendLinks(nil, v.links), false)
			}
		}
		if f.steps%int(Interval/step) == 0 {
			f.view = f.Look(f.now, f.own)
		}
	}
}

func (f *field) shown(id strategies.NodeID) overview.Node {
	f.t.Helper()
	i := slices.IndexFunc(f.view.Nodes, func(n overview.Node) bool { return n.Node == id })
	if i < 0 {
		f.t.Fatalf("node %d is not shown", id)
	}
	return f.view.Nodes[i]
}

func (f *field) wantWarnings(want ...string) {
	f.t.Helper()
	var got []string
	for _, w := range f.view.Warnings {
		got = append(got, w.Text)
	}
	if !slices.Equal(got, want) {
		f.t.Errorf("the warnings are %q, not %q", got, want)
	}
}

func (f *field) wantEvents(kinds ...string) {
	f.t.Helper()
	var got []string
	for _, e := range f.Events(0, maxEvents) {
		got = append(got, e.Kind)
	}
	if !slices.Equal(got, kinds) {
		f.t.Errorf("the events are %q, not %q", got, kinds)
	}
}
