package core

import "github.com/mavmesh/mavmesh/strategies"

// routeOf returns the route that p is to take now, or nil, and whose it is.
func (c *Core) routeOf(p *packet) (*router, *route) {
	router, route := c.routeFor(p.Destination, p.Fallback)
	// A packet that must not be lost is not left to a broadcast, which nobody
	// confirms, nor for long to a strategy that has no way for it.
	atRisk := p.Confirm && (route != nil && broadcasts(route) || !c.takes(route, p) && c.now.Sub(p.queuedAt) >= rescueAfter)
	if atRisk || p.foreign {
		if rescue := c.lookUp(&c.fallback, p.Destination); rescue != nil {
			return &c.fallback, rescue
		}
	}
	return router, route
}

// routeFor returns a route that works now, or nil. The fallback stands in only
// where the strategy cannot be at fault, so strategies are compared fairly.
func (c *Core) routeFor(destination nodeID, onFallback bool) (*router, *route) {
	if c.strategy.running() && !onFallback {
		if route := c.lookUp(&c.strategy, destination); route != nil || !c.fallbackFillsIn() {
			return &c.strategy, route
		}
	}
	return &c.fallback, c.lookUp(&c.fallback, destination)
}

func (c *Core) fallbackFillsIn() bool { return c.mixed || c.now < c.settledAt }

func (c *Core) lookUp(r *router, destination nodeID) *route {
	if route := r.routes[destination]; route != nil && route.Expires > c.now {
		if broadcasts(route) || c.firstWorking(route) != nil {
			return route
		}
	}
	if destination == strategies.AnyGateway && r.gateway != strategies.AnyGateway {
		return c.lookUp(r, r.gateway)
	}
	if r == &c.fallback {
		return c.wayBack(destination)
	}
	return nil
}

// takes reports whether what routeFor returned has a way on for p.
func (c *Core) takes(route *route, p *packet) bool {
	return route != nil && (!route.NoReturn || broadcasts(route) || c.firstExcept(route, c.barred(route, p)) != nil)
}

// barred returns the neighbour that p may not go to, or zero.
func (c *Core) barred(route *route, p *packet) nodeID {
	if route.NoReturn && c.now.Sub(p.lastMoved()) < returnAfter {
		return p.previousHop
	}
	return 0
}

func (c *Core) firstWorking(route *route) *neighbour { return c.firstExcept(route, 0) }

// firstExcept passes over a hop that has no link yet, or whose last datagram
// timed out, if there is another. Of the two, a handshake is the better bet.
func (c *Core) firstExcept(route *route, except nodeID) *neighbour {
	var doubtful *neighbour
	for _, hop := range route.NextHops {
		_, n := c.find(hop.Node)
		switch {
		case !n.works() || hop.Node == except:
		case n.link.up && (n.hop.strikes == 0 || c.jammed()):
			return n
		case doubtful == nil || c.doubts(doubtful) && n.hop.strikes == 0:
			doubtful = n
		}
	}
	return doubtful
}

// doubts reports whether n's timeouts are worth a handshake with another. Where much
// is sent, the first is more likely a collision, which a handshake would make worse.
func (c *Core) doubts(n *neighbour) bool {
	return n.hop.strikes > 1 || n.hop.strikes == 1 && c.load.inUse() < 1
}

// prepare makes the link to a route's best next hop, while packets take another.
func (c *Core) prepare(route *route) {
	for _, hop := range route.NextHops {
		if _, n := c.find(hop.Node); n.works() {
			c.connect(n)
			return
		}
	}
}

// choose picks a working next hop, or nil if there is no other than except.
func (c *Core) choose(route *route, except nodeID) *neighbour {
	if route.Mode == strategies.Ranked {
		c.prepare(route)
		return c.firstExcept(route, except)
	}
	var chosen *neighbour
	total := 0.0
	for _, hop := range route.NextHops {
		if _, n := c.find(hop.Node); n.works() && hop.Node != except {
			if total += hop.Weight; chosen == nil || c.random.Float64()*total < hop.Weight {
				chosen = n
			}
		}
	}
	return chosen
}
