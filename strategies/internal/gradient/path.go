package gradient

import "github.com/mavmesh/mavmesh/strategies"

// stickiness is how much cheaper a next hop must be to displace the one in
// use, so that noise in link quality does not flap routes.
const stickiness = perfectHop * 3 / 8

// urgentRise is the rise in cost that neighbours should hear of at once.
const urgentRise = 4 * perfectHop

// maxSpareLag is how many sequence numbers a spare may be behind and be waited for.
const maxSpareLag = 1

// An offer is a neighbour's advert, with the cost of the link to it added.
type offer struct {
	from        strategies.NodeID
	advert      advert
	total, rank cost
}

// A path is what this node knows of one origin.
type path struct {
	origin origin
	// floor is the nearest distance that this node has advertised. Only a
	// neighbour that is nearer still can be a next hop, which rules out loops.
	floor       distance
	hasFloor    bool
	reachableAt strategies.Instant
	told        distance // at the last step

	// advertised tells that it is reachable, and not left to other neighbours to advertise.
	advertised bool
	// foundAt is when it last became reachable, and neededUntil follows a neighbour's need of it.
	foundAt, neededUntil strategies.Instant
	// inBeacon tells that it has one of the beacon's places, which it keeps while it is advertised.
	inBeacon bool
	// supplemented tells that a supplement has carried it, so that its loss must be told in one.
	supplemented bool
	// changed tells that it has urgent news which no supplement has carried.
	changed bool

	offers []offer // after choose, the best first
	advert advert  // valid if there is an offer
	via    strategies.NodeID
}

// add takes a neighbour's first offer. Those of one neighbour come in a row.
func (p *path) add(o offer) {
	if n := len(p.offers); n > 0 && p.offers[n-1].from == o.from {
		return
	}
	if o.rank = o.total; o.from != p.via {
		o.rank = o.total.plus(stickiness)
	}
	p.offers = append(p.offers, o)
}

// keepBest leaves that many feasible offers, in order of rank and then of arrival.
func (p *path) keepBest(count int) {
	kept := p.offers[:0]
	for _, o := range p.offers {
		if len(kept) == count && kept[count-1].rank <= o.rank || p.infeasible(o) {
			continue
		}
		i := min(len(kept), count-1)
		for kept = kept[:i+1]; i > 0 && kept[i-1].rank > o.rank; i-- {
			kept[i] = kept[i-1]
		}
		kept[i] = o
	}
	p.offers = kept
}

// choose keeps the best feasible offer and its spares, and derives this node's own advert from it.
func (p *path) choose(now strategies.Instant, spares int) {
	first, firstFeasible := 0, -1
	for i, o := range p.offers {
		if o.rank < p.offers[first].rank {
			first = i
		}
		if (firstFeasible < 0 || o.rank < p.offers[firstFeasible].rank) && !p.infeasible(o) {
			firstFeasible = i
		}
	}
	if firstFeasible < 0 {
		p.offers, p.foundAt = p.offers[:0], now
		return
	}

	// A node may advertise any sequence number from its floor's to its next
	// hop's. The newest would make slower neighbours infeasible, so it waits: a
	// little for a spare, and as long as it takes for a better path.
	best := p.offers[firstFeasible]
	own := distance{seq: best.advert.distance.seq, cost: best.total}
	for _, spare := range p.offers {
		theirs := spare.advert.distance
		if theirs.cost < own.cost && best.advert.distance.seq-theirs.seq <= maxSpareLag && int8(theirs.seq-own.seq) < 0 {
			own.seq = theirs.seq
		}
	}
	// One that only ranks better may lead through this node, and would never catch up.
	awaitsBetter := first != firstFeasible && p.offers[first].total <= best.total.plus(stickiness)
	if awaitsBetter || p.hasFloor && int8(own.seq-p.floor.seq) < 0 {
		own.seq = p.floor.seq
	}
	if !p.hasFloor || own.nearer(p.floor) {
		p.floor, p.hasFloor = own, true
	}
	p.keepBest(1 + spares)
	p.reachableAt = now
	p.advert = advert{origin: p.origin, distance: own, hops: best.advert.hops + 1}
	p.via = best.from
}

// news reports what has changed since the last call: whether the path has come,
// gone or worsened, and whether it has a new sequence number.
func (p *path) news() (urgent, renumbered bool) {
	before := p.told
	p.told = distance{seq: p.advert.distance.seq, cost: p.advertisedCost()}
	return p.told.cost > before.cost.plus(urgentRise) || before.cost == unreachable && p.advertised, p.told.seq != before.seq
}

func (p *path) infeasible(o offer) bool { return p.hasFloor && !o.advert.distance.nearer(p.floor) }

func (p *path) reachable() bool { return len(p.offers) > 0 }

func (p *path) advertisedCost() cost {
	if !p.advertised {
		return unreachable
	}
	return p.cost()
}

func (p *path) cost() cost {
	if !p.reachable() {
		return unreachable
	}
	return p.advert.distance.cost
}
