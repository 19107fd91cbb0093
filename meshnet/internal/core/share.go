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

var (
	minFullDelay = 100 * time.Millisecond
	maxFullDelay = 500 * time.Millisecond
	// A share falls by minCut to maxCut a second while the wait is too long.
	minCut  = 0.1
	cutGain = 0.2
	maxCut  = 0.7
	// It rises by shareRise a second, which evens out the shares of nodes, and
	// by up to idleGrowth of itself as the air falls idle.
	shareRise  = bytesPerSecond(100.0)
	evenTime   = 2 * time.Second
	accel      = 0.06
	rampTime   = 2.0
	idleGrowth = 0.8
)

// A share is what each flow may send over one link, or by broadcast.
type share struct {
	rate              bytesPerSecond
	delay             meanDelay
	lastDelay         time.Duration
	reviewedAt, cutAt instant
	// usedAt is when a packet last took this way, and relayedAt when another node's did.
	usedAt, relayedAt instant
}

// reviewShare follows a measurement of the way to via.
func (c *Core) reviewShare(s *share, via nodeID, full time.Duration) {
	elapsed := c.now.Sub(s.reviewedAt)
	if elapsed < shareStep {
		return
	}
	seconds, delay := min(elapsed, time.Second).Seconds(), s.delay.at(c.now)
	draining := delay < s.lastDelay
	s.reviewedAt, s.lastDelay = c.now, delay
	switch excess := float64(delay)/float64(full) - 1; {
	case excess > 0 && draining || excess <= 0 && s.rate == unlimited:
	case excess > 0:
		if heaviest := c.flows.heaviest(c.now, via); heaviest > 0 {
			s.cutAt = c.now
			cut := math.Exp(-seconds * min(minCut+cutGain*excess, maxCut))
			s.rate = max(s.rate.lesser(heaviest)*bytesPerSecond(cut), minShare)
		}
	default:
		growth := max(idleGrowth*(1-c.load.busyAt(delay))*min(c.now.Sub(s.cutAt).Seconds()/rampTime, 1), min(accel*c.now.Sub(s.cutAt).Seconds(), idleGrowth)*excess*excess)
		seconds *= clamp(float64(4*minFullDelay)/float64(full)/2, 0.5, 1) // a slow link is slow to answer
		s.rate += bytesPerSecond(seconds) * (shareRise*bytesPerSecond(-excess) + s.rate*bytesPerSecond(growth))
		if s.rate > 1.5*c.flows.heaviest(c.now, via)+minShare && !c.flows.limited(c.now, via) {
			s.rate = unlimited
		}
	}
}

// evenShare moves this node's share towards a neighbour's. They have the same air,
// but each has seen only a few waits, and by luck some would get much more.
func (c *Core) evenShare(n *neighbour) {
	if c.uplink == nil || c.uplink.share.rate == unlimited || n.onwardShare == unlimited {
		return
	}
	s := &c.uplink.share
	weight := min(float64(n.interval)/float64(evenTime), 1) / float64(max(c.load.crowd, 2))
	s.rate += (n.onwardShare - s.rate) * bytesPerSecond(weight)
}

func (s *share) at(now instant) bytesPerSecond {
	if now.Sub(s.usedAt) > shareMemory {
		return unlimited
	}
	return s.rate
}

// shareVia returns what a flow may send to n, or by broadcast if that is nil.
func (c *Core) shareVia(n *neighbour) bytesPerSecond {
	if n == nil {
		return c.air.share.at(c.now)
	}
	return n.share.at(c.now).lesser(n.onwardShare)
}

// useWay notes that p goes to n, or by broadcast if that is nil.
func (c *Core) useWay(n *neighbour, p *packet, towardsGateway bool) {
	s := &c.air.share
	if n != nil {
		s = &n.share
	}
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
		c.startGently(s)
	}
	if towardsGateway {
		c.uplink = n
	}
}

// Share returns [Load.Share], more cheaply than Status.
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
