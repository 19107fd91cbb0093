package gradient

import (
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// Among more than fewDestinations there is always news, so it is rationed.
	fewDestinations = 16
	// Rationed news is spaced by the number of neighbours, as they have news too.
	spacingPerNeighbour = 12 * time.Millisecond
	minSpacing          = 60 * time.Millisecond
	maxSpacing          = 400 * time.Millisecond
	// Each telling costs newsPrice spacings of time, and a node may owe newsCredit.
	newsPrice  = 24
	newsCredit = 40 * time.Second

	// A node with more than fewNeighbours does not hurry: they would all hurry with it.
	fewNeighbours = 8
	// stillSpeed, in metres a second, is above the noise of a hovering vehicle.
	stillSpeed = 1
)

// A newsRation limits how often news of vehicles is told ahead of the schedule.
type newsRation struct {
	// inBeacon tells that the beacon has news that waits to be told.
	inBeacon       bool
	nextAt, paidAt strategies.Instant
}

func (g *Gradient) hasFewDestinations() bool { return len(g.paths)+len(g.wishes) <= fewDestinations }

// tellNews asks for an early beacon if there is news and the ration allows it. It
// reports whether an early supplement is to go.
func (g *Gradient) tellNews(in *strategies.Input) (supplement bool) {
	r := &g.news
	supplement = slices.ContainsFunc(g.paths, func(p *path) bool { return p.changed }) ||
		slices.ContainsFunc(g.wishes, func(w wish) bool { return !w.told })
	if !r.inBeacon && !supplement {
		return false
	}
	if !g.hasFewDestinations() {
		if in.Now < r.nextAt {
			g.wakeBy(r.nextAt)
			return false
		}
		spacing := min(max(time.Duration(len(in.Neighbours))*spacingPerNeighbour, minSpacing), maxSpacing)
		r.paidAt = max(r.paidAt, in.Now).Add(newsPrice * spacing)
		r.nextAt = max(in.Now.Add(spacing), r.paidAt.Add(-newsCredit))
	}
	g.out.BeaconNow, r.inBeacon = g.out.BeaconNow || r.inBeacon, false
	return supplement
}

// hurry beacons faster while a route is lacking, where that is cheap and may bring one.
func (g *Gradient) hurry(in *strategies.Input) {
	lacking := len(g.wishes) > 0 || in.Now < g.lackingUntil && len(g.out.Routes) == 0
	if g.options.Hurry == 0 || !lacking || !g.hasFewDestinations() || len(in.Neighbours) > fewNeighbours || amongStillNodes(in) {
		return
	}
	if in.Now >= g.hurryAt {
		g.out.BeaconNow, g.hurryAt = true, in.Now.Add(g.options.Hurry)
	}
	g.wakeBy(g.hurryAt)
}

func amongStillNodes(in *strategies.Input) bool {
	moves := func(s strategies.Sighting) bool {
		return !s.Known || math.Hypot(s.Motion.Velocity.North, s.Motion.Velocity.East) > stillSpeed
	}
	return len(in.Neighbours) > 0 && !moves(in.Self.Sighting) &&
		!slices.ContainsFunc(in.Neighbours, func(n strategies.Neighbour) bool { return moves(n.Sighting) })
}
