package gradient

import (
	"maps"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// newLinkCost is what a handshake counts for. Routes to many vehicles would
	// otherwise spread over all neighbours, and set off a handshake with each.
	newLinkCost = perfectHop * 5 / 2
	// linkMemory is less than the time for which the host keeps an idle link.
	linkMemory = time.Minute
)

// links is the neighbours that one more route can take without one more handshake.
type links struct {
	usedAt map[strategies.NodeID]strategies.Instant
	// chosen are the next hops of the paths so far in this step.
	chosen map[strategies.NodeID]bool
}

func (l *links) note(in *strategies.Input) {
	for _, use := range in.Uses {
		l.usedAt[use.NextHop], l.usedAt[use.Flow.PreviousHop] = in.Now, in.Now
	}
	maps.DeleteFunc(l.usedAt, func(_ strategies.NodeID, at strategies.Instant) bool { return in.Now.Sub(at) > linkMemory })
}

// choosePaths picks each path's next hops. Those to many vehicles keep to few links.
func (g *Gradient) choosePaths(in *strategies.Input) {
	l := &g.links
	clear(l.chosen)
	for _, p := range g.paths {
		if !g.hasFewDestinations() && !p.origin.gateway {
			l.rankNewOnesLower(p.offers, len(in.Neighbours) >= crowd)
		}
		if p.choose(in.Now, g.options.Spares); p.reachable() {
			l.chosen[p.via] = true
		}
	}
}

// rankNewOnesLower spares an origin's own offer in a crowd, where a relay would use the same air twice.
func (l *links) rankNewOnesLower(offers []offer, inCrowd bool) {
	for i := range offers {
		o := &offers[i]
		if _, used := l.usedAt[o.from]; !used && !l.chosen[o.from] && (!inCrowd || o.advert.hops > 0) {
			o.rank = o.rank.plus(newLinkCost)
		}
	}
}
