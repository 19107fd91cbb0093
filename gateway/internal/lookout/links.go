package lookout

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// neighbourHold is how long a node may go on listing one that has fallen silent.
	// On a full channel, where beacons are rare, it is fullNeighbourHold.
	neighbourHold     = 3 * time.Second
	fullNeighbourHold = 17 * time.Second
	// maxReportAge is twice the longest gap between links reports.
	maxReportAge = 20 * time.Second
	maxHops      = 64
)

type pair [2]strategies.NodeID

func pairOf(a, b strategies.NodeID) pair { return pair{min(a, b), max(a, b)} }

type link struct {
	overview.Link
	usable   bool
	reported time.Time
}

// lasts returns its seconds to live, which are infinite if no break is foreseen.
func (l *link) lasts() float64 {
	if l == nil || l.BreakSeconds == nil {
		return math.Inf(1)
	}
	return *l.BreakSeconds
}

// testifies reports whether a node's latest links say anything about now.
func (s *survey) testifies(n *node) bool {
	return n.links != nil && s.online(n) && s.now.Sub(n.linksMark.Sent) < maxReportAge
}

// findLinks takes each link from the end that spoke last, and adds the nodes
// that are known only as neighbours.
func (s *survey) findLinks() {
	s.links = map[pair]*link{}
	ids := s.ids()
	for _, id := range ids {
		if n := s.nodes[id]; s.testifies(n) {
			for _, neighbour := range n.links.Neighbours {
				s.addLink(n, neighbour)
			}
		}
	}
	for _, id := range ids {
		if l := s.links[pairOf(id, s.nextHop(s.nodes[id]))]; l != nil {
			l.Routed = true
		}
	}
}

func (s *survey) addLink(n *node, neighbour report.Neighbour) {
	reported, ends := n.linksMark.Sent, pairOf(n.id, neighbour.Node)
	other := s.nodes[neighbour.Node]
	if other == nil && neighbour.Node != 0 && len(s.nodes) < maxNodes {
		other = &node{id: neighbour.Node}
		s.nodes[other.id] = other
	}
	if other == nil || other == n || s.denies(other, n) || s.links[ends] != nil && s.links[ends].reported.After(reported) {
		return
	}
	if neighbour.Gateway {
		s.gateways[other.id] = true
	}
	l := &link{usable: neighbour.State.Usable(), reported: reported, Link: overview.Link{
		A: ends[0], B: ends[1], State: neighbour.State.String(), Quality: neighbour.Quality, DistanceMetres: neighbour.DistanceMetres,
	}}
	if left := neighbour.LifetimeSeconds; left != nil && *left < report.LifetimeHorizon.Seconds() {
		l.BreakSeconds = new(round(max(*left-s.since(reported), 0), 10))
	}
	s.links[ends] = l
}

// denies reports whether what we know of other is newer than n's word that it hears it.
func (s *survey) denies(other, n *node) bool {
	if other.reach(s.now) == overview.OutOfReach {
		hold := neighbourHold
		if load := n.links.Load; load != nil {
			hold += time.Duration(load.Level * float64(fullNeighbourHold-neighbourHold))
		}
		return n.linksMark.Sent.Sub(other.lastWord()) < hold
	}
	return s.testifies(other) && other.linksMark.Sent.After(n.linksMark.Sent) && other.links.Unlisted == 0 &&
		!slices.ContainsFunc(other.links.Neighbours, func(listed report.Neighbour) bool { return listed.Node == n.id })
}

// nextHop is zero for none, and for a broadcast.
func (s *survey) nextHop(n *node) strategies.NodeID {
	if n == nil || !s.testifies(n) || n.links.Route == nil {
		return 0
	}
	return n.links.Route.NextHop
}

// route ends early at a loop, which reports of different ages can show.
func (s *survey) route(n *node) []strategies.NodeID {
	route := []strategies.NodeID{}
	for next := s.nextHop(n); next != 0 && next != n.id && !slices.Contains(route, next) && len(route) < maxHops; next = s.nextHop(s.nodes[next]) {
		route = append(route, next)
	}
	return route
}

// A way is the longest-lived of a node's present paths to any gateway.
type way struct {
	// weakest is the link that ends it, or nil if none is expected to.
	weakest *link
	// beyond is that link's end away from the gateway.
	beyond strategies.NodeID
}

// findWays adds links from the longest-lived down. The one that first joins a
// node to a gateway is the one whose break will cut it off.
func (s *survey) findWays() {
	var links []*link
	for _, l := range s.links {
		if l.usable {
			links = append(links, l)
		}
	}
	slices.SortFunc(links, func(a, b *link) int {
		return cmp.Or(cmp.Compare(b.lasts(), a.lasts()), cmp.Compare(a.A, b.A), cmp.Compare(a.B, b.B))
	})
	s.ways = map[strategies.NodeID]way{}
	for id := range s.gateways {
		s.ways[id] = way{}
	}
	joined := map[strategies.NodeID][]strategies.NodeID{}
	var spread func(strategies.NodeID, way)
	spread = func(id strategies.NodeID, w way) {
		if _, connected := s.ways[id]; !connected {
			s.ways[id] = w
			for _, next := range joined[id] {
				spread(next, w)
			}
		}
	}
	for _, l := range links {
		joined[l.A], joined[l.B] = append(joined[l.A], l.B), append(joined[l.B], l.A)
		if _, connected := s.ways[l.A]; connected {
			spread(l.B, way{l, l.B})
		} else if _, connected := s.ways[l.B]; connected {
			spread(l.A, way{l, l.A})
		}
	}
}
