package core

// releaseHeld forwards the held packets that now have a route.
func (c *Core) releaseHeld() {
	for p := range c.held.all() {
		if p.expired(c.now) {
			c.held.remove(p)
			c.drop(p, dropNoRoute)
			continue
		}
		router, route := c.routeOf(p)
		if p.contends(route) {
			c.reviewContender(p, route)
		} else if c.takes(route, p) {
			c.held.remove(p)
			c.dispatch(p, router, route)
		}
	}
}

// abandonUnwanted gives up the held packets that the strategy saw and did not keep.
func (c *Core) abandonUnwanted() {
	s := &c.strategy
	if s.carry {
		return
	}
	for p := range c.held.all() {
		hold, held := s.holds[p.Destination]
		kept := held && (hold.Relayed || p.Source == c.config.Node)
		if !kept && !p.Fallback && !p.Confirm && p.heldAtStep < s.steps && !p.contends(c.lookUp(s, p.Destination)) {
			c.held.remove(p)
			c.enqueue(&c.abandoned, p)
			c.wakeBy(c.now.Add(mixedNewsTime))
		}
	}
}

// reviewAbandoned drops what the strategy gave up, a little later. Its route
// error can outrun the news that a swap broke the route, and the packet is then
// the fallback's. The strategy gets no second chance at it.
func (c *Core) reviewAbandoned() {
	for p := range c.abandoned.all() {
		var route *route
		if c.fallbackFillsIn() {
			route = c.lookUp(&c.fallback, p.Destination)
		} else if !c.reached(p.queuedAt.Add(mixedNewsTime)) {
			continue
		}
		if c.abandoned.remove(p); route != nil {
			c.dispatch(p, &c.fallback, route)
		} else {
			c.drop(p, dropNoRoute)
		}
	}
}
