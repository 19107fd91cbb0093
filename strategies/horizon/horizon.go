// Package horizon is the default strategy: a loop-free gradient towards gateways
// and sought vehicles, which leaves a link before the vehicles' paths break it.
package horizon

import (
	"math"
	"time"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/strategies"
	"github.com/mavmesh/mavmesh/strategies/internal/gradient"
	"github.com/mavmesh/mavmesh/strategies/internal/param"
)

const (
	// breakingHops is the extra cost of a link that is about to break.
	breakingHops = 12
	// faintShare of beacons is where a link counts as gone.
	faintShare = 0.1
	// safeTime is how long the prediction for a link far from breaking is kept.
	safeTime = 500 * time.Millisecond
)

// Definition describes the strategy.
func Definition() strategies.Definition {
	return strategies.Definition{
		Name:    "horizon",
		Version: "1.0.0",
		Summary: "loop-free gradient that leaves links before they break, and carries through partitions",
		Params:  new(settings).table().Params(),
		New:     newHorizon,
	}
}

// settings has a switch for each ingredient, to measure what it is worth.
type settings struct {
	lookahead                    time.Duration
	turns, learn, confirm, carry bool
	gradient                     gradient.Options
}

func (s *settings) table() param.Table {
	return param.Table{
		param.Duration(&s.lookahead, "lookahead", 2*time.Second, 0, time.Minute,
			"how long before its predicted break a link starts to cost more; 0 turns prediction off"),
		param.Bool(&s.turns, "turns", true, "predict along turns, not straight lines"),
		param.Bool(&s.learn, "learn", true, "learn the radio's range, and take --range only as a first guess"),
		param.Int(&s.gradient.Spares, "spares", 2, 0, strategies.MaxNextHops-1, "next hops kept at hand after the best"),
		param.Bool(&s.confirm, "confirm", true, "send again, or another way, what a hop does not confirm"),
		param.Bool(&s.carry, "carry", true, "keep packets that have no route until one appears"),
		param.Duration(&s.gradient.Hurry, "hurry", 150*time.Millisecond, 0, time.Second,
			"the time between beacons while packets wait for a route; 0 keeps the usual pace"),
		param.Bool(&s.gradient.Rush, "rush", true, "pass news along long paths at once, not at the next beacon"),
	}
}

type horizon struct {
	settings
	routing *gradient.Gradient
	survey  survey
	self    motion.State // at this step
	safe    map[strategies.NodeID]safeLink
}

// A safeLink needs no new prediction for a while.
type safeLink struct {
	hops  float64
	until strategies.Instant
}

func newHorizon(setup strategies.Setup) (strategies.Strategy, error) {
	h := &horizon{safe: map[strategies.NodeID]safeLink{}, survey: survey{reach: newReach(setup.RangeMetres), subjects: map[strategies.NodeID]*subject{}}}
	if err := h.table().Parse(setup.Params); err != nil {
		return nil, err
	}
	h.gradient.LinkCost, h.gradient.Vehicles = h.linkCost, true
	h.routing = gradient.New(setup, h.gradient)
	return h, nil
}

func (h *horizon) Step(in strategies.Input) strategies.Output {
	if h.learn {
		h.survey.update(&in)
	}
	if len(h.safe) > len(in.Neighbours) {
		clear(h.safe)
	}
	h.self = h.motionAt(in.Self.Sighting, in.Now)
	out := h.routing.Step(in)
	out.Confirm, out.Carry = h.confirm, h.carry
	return out
}

func (h *horizon) motionAt(s strategies.Sighting, now strategies.Instant) motion.State {
	if !h.turns {
		s.Motion.Turn = motion.Turn{}
	}
	return s.MotionAt(now)
}

func (h *horizon) linkCost(in *strategies.Input, n *strategies.Neighbour) float64 {
	measured := gradient.ExpectedTransmissions(in, n)
	if h.lookahead == 0 || !in.Self.Sighting.Known || !n.Sighting.Known {
		return measured
	}
	if known, ok := h.safe[n.ID]; ok && in.Now < known.until {
		return max(measured, known.hops)
	}
	reach, theirs := h.survey.reach, h.motionAt(n.Sighting, in.Now)
	metres := motion.Distance(h.self.Position, theirs.Position)
	share := reach.shareAt(metres)
	if share < faintShare {
		// It has flown out of reach, unless its beacon came from that far too.
		heardFrom := motion.Distance(h.motionAt(in.Self.Sighting, n.Heard).Position, h.motionAt(n.Sighting, n.Heard).Position)
		if reach.shareAt(heardFrom) >= faintShare && !reach.untried(metres) {
			return math.Inf(1)
		}
		share = faintShare
	}
	// What was measured lags by seconds, and the curve is blind to this one link.
	predicted := 1 / (share * share)
	hops := max(measured, predicted)
	// Most links would outlast the lookahead even if the two flew straight apart.
	if metres+(speed(h.self)+speed(theirs))*(h.lookahead+safeTime).Seconds() < reach.usableMetres {
		h.safe[n.ID] = safeLink{hops: predicted, until: in.Now.Add(safeTime)}
		return hops
	}
	left := motion.LinkLifetime(h.self, theirs, reach.usableMetres, h.lookahead)
	return hops + breakingHops*(1-left.Seconds()/h.lookahead.Seconds())
}

func speed(s motion.State) float64 {
	v := s.Velocity
	return math.Sqrt(v.North*v.North + v.East*v.East + v.Down*v.Down)
}
