package gradient

import (
	"testing"

	"github.com/mavmesh/mavmesh/strategies"
)

func TestRoutesToManyVehiclesKeepToALinkInUse(t *testing.T) {
	// Node 2 is a hop nearer to them all, and packets have come from node 3.
	for vehicles, want := range map[int]strategies.NodeID{fewDestinations: 2, fewDestinations + 1: 3} {
		var near, far []advert
		for i := range vehicles {
			to := origin{node: strategies.NodeID(10 + i)}
			near = append(near, advert{origin: to, distance: distance{cost: perfectHop}, hops: 1})
			far = append(far, advert{origin: to, distance: distance{cost: 2 * perfectHop}, hops: 2})
		}
		out := newStepper().Step(strategies.Input{
			Neighbours: []strategies.Neighbour{offering(2, 1, near...), offering(3, 1, far...)},
			Uses:       []strategies.Use{{Flow: strategies.Flow{Source: 3, Destination: self, PreviousHop: 3}}},
		})
		if len(out.Routes) != vehicles || out.Routes[vehicles-1].NextHops[0].Node != want {
			t.Errorf("to %d vehicles: %+v", vehicles, out.Routes)
		}
	}
}
