package core

import (
	"cmp"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// A neighbour is a node that is, or lately was, one hop away.
type neighbour struct {
	id nodeID
	peerRun

	// usable is whether packets may go to it: proven live, hearing us, and
	// linked or about to be.
	usable bool
	// echoed is the latest of our broadcasts that any run of it has echoed.
	echoed uint64
	backAt instant
	link   link
	hop    hop
	// base and share outlast a link, as they describe the air.
	base  baseTrip
	share share
}

// peerRun is what one run of a neighbour has told us.
type peerRun struct {
	boot    wire.Boot
	counter uint64
	clock   peerClock
	// airClock remembers for longer, so that a standing queue shows.
	airClock peerClock

	// proven is whether we have proof that this run is live, and hasProof whether it says the same of us.
	proven, hasProof bool
	claimsGateway    bool

	heard   bool
	heardAt instant

	beaconAt  instant
	beaconSeq uint16
	interval  time.Duration
	// history has a bit for each of the last samples beacons, set if it arrived.
	history uint32
	samples int
	// outbound is the share of our beacons that it hears; zero if none.
	outbound float64

	sighting                     strategies.Sighting
	strategy                     wire.StrategyTag
	strategyBytes, fallbackBytes []byte
	mixed                        bool
	bulletin                     uint64
	load                         wire.Load
}

func (c *Core) find(id nodeID) (index int, n *neighbour) {
	index, found := slices.BinarySearchFunc(c.neighbours, id, func(n *neighbour, id nodeID) int { return cmp.Compare(n.id, id) })
	if found {
		n = c.neighbours[index]
	}
	return index, n
}

// admit returns the entry for id, or nil if that is revoked or the table is full of live ones.
func (c *Core) admit(id nodeID) *neighbour {
	if _, n := c.find(id); n != nil {
		return n
	}
	if c.revoked[id] {
		c.count(dropRevoked)
		return nil
	}
	if len(c.neighbours) == maxNeighbours {
		quietest := slices.MinFunc(c.neighbours, func(a, b *neighbour) int { return cmp.Compare(a.heardAt, b.heardAt) })
		if quietest.heard {
			c.count(dropTableFull)
			return nil
		}
		c.forget(quietest)
	}
	n := &neighbour{id: id, peerRun: peerRun{heardAt: c.now}}
	index, _ := c.find(id)
	c.neighbours = slices.Insert(c.neighbours, index, n)
	return n
}

// restart forgets all about the neighbour's last run.
func (c *Core) restart(n *neighbour, boot wire.Boot) {
	if n.link.up {
		c.actions.Hangup(n.id)
	}
	if n.link = (link{}); n.usable {
		n.backAt = c.now.Add(newsDelay) // so that strategies see it go
	}
	n.peerRun = peerRun{boot: boot, heardAt: c.now, interval: beaconInterval}
	c.review(n)
}

// countNeighbours counts the crowd, and forgets those that have long been silent.
func (c *Core) countNeighbours() {
	c.load.crowd = 0
	for _, n := range slices.Backward(c.neighbours) { // backwards, as forget removes
		if c.now.Sub(n.heardAt) < crowdMemory {
			c.load.crowd++
		}
		if !n.heard && c.reached(n.heardAt.Add(forgetAfter)) {
			c.forget(n)
		}
	}
}

func (c *Core) forget(n *neighbour) {
	index, _ := c.find(n.id)
	c.neighbours = slices.Delete(c.neighbours, index, index+1)
	c.actions.Hangup(n.id)
	c.actions.Forget(n.id)
}

// review acts on whatever has changed about a neighbour, time included.
func (c *Core) review(n *neighbour) {
	if n.heard && c.reached(n.heardAt.Add(silentIntervals*n.interval+silentPatience*c.patience())) {
		n.heard, n.outbound, n.load = false, 0, wire.Load{}
		n.link.forgive()
	}
	usable := n.heard && n.proven && n.outbound > 0 && c.reviewLink(n) && c.reached(n.backAt)
	if usable == n.usable {
		return
	}
	n.usable = usable
	c.notifyRouters(c.now)
	if usable {
		c.resumeHop(n)
		c.releaseHeld()
	} else {
		c.evacuate(n)
	}
}

func (c *Core) describe(n *neighbour) strategies.Neighbour {
	return strategies.Neighbour{
		ID: n.id, Gateway: n.link.gateway, Inbound: c.quality(n), Outbound: n.outbound,
		Heard: n.beaconAt, Sighting: current(n.sighting, c.now), BeaconInterval: n.interval,
	}
}

// current returns s, or no sighting if it is too old to predict from.
func current(s strategies.Sighting, now instant) strategies.Sighting {
	if !s.Known || now.Sub(s.At) > sightingLifetime {
		return strategies.Sighting{}
	}
	return s
}
