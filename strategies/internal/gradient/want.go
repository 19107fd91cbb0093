package gradient

import (
	"cmp"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// wantLifetime is that of the packets that wait for the route.
	wantLifetime = time.Minute
	// originLifetime keeps a vehicle an origin through pauses and partitions.
	originLifetime = 2 * time.Minute
	// wantPatience lets a neighbour hear for itself what this node has heard.
	wantPatience = time.Second
	// wantTurn is how long a beacon names the same wants, when there are too many
	// for it. Older nodes read no supplements.
	wantTurn = 2 * time.Second
)

// A wish is a want as a node holds it.
type wish struct {
	node  strategies.NodeID
	until strategies.Instant
	// told is whether a beacon or a supplement has carried it.
	told bool
}

func (w wish) want(now strategies.Instant) want { return want{node: w.node, left: w.until.Sub(now)} }

func (g *Gradient) takeWants(wants []want, heard, now strategies.Instant) {
	for _, w := range wants {
		// A want that outlasts this node's finding the path shows that no other neighbour offers it.
		if p := g.routed[w.node]; p != nil && heard.Sub(p.foundAt) > wantPatience {
			p.neededUntil = now.Add(originLifetime)
		}
		// A second less at each hop, so that two nodes cannot keep a want alive.
		g.wish(w.node, now, w.left-now.Sub(heard)-time.Second)
	}
}

// wish notes that someone seeks a node. Only a vehicle that is sought becomes
// an origin, so beacons grow with the destinations in use and not with the fleet.
func (g *Gradient) wish(node strategies.NodeID, now strategies.Instant, left time.Duration) {
	if !g.options.Vehicles || node == strategies.AnyGateway || left <= 0 {
		return
	}
	if node == g.self.node {
		g.originUntil = now.Add(originLifetime)
		return
	}
	until := now.Add(min(left, wantLifetime))
	i, found := slices.BinarySearchFunc(g.wishes, node, func(w wish, node strategies.NodeID) int { return cmp.Compare(w.node, node) })
	if found {
		g.wishes[i].until = max(g.wishes[i].until, until)
		return
	}
	if g.wishes = slices.Insert(g.wishes, i, wish{node: node, until: until}); len(g.wishes) > maxPaths {
		// The oldest goes, so that absent nodes cannot keep out a new want.
		oldest := slices.MinFunc(g.wishes, func(a, b wish) int { return cmp.Compare(a.until, b.until) })
		g.wishes = slices.DeleteFunc(g.wishes, func(w wish) bool { return w.node == oldest.node })
	}
}

// publishWants passes on the wants that this node has no route for, and reports
// whether the beacon has a new one.
func (g *Gradient) publishWants(now strategies.Instant) (news bool) {
	g.wishes = slices.DeleteFunc(g.wishes, func(w wish) bool { return w.until.Sub(now) < time.Second || g.routed[w.node] != nil })
	if len(g.wishes) > maxWants {
		first := int(now/strategies.Instant(wantTurn)) % len(g.wishes) * maxWants
		for i := range maxWants {
			g.beacon.wants = append(g.beacon.wants, g.wishes[(first+i)%len(g.wishes)].want(now))
		}
		return false // supplements tell them all
	}
	for i := range g.wishes {
		w := &g.wishes[i]
		g.beacon.wants = append(g.beacon.wants, w.want(now))
		news, w.told = news || !w.told, true
	}
	return news
}
