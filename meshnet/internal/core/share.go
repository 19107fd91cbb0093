package core

import (
	"math"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

// bytesPerSecond is a rate of payload, with packetOverhead for each packet.
type bytesPerSecond float64

const unlimited bytesPerSecond = 0

func (r bytesPerSecond) timeFor(bytes int) time.Duration {
	return time.Duration(float64(bytes) / float64(r) * float64(time.Second))
}

func (r bytesPerSecond) lesser(other bytesPerSecond) bytesPerSecond {
	if r == unlimited || other != unlimited && other < r {
		return other
	}
	return r
}

const (
	// minShare pays for a heartbeat, a position and a state each second.
	minShare bytesPerSecond = 200
	// shareStep is how often a share is reconsidered, at most.
	shareStep = 100 * time.Millisecond
	// shareMemory is how long a share holds for a link that carries nothing.
	shareMemory = 3 * time.Second
)

const (
	// While the wait is too long, a share falls by minCut of itself a second, and by
	// up to maxCut the longer the wait is.
	minCut, cutGain, maxCut = 0.1, 0.2, 0.7
	// Otherwise it rises by up to shareRise a second, which evens out shares. It also
	// grows by up to maxGrowth of itself a second: idleRamp after the last cut if the
	// air is idle, and busyRamp after it if not.
	shareRise          bytesPerSecond = 100
	maxGrowth                         = 0.8
	idleRamp, busyRamp                = 2 * time.Second, 13 * time.Second
	// evenTime is how long the shares of neighbours take to meet.
	evenTime = 2 * time.Second

	// A node starts gently after startAfter of silence, if a datagram from each of its
	// crowd would take over shortRound. Its first share lets them all take startAir of the air.
	startAfter = 5 * time.Second
	shortRound = 50 * time.Millisecond
	startAir   = 0.37
)

// A share is what each flow may send over one link, or by broadcast.
type share struct {
	rate              bytesPerSecond
	delay             meanDelay
	lastDelay         time.Duration
	reviewedAt, cutAt instant
	// carried is the rate at which packets left by this way, as it was at leftAt.
	carried bytesPerSecond
	leftAt  instant
	// usedAt is when a packet last took this way, and relayedAt when another node's did.
	usedAt, relayedAt instant
}

// shareOf returns the share of the link to n, or of broadcasts if that is nil.
func (c *Core) shareOf(n *neighbour) *share {
	if n == nil {
		return &c.air.share
	}
	return &n.share
}

// reviewShare follows a measurement of the link to n, or of broadcasts if that is nil.
func (c *Core) reviewShare(n *neighbour) {
	s := c.shareOf(n)
	elapsed := c.now.Sub(s.reviewedAt)
	if elapsed < shareStep {
		return
	}
	via, full := strategies.AllNeighbours, c.load.fullDelay(c.load.frameTime())
	if n != nil {
		via, full = n.id, c.load.fullDelay(n.base.frameTime())
	}
	seconds, delay := min(elapsed, time.Second).Seconds(), s.delay.at(c.now)
	draining := delay < s.lastDelay
	s.reviewedAt, s.lastDelay = c.now, delay
	switch excess := float64(delay)/float64(full) - 1; {
	case excess > 0 && !draining:
		if heaviest, _ := c.flows.heaviest(c.now, via); heaviest > 0 {
			if n != nil { // a flow may pass far more than the link then carries
				heaviest = min(heaviest, 1.5*s.carriedAt(c.now)+fullDatagram)
			}
			kept := math.Exp(-seconds * min(minCut+cutGain*excess, maxCut))
			s.rate, s.cutAt = max(s.rate.lesser(heaviest)*bytesPerSecond(kept), minShare), c.now
		}
	case excess <= 0 && s.rate != unlimited:
		since := c.now.Sub(s.cutAt)
		growth := maxGrowth * max(ramp(since, 0, idleRamp)*(1-c.load.busyAt(delay)), ramp(since, 0, busyRamp)*excess*excess)
		seconds *= clamp(float64(2*minFullDelay)/float64(full), 0.5, 1) // a slow link is slow to answer
		s.rate += bytesPerSecond(seconds) * (shareRise*bytesPerSecond(-excess) + s.rate*bytesPerSecond(growth))
		if heaviest, limited := c.flows.heaviest(c.now, via); !limited && s.rate > 1.5*heaviest+minShare {
			s.rate = unlimited
		}
	}
}

// startGently has a vehicle that begins to send in a crowd assume that the others
// begin too. Otherwise they would jam the channel before any could measure a wait.
func (c *Core) startGently(s *share) {
	l := &c.load
	round := l.frameTime() * time.Duration(l.crowd)
	if l.crowd > smallCrowd && round > shortRound && !c.config.Gateway {
		// A link that has been idle is timed too roughly for that to cost packets.
		shortest := assumedPerByte * fullTrip * time.Duration(l.crowd)
		s.rate = s.rate.lesser(max(bytesPerSecond(startAir*fullDatagram/shortest.Seconds()), minShare))
		s.cutAt, s.reviewedAt = c.now, c.now
		c.reviewLoad()
		l.peak = max(l.peak, ramp(round, shortRound, 3*shortRound))
	}
}

// evenShare moves this node's share towards a neighbour's. They have the same air,
// but each has seen only a few waits, and by luck some would get much more.
func (c *Core) evenShare(n *neighbour) {
	if c.uplink == nil || c.uplink.share.rate == unlimited || n.onwardShare() == unlimited {
		return
	}
	s := &c.uplink.share
	weight := min(float64(n.interval)/float64(evenTime), 1) / float64(max(c.load.crowd, 2))
	s.rate += (n.onwardShare() - s.rate) * bytesPerSecond(weight)
}

func (s *share) carriedAt(now instant) bytesPerSecond {
	return s.carried * keptAfter(now.Sub(s.leftAt))
}

func (s *share) carry(now instant, bytes int) {
	s.carried, s.leftAt = s.carriedAt(now)+rateOf(bytes), now
}

func (s *share) at(now instant) bytesPerSecond {
	if now.Sub(s.usedAt) > shareMemory {
		return unlimited
	}
	return s.rate
}

// onwardShare returns what n lets a flow send through it.
func (n *neighbour) onwardShare() bytesPerSecond {
	if n.load.Share == 0 {
		return unlimited
	}
	return max(bytesPerSecond(n.load.Share), minShare)
}

// shareVia returns what a flow may send through n, or by broadcast if that is nil.
func (c *Core) shareVia(n *neighbour) bytesPerSecond {
	if n == nil {
		return c.air.share.at(c.now)
	}
	return n.share.at(c.now).lesser(n.onwardShare())
}

// useWay notes that p goes to n, or by broadcast if that is nil, and returns its flow's share.
func (c *Core) useWay(n *neighbour, p *packet, towardsGateway bool) bytesPerSecond {
	s := c.shareOf(n)
	if c.now.Sub(s.usedAt) > shareMemory {
		// A change of route does not free the air.
		s.rate = unlimited
		if towardsGateway && c.uplink != nil {
			s.rate = c.uplink.share.at(c.now)
		}
	}
	if s.usedAt = c.now; p.previousHop != 0 {
		s.relayedAt = c.now
	} else {
		if c.now.Sub(c.sentAt) > startAfter {
			c.startGently(s)
		}
		c.sentAt = c.now
	}
	if towardsGateway {
		c.uplink = n
	}
	if n != nil && n.id == p.Destination {
		return s.rate
	}
	return c.shareVia(n)
}

// Share returns the bytes a second that this node may send to a gateway, or zero if there is no limit.
func (c *Core) Share(now strategies.Instant) int {
	c.now = now
	return int(c.shareVia(c.uplink))
}

// onwardShare is what this node's beacons offer to those who send through it. It
// passes on only what the next hop towards a gateway offers, as two nodes that
// each repeated the other's share would keep it low for ever.
func (c *Core) onwardShare() bytesPerSecond {
	offer := c.shareVia(c.uplink)
	for _, n := range c.neighbours {
		if c.now.Sub(n.share.relayedAt) <= shareMemory {
			offer = offer.lesser(n.share.at(c.now))
		}
	}
	return offer
}
