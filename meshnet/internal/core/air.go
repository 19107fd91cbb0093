package core

import (
	"math"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// air is the state of this node's broadcasts.
type air struct {
	counter   uint64
	echoFloor echoFloor
	queue     queue
	// jitter is added to the time at which the queue is due.
	jitter time.Duration
	share  share
	// spareAt is when spare packets may next be broadcast.
	spareAt instant

	beacon       wire.Beacon // the last one sent
	beaconBytes  int
	beaconAt     instant
	lastBeaconAt instant
}

func (c *Core) jitter(limit time.Duration) time.Duration {
	return time.Duration(c.random.Int64N(int64(limit)))
}

func (c *Core) broadcast(p *packet) {
	// Jitter keeps nodes that relay one flood from sending together. It is also a source's batch.
	if p.previousHop == 0 && p.sendAt.Sub(p.born) <= batchDelay {
		p.sendAt = c.now
	}
	if p.confirmHop, p.sendAt = false, max(p.sendAt, c.now); c.air.queue.length == 0 {
		c.air.jitter = c.jitter(broadcastJitter + c.delay())
	}
	c.enqueue(&c.air.queue, p)
	c.wakeBy(c.broadcastAt())
}

// broadcastAt returns when the queue needs a broadcast.
func (c *Core) broadcastAt() instant {
	a := &c.air
	at := a.queue.dueAt(freshRanks)
	if a.queue.holds(spareRanks) {
		at = min(at, max(a.queue.dueAt(spareRanks), a.spareAt))
	}
	for first := range a.queue.all() {
		return max(at, first.queuedAt).Add(a.jitter)
	}
	return never
}

func (c *Core) beaconSoon() {
	_, spacing := c.beaconPace()
	soon := max(c.now, c.air.lastBeaconAt.Add(spacing)).Add(c.jitter(broadcastJitter + (spacing-beaconSpacing)/2))
	c.air.beaconAt = min(c.air.beaconAt, soon)
	c.wakeBy(c.air.beaconAt)
}

// SetBulletin sets the [wire.Beacon.Bulletin] of this node's beacons.
func (c *Core) SetBulletin(now strategies.Instant, number uint64) {
	c.now, c.air.beacon.Bulletin = now, number
	c.beaconSoon()
}

func (c *Core) flushAir() {
	a := &c.air
	for beaconDue := c.reached(a.beaconAt); beaconDue || c.reached(c.broadcastAt()); beaconDue = false {
		c.writer.Reset(wire.ClockAt(c.now))
		if beaconDue {
			c.writeBeacon()
		}
		admitted := freshRanks
		if c.now >= a.spareAt {
			admitted = allRanks
		}
		// No answer times a broadcast, so spare ones slow down as the air gets busy.
		if spare := c.fill(&a.queue, admitted, c.delay()).spareBytes; spare > 0 {
			busy := c.busy()
			a.spareAt = c.now.Add(c.airTime(spare*(c.load.crowd+1)) + scale(minShare.timeFor(spare), busy*busy*busy))
		}
		if !c.writer.Empty() {
			if !beaconDue {
				c.load.airHeld += c.airTime(len(c.writer.Bytes()) + tripOverhead)
			}
			a.counter++
			c.actions.Broadcast(wire.Origin{Node: c.config.Node, Boot: c.config.Boot, Counter: a.counter}, c.writer.Bytes())
		}
	}
}

func (c *Core) writeBeacon() {
	a, b := &c.air, &c.air.beacon
	a.echoFloor.advance(c.now, a.counter)
	c.reviewGoodInbound()
	c.writeLoad(b)
	b.Seq++
	b.Interval, _ = c.beaconPace()
	b.Gateway, b.Calling = c.config.Gateway, c.calls.calling
	b.Strategy, b.StrategyBytes, b.FallbackBytes, b.Mixed = c.strategy.tag, c.strategy.beacon, c.fallback.beacon, c.mixed
	b.Motion, b.MotionAge = b.Motion[:0], 0
	if s := current(c.self.Sighting, c.now); s.Known {
		if motion, err := s.Motion.AppendBinary(b.Motion); err == nil {
			b.Motion, b.MotionAge = motion, max(c.now.Sub(s.At), 0)
		}
	}
	c.listHeard(b)
	c.listEchoes(b)
	c.writer.Beacon(b)
	b.Urgent, a.beaconBytes = false, len(c.writer.Bytes())

	// Jitter keeps two nodes from colliding at every beacon.
	a.lastBeaconAt, a.beaconAt = c.now, c.now.Add(b.Interval-c.jitter(b.Interval/8))
	c.wakeBy(a.beaconAt)
}

// listHeard goes on from where the last beacon's list ended.
func (c *Core) listHeard(b *wire.Beacon) {
	b.First, b.Last, b.Heard = b.Last+1, math.MaxUint16, b.Heard[:0]
	for _, n := range c.neighbours {
		if !n.heard || n.id < b.First {
			continue
		}
		if len(b.Heard) == wire.MaxHeard {
			b.Last = n.id - 1
			return
		}
		b.Heard = append(b.Heard, wire.Heard{Node: n.id, Quality: uint8(math.Ceil(c.quality(n) * wire.MaxQuality)), Proven: n.proven})
	}
}

func (c *Core) receiveBeacon(n *neighbour, b *wire.Beacon, delay time.Duration) {
	if !n.heard {
		c.load.crowd++ // until the next count
		c.beaconSoon() // so that it learns that we hear it
	}
	n.heard, n.heardAt, n.beaconAt, n.interval = true, c.now, c.now, b.Interval
	c.receiveLoad(n, b.Load)
	c.noteCalling(n, b.Gateway && b.Calling)
	n.countBeacon(b.Seq, c.jammed())
	if echoed := c.echoed(b); echoed > n.echoed {
		n.proven, n.echoed = true, echoed
	}

	if b.First <= c.config.Node && c.config.Node <= b.Last {
		n.outbound, n.hasProof = 0, false
		for _, heard := range b.Heard {
			if heard.Node == c.config.Node {
				n.outbound, n.hasProof = float64(heard.Quality)/wire.MaxQuality, heard.Proven
			}
		}
	}
	n.sighting = strategies.Sighting{}
	if len(b.Motion) > 0 && n.sighting.Motion.UnmarshalBinary(b.Motion) == nil {
		n.sighting.Known, n.sighting.At = true, c.now.Add(-delay-b.MotionAge)
	}
	newsAt := c.now.Add(newsDelay)
	if b.Urgent {
		newsAt = c.now
	}
	if b.Strategy != n.strategy {
		newsAt = c.now // to a strategy, it comes or goes
		if n.usable && n.samples > 1 {
			c.unsettle()
		}
	}
	n.strategy, n.mixed, n.bulletin, n.claimsGateway = b.Strategy, b.Mixed, b.Bulletin, b.Gateway
	n.strategyBytes = append(n.strategyBytes[:0], b.StrategyBytes...)
	n.fallbackBytes = append(n.fallbackBytes[:0], b.FallbackBytes...)

	if c.review(n); n.usable {
		c.announce(n) // a probe may have waited for a sign of life
		c.notifyRouters(newsAt)
	}
}
