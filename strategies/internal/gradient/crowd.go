package gradient

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// From crowd neighbours on, about advertisers of them advertise each vehicle that they hear.
	crowd       = 24
	advertisers = 8
	// maxDirectCost is that of a link which no way through a relay could beat.
	maxDirectCost = 2 * perfectHop
)

// leavesToOthers reports whether this node can keep quiet about a reachable path.
// In a crowd most nodes hear a vehicle themselves, and an advert of every vehicle
// by every node would take most of the air.
func (g *Gradient) leavesToOthers(p *path, in *strategies.Input) bool {
	if len(in.Neighbours) < crowd || g.hasFewDestinations() || p.origin.gateway || p.advert.hops > 1 || in.Now < p.neededUntil {
		return false
	}
	var lot rand.PCG
	lot.Seed(p.origin.key(), g.self.key())
	return int(lot.Uint64()%1024)*len(in.Neighbours) >= 1024*advertisers
}

// reachesDirectly reports whether a destination is a good neighbour in a crowd. The
// crowd is then spared a want: the first packet makes the neighbour an origin.
func (g *Gradient) reachesDirectly(destination strategies.NodeID, in *strategies.Input) bool {
	i, found := slices.BinarySearchFunc(in.Neighbours, destination, func(n strategies.Neighbour, id strategies.NodeID) int { return cmp.Compare(n.ID, id) })
	return found && g.options.Vehicles && len(in.Neighbours) >= crowd && g.price(in, &in.Neighbours[i]) <= maxDirectCost
}

// routeDirectly adds routes that last until they expire, or an advert replaces them.
func (g *Gradient) routeDirectly(in *strategies.Input) {
	for _, miss := range in.Misses {
		if to := miss.Destination; g.routed[to] == nil && g.reachesDirectly(to, in) {
			g.out.Routes = append(g.out.Routes, strategies.Route{
				Destination: to, NextHops: []strategies.NextHop{{Node: to}}, Expires: in.Now.Add(routeLifetime), Hops: 1,
			})
		}
	}
}
