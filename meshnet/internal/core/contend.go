package core

import "github.com/mavmesh/mavmesh/strategies"

// contends reports whether p must wait its turn on a [strategies.Contended] route.
func (p *packet) contends(route *route) bool {
	return route != nil && route.Mode == strategies.Contended && p.previousHop != 0
}

// relayAt returns when a contended route relays p, or false if it never does.
func (p *packet) relayAt(route *route) (instant, bool) {
	for _, upstream := range route.Upstream {
		if upstream.Node == p.previousHop {
			return p.lastMoved().Add(upstream.Wait), true
		}
	}
	return 0, false
}

// contend holds p until its turn, unless it is a copy of a packet that waits.
func (c *Core) contend(p *packet, route *route) {
	at, upstream := p.relayAt(route)
	for waiting := range c.held.all() {
		if waiting.Source != p.Source || waiting.Seq != p.Seq {
			continue
		}
		if c.drop(p, dropDuplicate); upstream {
			c.awaitTurn(waiting, at)
		} else {
			c.held.remove(waiting)
			c.drop(waiting, dropDuplicate)
		}
		return
	}
	if !upstream {
		c.drop(p, dropDuplicate) // it is already past this node
		return
	}
	c.awaitTurn(p, at)
	c.enqueue(&c.held, p)
}

func (c *Core) reviewContender(p *packet, route *route) {
	at, upstream := p.relayAt(route)
	if upstream && at > c.now {
		c.awaitTurn(p, at)
		return
	}
	if c.held.remove(p); upstream {
		c.dispatch(p, &c.strategy, route)
	} else {
		c.seen.add(c.now, p.Source, p.Seq, onceScope)
		c.drop(p, dropDuplicate)
	}
}

// awaitTurn lets the next copy of p through to contend, and has releaseHeld run
// by the instant at. A step of the fallback does that with no call of the plugin.
func (c *Core) awaitTurn(p *packet, at instant) {
	c.seen.forget(p.Source, p.Seq, onceScope)
	c.stepBy(&c.fallback, at)
}
