package core

import (
	"fmt"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// pairedScope is the scope of [seen] for own packets that have their twin.
const pairedScope = hopLimit + 2

// Send takes a packet of this node's own. The caller sets Class, Confirm, Control,
// Destination, Lifetime, Kind and Payload, and keeps the payload.
func (c *Core) Send(now strategies.Instant, own wire.Packet) error {
	c.now = now
	switch {
	case len(own.Payload) > wire.MaxPayload:
		return fmt.Errorf("a payload of %d bytes is over the limit of %d", len(own.Payload), wire.MaxPayload)
	case own.Lifetime <= 0 || own.Lifetime > wire.MaxLifetime:
		return fmt.Errorf("a packet cannot live for %v: give it up to %v", own.Lifetime, wire.MaxLifetime)
	case own.Class >= wire.ClassCount:
		return fmt.Errorf("there is no packet class %d", own.Class)
	}
	own.Source, own.Seq, own.Fallback = c.config.Node, c.nextSeq, own.Control
	c.nextSeq++
	c.counters.sent++

	if c.isFor(own.Destination) {
		c.deliver(&own, 0)
	} else {
		c.forward(c.pool.get(&own, now))
	}
	return nil
}

// forward passes p to a next hop, or holds it.
func (c *Core) forward(p *packet) {
	p.heldAtStep, p.queuedAt = c.strategy.steps, c.now
	router, route := c.routeOf(p)
	if router == &c.fallback {
		c.reportMiss(p) // so that the strategy finds its own route meanwhile
	}
	switch {
	case p.contends(route):
		c.contend(p, route)
	case c.takes(route, p):
		c.dispatch(p, router, route)
	default:
		if c.reportMiss(p); p.Confirm {
			c.stepBy(&c.fallback, c.now.Add(rescueAfter))
		}
		c.enqueue(&c.held, p)
	}
}

func (c *Core) dispatch(p *packet, r *router, route *route) {
	towardsGateway := p.Destination == strategies.AnyGateway || p.Destination == r.gateway
	p.Destination = route.Destination
	p.Fallback = r == &c.fallback
	p.confirmHop = p.Confirm || r.confirm

	var next *neighbour
	var nextID nodeID
	if !broadcasts(route) {
		next = c.choose(route, c.barred(route, p))
		nextID = next.id
	}
	if !p.Fallback {
		c.reportUse(p.flow(), nextID)
	}
	share := c.useWay(next, p, towardsGateway)
	if !p.policed {
		c.police(p, nextID, share)
	}
	p.sendAt = c.departure(p, next, share, route.Hops)
	if next != nil {
		if route.Mode == strategies.Paired && p.previousHop == 0 {
			c.sendTwin(p, c.choose(route, nextID))
		}
		c.queueFor(next, p)
		return
	}
	c.seen.add(c.now, p.Source, p.Seq, onceScope) // neighbours will echo it
	c.broadcast(p)
}

// sendTwin sends a copy of p to second, if there is one, and only once: p comes
// here again whenever it is resent.
func (c *Core) sendTwin(p *packet, second *neighbour) {
	if second == nil || !c.seen.add(c.now, p.Source, p.Seq, pairedScope) {
		return
	}
	twin := c.pool.get(&p.Packet, p.born)
	twin.confirmHop, twin.policed, twin.rank, twin.sendAt = p.confirmHop, true, p.rank, p.sendAt
	c.reportUse(twin.flow(), second.id)
	c.queueFor(second, twin)
}

// lastMoved returns when p arrived or, if it has been, was last sent.
func (p *packet) lastMoved() instant { return p.born.Add(p.Age) }

func (p *packet) flow() strategies.Flow {
	return strategies.Flow{Source: p.Source, Destination: p.Destination, PreviousHop: p.previousHop}
}
