package core

import (
	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// UseStrategy discards what the last strategy decided, and starts to ask for
// steps of the named one. With no name the fallback routes alone. Links and
// queued packets stay. An Input taken earlier must not be answered.
func (c *Core) UseStrategy(now strategies.Instant, name string) {
	c.now = now
	if c.strategy.steps > 0 {
		c.unsettle()
	}
	c.strategy.reset(name)
	c.notifyRouters(now)
	c.beaconSoon()
	for p := range c.held.all() {
		p.heldAtStep = c.strategy.steps
		c.reportMiss(p)
	}
}

func (c *Core) unsettle() { c.settledAt = c.now.Add(settleTime) }

// FirstInput returns the Input that the named strategy would begin with, and
// changes nothing.
func (c *Core) FirstInput(now strategies.Instant, name string) strategies.Input {
	c.now = now
	var candidate router
	candidate.reset(name)
	return c.input(&candidate)
}

// Switch is UseStrategy and then Apply of the answer to FirstInput. After an
// error nothing has changed.
func (c *Core) Switch(now strategies.Instant, name string, first strategies.Output) error {
	if err := validate(&first); err != nil {
		return err
	}
	c.UseStrategy(now, name)
	return c.Apply(now, first)
}

// TakeInput answers StepDue. The Core leaves the Input alone until the next one.
func (c *Core) TakeInput(now strategies.Instant) strategies.Input {
	c.now = now
	return c.input(&c.strategy)
}

// Apply takes the strategy's answer to the last Input. After an error nothing
// of it is applied and no more steps are asked for, until UseStrategy.
func (c *Core) Apply(now strategies.Instant, out strategies.Output) error {
	c.now = now
	if err := validate(&out); err != nil {
		return err
	}
	c.strategy.stepping = false
	c.install(&c.strategy, &out)
	for _, message := range out.Messages {
		c.sendMessage(message)
	}
	c.releaseHeld()
	c.abandonUnwanted()
	return nil
}

func (c *Core) sendMessage(message strategies.Message) {
	p := c.pool.get(&wire.Packet{Source: c.config.Node, Lifetime: messageLifetime, Payload: message.Payload}, c.now)
	p.message, p.rank, p.sendAt = c.strategy.tag, rankMessage, c.now
	if message.Peer == strategies.AllNeighbours {
		c.broadcast(p)
	} else if _, n := c.find(message.Peer); n != nil && n.usable {
		c.queueFor(n, p)
	} else {
		c.drop(p, dropNotNeighbour)
	}
}

func (c *Core) stepBy(r *router, t instant) {
	if r.stepAt = min(r.stepAt, t); r.running() && !r.stepping {
		c.wakeBy(r.stepAt)
	}
}

func (c *Core) notifyRouters(by instant) {
	c.stepBy(&c.strategy, by)
	c.stepBy(&c.fallback, by)
}

func (c *Core) stepRouters() {
	if c.reached(c.fallback.stepAt) {
		out := c.fallbackStrategy.Step(c.input(&c.fallback))
		c.install(&c.fallback, &out)
		c.reviewMixed()
		c.releaseHeld()
	}
	c.reviewAbandoned()
	if s := &c.strategy; s.running() && !s.stepping && c.reached(s.stepAt) {
		s.stepping = true
		c.actions.StepDue()
	}
}

func (c *Core) reviewMixed() {
	mixed := false
	if route := c.lookUp(&c.fallback, strategies.AnyGateway); route != nil {
		next := c.firstWorking(route)
		mixed = next.mixed || next.strategy != c.strategy.tag
	}
	if mixed != c.mixed {
		c.mixed = mixed
		c.beaconSoon()
	}
}

func (c *Core) input(r *router) strategies.Input {
	r.stepAt = never
	r.steps++
	in := r.events.take()
	in.Now, in.Self = c.now, c.self
	in.Self.Sighting, in.Self.Queued = current(c.self.Sighting, c.now), c.queued()
	in.Self.Load = c.level()
	for _, n := range c.neighbours {
		beacon := n.strategyBytes
		if r == &c.fallback {
			beacon = n.fallbackBytes
		} else if n.strategy != r.tag {
			continue
		}
		if n.works() {
			described := c.describe(n)
			described.Beacon = r.events.keep(beacon)
			in.Neighbours = append(in.Neighbours, described)
		}
	}
	return *in
}

func (c *Core) queued() int {
	total := c.held.length + c.air.queue.length
	for _, n := range c.neighbours {
		total += n.hop.queue.length
	}
	return total
}
