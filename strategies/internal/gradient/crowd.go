package gradient

import (
	"math/rand/v2"

	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// From crowd neighbours on, about advertisers of them advertise each vehicle that they hear.
	crowd       = 24
	advertisers = 8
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
