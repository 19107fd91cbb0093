// Package gradient routes by distance vector, towards gateways and towards the
// vehicles that someone seeks.
//
// Each such origin numbers its beacons, and each node advertises its cost to
// them. A neighbour is a next hop only if it meets the feasibility condition of
// Babel (RFC 8966, section 2.4), so that no next hop towards one origin, first
// or spare, closes a loop.
package gradient

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// seqPeriod bounds the wait of a node that is left with no feasible neighbour.
	seqPeriod = 500 * time.Millisecond
	// routeLifetime covers a few of the host's once-a-second steps.
	routeLifetime = 3 * time.Second
	// floorMemory outlasts any advert that could still be on its way, and is
	// short of half the cycle of sequence numbers.
	floorMemory = 20 * time.Second

	// A path is rushed from rushHops on, and only among few: each costs beacons.
	rushHops  = 3
	maxRushed = 2

	maxPaths = 512
	maxHops  = 64
	// maxLinkHops caps the cost of one link, and is that of a failed one.
	maxLinkHops = 48
)

// Options are what the strategies that share the gradient differ in.
type Options struct {
	// LinkCost prices the link to a neighbour in perfect hops: 1 or more,
	// and infinite for one that is gone.
	LinkCost func(in *strategies.Input, n *strategies.Neighbour) float64
	// Spares is how many next hops a route lists after the best.
	Spares int
	// Vehicles turns on routes to nodes that are no gateways.
	Vehicles bool
	// Hurry, if set, is the time between beacons while a route is lacking, so
	// that a meeting is noticed sooner.
	Hurry time.Duration
	// Rush passes new sequence numbers along long paths at once. At a beacon a hop,
	// a long way round would lag too far to be feasible when the short one breaks.
	Rush bool
}

// ExpectedTransmissions prices a link by a packet and its confirmation.
func ExpectedTransmissions(_ *strategies.Input, n *strategies.Neighbour) float64 {
	return 1 / (n.Inbound * n.Outbound)
}

// A Gradient is a [strategies.Strategy].
type Gradient struct {
	self    origin
	options Options

	paths       []*path // cheapest first
	byOrigin    map[uint64]*path
	wishes      []wish // by node
	originUntil strategies.Instant
	// lackingUntil follows the last miss, and hurryAt is the next hurried beacon.
	lackingUntil, hurryAt strategies.Instant
	wasOrigin             bool
	failedAt              map[strategies.NodeID]strategies.Instant
	installed             []strategies.NodeID         // the destinations of the last step's routes
	routed                map[strategies.NodeID]*path // the path of each of those routes
	remembered            map[strategies.NodeID]*remembered
	supplementAt          strategies.Instant
	links                 links
	news                  newsRation
	random                *rand.Rand

	beacon, supplement beacon
	nextHops           []strategies.NextHop
	out                strategies.Output
}

// New returns the gradient of one node.
func New(setup strategies.Setup, options Options) *Gradient {
	return &Gradient{
		self:    origin{node: setup.Node, epoch: uint16(setup.Seed), gateway: setup.Gateway},
		options: options, byOrigin: map[uint64]*path{}, failedAt: map[strategies.NodeID]strategies.Instant{},
		routed: map[strategies.NodeID]*path{}, remembered: map[strategies.NodeID]*remembered{},
		links:  links{usedAt: map[strategies.NodeID]strategies.Instant{}, chosen: map[strategies.NodeID]bool{}},
		random: rand.New(rand.NewPCG(setup.Seed, uint64(setup.Node))),
	}
}

// Step implements [strategies.Strategy].
func (g *Gradient) Step(in strategies.Input) strategies.Output {
	g.out = strategies.Output{Routes: g.out.Routes[:0], Beacon: g.out.Beacon[:0], Carry: true, Confirm: true}
	g.nextHops = g.nextHops[:0]
	g.noteTraffic(&in)
	g.links.note(&in)
	g.readSupplements(&in)
	g.gatherOffers(&in)
	g.choosePaths(&in)
	for _, p := range g.paths {
		if in.Now.Sub(p.reachableAt) > floorMemory {
			delete(g.byOrigin, p.origin.key())
		}
	}
	g.paths = slices.DeleteFunc(g.paths, func(p *path) bool { return in.Now.Sub(p.reachableAt) > floorMemory })
	slices.SortStableFunc(g.paths, func(a, b *path) int { return cmp.Compare(a.cost(), b.cost()) })
	g.publish(&in)
	return g.out
}

func (g *Gradient) noteTraffic(in *strategies.Input) {
	for _, failure := range in.Failures {
		g.failedAt[failure.NextHop] = in.Now
	}
	maps.DeleteFunc(g.failedAt, func(_ strategies.NodeID, at strategies.Instant) bool { return in.Now.Sub(at) > routeLifetime })
	for _, miss := range in.Misses {
		if !g.reachesDirectly(miss.Destination, in) {
			g.wish(miss.Destination, in.Now, wantLifetime)
			g.lackingUntil = in.Now.Add(routeLifetime)
		}
	}
	for _, use := range in.Uses {
		if use.Flow.Destination == g.self.node {
			g.wish(g.self.node, in.Now, wantLifetime)
		} else if p := g.routed[use.Flow.Destination]; p != nil && use.Flow.PreviousHop != 0 {
			p.neededUntil = in.Now.Add(originLifetime)
		}
	}
}

func (g *Gradient) gatherOffers(in *strategies.Input) {
	for _, p := range g.paths {
		p.offers = p.offers[:0]
	}
	for i := range in.Neighbours {
		n := &in.Neighbours[i]
		g.beacon.parse(n.Beacon)
		g.takeWants(g.beacon.wants, n.Heard, in.Now)
		if r := g.remembered[n.ID]; r != nil {
			r.complete(&g.beacon, n.Heard, in.Now)
		}
		if len(g.beacon.adverts) == 0 {
			continue
		}
		link := g.price(in, n)
		for _, a := range g.beacon.adverts {
			total := a.distance.cost.plus(link)
			if !g.credible(a, n) || total == unreachable {
				continue
			}
			if p := g.pathTo(a.origin, in.Now); p != nil {
				p.add(offer{from: n.ID, advert: a, total: total})
			}
		}
	}
}

func (g *Gradient) credible(a advert, from *strategies.Neighbour) bool {
	poses := a.hops == 0 && (a.origin.node != from.ID || a.origin.gateway != from.Gateway)
	return !poses && a.hops < maxHops && a.origin.node != 0 && a.origin.node != g.self.node && (a.origin.gateway || g.options.Vehicles)
}

func (g *Gradient) price(in *strategies.Input, n *strategies.Neighbour) cost {
	hops := g.options.LinkCost(in, n)
	if math.IsInf(hops, 1) {
		return unreachable
	}
	if failedAt, failed := g.failedAt[n.ID]; failed && n.Heard <= failedAt || !(hops < maxLinkHops) {
		hops = maxLinkHops
	}
	return cost(max(hops, 1) * float64(perfectHop))
}

// pathTo returns nil if the table is full. Vehicles cannot crowd gateways out.
func (g *Gradient) pathTo(o origin, now strategies.Instant) *path {
	p := g.byOrigin[o.key()]
	if p == nil && (len(g.paths) < maxPaths || o.gateway && len(g.paths) < 2*maxPaths) {
		p = &path{origin: o, reachableAt: now, foundAt: now, told: distance{cost: unreachable}}
		g.paths, g.byOrigin[o.key()] = append(g.paths, p), p
	}
	return p
}
