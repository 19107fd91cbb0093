package core

import (
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

// Status is a snapshot of a Core. It shares no memory with it.
type Status struct {
	Now strategies.Instant
	// Strategy is empty while the fallback routes alone.
	Strategy   string
	Sighting   strategies.Sighting
	Neighbours []NeighbourStatus
	// Unproven nodes are heard, but have never heard this one, or are recordings.
	Unproven []strategies.NodeID
	// Route leads to a gateway. It is nil if there is none, and on a gateway.
	Route *RouteStatus
	// Sent counts this node's packets, Relayed those of others, Delivered those
	// that ended here, and Resent the repeats for want of a confirmation.
	Sent, Relayed, Delivered, Resent uint64
	Queued                           int
	Drops                            map[string]uint64
	Load                             Load
}

// Load describes how busy a node's air is, and what the node does about it.
type Load struct {
	// Level is 0 on idle air, 0.7 once datagrams are as full as they can be, and 1
	// while frames wait longer than they may.
	Level float64
	// Delay is how long a round trip to a neighbour waits for the air.
	Delay time.Duration
	// Hold is how long telemetry waits to share a datagram.
	Hold time.Duration
	// Share is the bytes a second that each source may send to one destination,
	// here or further on. It is zero unless the channel is full.
	Share int
	// Sources are the heaviest of the nodes whose packets begin, pass or end here, heaviest first.
	Sources []SourceLoad
}

// A SourceLoad is the payload of one node's packets, in all classes.
type SourceLoad struct {
	Node           strategies.NodeID
	BytesPerSecond int
}

func (c *Core) describeLoad() Load {
	share := c.onwardShare()
	if c.config.Gateway {
		for _, n := range c.neighbours {
			share = share.lesser(n.share.at(c.now))
		}
	}
	return Load{Level: c.level(), Delay: c.delay(), Hold: max(c.hold(share), batchDelay), Share: int(share), Sources: c.flows.sources(c.now)}
}

// NeighbourStatus describes a node that is heard now.
type NeighbourStatus struct {
	strategies.Neighbour
	State LinkState
	// RoundTrip is the time until a confirmation, or zero if none has come.
	RoundTrip time.Duration
	// Bulletin is the number in its latest beacon.
	Bulletin uint64
}

// A LinkState says how far a neighbour is from carrying packets.
type LinkState uint8

// The states. Their numbers travel in reports, so they never change.
const (
	LinkUp         LinkState = 1
	LinkOneWay     LinkState = 2 // it no longer hears us
	LinkConnecting LinkState = 3
	LinkSuspect    LinkState = 4 // its beacons arrive, but datagrams or handshakes do not
	LinkIdle       LinkState = 5 // no route has needed a connection yet
)

func (s LinkState) String() string {
	switch s {
	case LinkUp:
		return "up"
	case LinkOneWay:
		return "one-way"
	case LinkConnecting:
		return "connecting"
	case LinkIdle:
		return "idle"
	case LinkSuspect:
		return "suspect"
	}
	return "unknown"
}

// RouteStatus describes a route that works now.
type RouteStatus struct {
	// NextHop is zero for a broadcast, and Hops if the strategy does not say.
	NextHop  strategies.NodeID
	Hops     int
	Fallback bool
}

// Status returns the node's present state.
func (c *Core) Status(now strategies.Instant) Status {
	c.now = now
	status := Status{
		Now: now, Strategy: c.strategy.name, Sighting: current(c.self.Sighting, now), Queued: c.queued(),
		Sent: c.counters.sent, Relayed: c.counters.relayed, Delivered: c.counters.delivered, Resent: c.counters.resent,
		Drops: make(map[string]uint64, len(reasonNames)), Load: c.describeLoad(),
	}
	for why, count := range c.counters.drops {
		status.Drops[reasonNames[why]] = count
	}
	for _, n := range c.neighbours {
		if n.heard && !n.proven {
			status.Unproven = append(status.Unproven, n.id)
		} else if n.heard {
			status.Neighbours = append(status.Neighbours, NeighbourStatus{Neighbour: c.describe(n), State: n.state(), RoundTrip: n.hop.roundTrip.mean, Bulletin: n.bulletin})
		}
	}
	if router, route := c.routeFor(strategies.AnyGateway, false); route != nil && !c.config.Gateway {
		status.Route = &RouteStatus{Hops: route.Hops, Fallback: router == &c.fallback}
		if next := c.firstWorking(route); next != nil && route.Mode != strategies.Broadcast {
			status.Route.NextHop = next.id
		}
	}
	return status
}

// Connectivity tells, more cheaply than Status, whether a route leads to a gateway
// and whether any link is up.
func (c *Core) Connectivity(now strategies.Instant) (routed, linked bool) {
	c.now = now
	_, route := c.routeFor(strategies.AnyGateway, false)
	return route != nil || c.config.Gateway, slices.ContainsFunc(c.neighbours, func(n *neighbour) bool { return n.heard && n.proven && n.state() == LinkUp })
}

func (n *neighbour) state() LinkState {
	switch {
	case n.outbound == 0:
		return LinkOneWay
	case n.link.failed || n.usable && n.suspect():
		return LinkSuspect
	case !n.usable || !n.link.up && n.link.dialling:
		return LinkConnecting
	case !n.link.up:
		return LinkIdle
	}
	return LinkUp
}
