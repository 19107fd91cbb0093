package lookout

import (
	"math"
	"time"

	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

// A node is the latest word of one source. What it points to never changes, so
// a copy is a snapshot.
type node struct {
	id strategies.NodeID
	// heard is when it sent the latest packet that came here, and elsewhere when
	// another gateway last published its state.
	heard, elsewhere time.Time
	hops             int

	state     *vehicle.Document
	stateMark report.Mark
	// motion is that of the latest state with a fix.
	motion  motion.State
	fixTime time.Time

	links     *report.Links
	linksMark report.Mark

	meter meter
}

// hear counts from when the packet was sent: one that a relay carried for long
// says nothing about its source now.
func (n *node) hear(d meshnet.Delivery) {
	if d.Sent.After(n.heard) {
		n.heard, n.hops = d.Sent, d.Hops
	}
}

func (n *node) takeState(d meshnet.Delivery, state vehicle.State) {
	if !n.stateMark.Advance(d) {
		return
	}
	n.state = new(state.Document())
	if state.Fix {
		n.motion, n.fixTime = state.Motion, state.Time
	}
}

func (n *node) takeLinks(d meshnet.Delivery, links *report.Links) {
	if !n.linksMark.Advance(d) {
		return
	}
	n.links = links
	if links.Vitals != nil {
		n.meter.settle(d, links.Vitals.Periodic, n.elsewhere)
	}
}

// takeForeign dates the state by our clock, which the other gateway may not share.
func (n *node) takeForeign(now time.Time, d vehicle.Document) {
	n.elsewhere = now
	state, sound := motionOf(d)
	if !sound || now.Sub(n.heard) < report.AgeError {
		return
	}
	if d.Mode != nil {
		d.Mode = new(overview.Printable(*d.Mode))
	}
	d.Time, d.Node, d.Hops, d.Predicted, d.Turn = report.Stamp(now), 0, nil, nil, vehicle.NewTurnDocument(state.Turn)
	if n.state = &d; d.Fix {
		n.motion, n.fixTime = state, now
	}
}

// motionOf trusts nothing: any client of the broker can have written the document.
func motionOf(d vehicle.Document) (state motion.State, sound bool) {
	if !d.Fix {
		return state, true
	}
	const maxSpeed, maxMetres = 1000, 100_000
	sound = true
	within := func(value *float64, limit float64) float64 {
		if value == nil || math.Abs(*value) > limit {
			sound = false
			return 0
		}
		return *value
	}
	state.Position = motion.Position{Lat: within(d.Lat, 90), Lon: within(d.Lon, 180), Alt: within(d.Alt, maxMetres)}
	state.Velocity = motion.Velocity{North: within(d.North, maxSpeed), East: within(d.East, maxSpeed), Down: within(d.Down, maxSpeed)}
	if t := d.Turn; t != nil {
		centre := motion.Position{Lat: within(&t.Lat, 90), Lon: within(&t.Lon, 180), Alt: state.Position.Alt}
		state.Turn = motion.Turn{Centre: centre, Radius: within(&t.Radius, maxMetres), Direction: motion.CounterClockwise}
		if t.Direction == motion.Clockwise.String() {
			state.Turn.Direction = motion.Clockwise
		}
	}
	// The beacons' form holds only what can be predicted from.
	encoded, err := state.AppendBinary(nil)
	sound = sound && err == nil && state.UnmarshalBinary(encoded) == nil
	return state, sound
}

func (n *node) reach(now time.Time) overview.Reach {
	switch {
	case n.heard.IsZero() && n.elsewhere.IsZero():
		return overview.Overheard
	case now.Sub(n.heard) < report.OfflineAfter:
		return overview.Online
	case now.Sub(n.elsewhere) < report.OfflineAfter:
		return overview.Elsewhere
	}
	return overview.OutOfReach
}

// lastWord is when any gateway last had word of it.
func (n *node) lastWord() time.Time {
	if n.elsewhere.After(n.heard) {
		return n.elsewhere
	}
	return n.heard
}
