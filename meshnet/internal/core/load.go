package core

import (
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

// Congestion control answers waiting, which is all that a UDP socket shows of a
// shared channel. Its three steps begin at ever longer waits:
//
//	a few ms     the air is busy: fill datagrams, and ration overhead   load.go, ration.go
//	25 ms        backlogs, records and bulk give way                    window.go
//	100 ms       the channel is full: each source gets an equal share   share.go
//
// All three are longer on a slow link. docs/congestion.md has the reasons.

var (
	// The air is idle up to a wait of calmDelay, and wholly busy from busySpan more.
	calmDelay = 3 * time.Millisecond
	busySpan  = 10 * time.Millisecond
	// calmingTime is how long wholly busy air takes to count as idle again. Filling
	// datagrams ends the waits, which must not at once end the filling.
	calmingTime = 4 * time.Second

	// busyHold fills a datagram at the default budget.
	busyHold = 750 * time.Millisecond
	// maxHold leaves the first hop time to deliver within a second, and each further one gets hopTime.
	maxHold = 800 * time.Millisecond
	hopTime = 100 * time.Millisecond

	// busyPatience is added to timeouts on wholly busy air, besides a multiple of the wait.
	busyPatience = 50 * time.Millisecond
	tunedCrowd   = 8.0
	maxAlert     = 4.0
	slowStart    = 1.0
	fullCrowd    = 50.0
	maxFullAlert = 4.0
	turns        = 2.0
	jamTime      = 2 * time.Second
	jamDial      = 500 * time.Millisecond
	startAir     = 0.35
	confirmHold  = 0.25
	relayDiv     = 8.0
)

// load is what this node knows of the air around it.
type load struct {
	// trips are this node's own, and broadcasts its neighbours'. Those are all
	// that it has before its first link, or if its strategy floods.
	trips, broadcasts meanDelay
	// link is the base trip of the link that was last measured.
	link quickest

	peak   float64
	peakAt instant
	// peakDelay is the longest recent wait, as it was at peakAt.
	peakDelay   time.Duration
	sentAt      instant
	jammedUntil instant
	// quality is the share of beacons that arrive from a good neighbour.
	quality float64
	// crowd is the number of neighbours that are heard.
	crowd int
}

// delay returns how long frames now wait for the air.
func (c *Core) delay() time.Duration {
	return max(c.load.trips.at(c.now), c.load.broadcasts.at(c.now))
}

// busy returns 0 on idle air, and up to 1.
func (c *Core) busy() float64 {
	if c.jammed() {
		return 1
	}
	return max(c.load.peak-float64(c.now.Sub(c.load.peakAt))/float64(calmingTime), 0)
}

func (l *load) alertness() float64 { return clamp(float64(l.crowd)/tunedCrowd, 1, maxAlert) }

// fullDelay is the wait from which the channel counts as full.
func (l *load) fullDelay(frameTime time.Duration) time.Duration {
	return clamp(4*frameTime, scale(minFullDelay, 1/clamp(float64(l.crowd)/fullCrowd, 1, maxFullAlert)), maxFullDelay)
}

func (l *load) frameTime() time.Duration { return max(l.link.perByte, assumedPerByte) * fullTrip }

// busyAt judges a wait. A link with a long round trip also has more jitter.
func (l *load) busyAt(delay time.Duration) float64 {
	delay = scale(delay, l.alertness())
	const longestTrip = 60 * time.Millisecond
	trip := min(l.link.trip, longestTrip)
	return clamp(float64(delay-calmDelay-trip/2)/float64(busySpan+trip), 0, 1)
}

// level returns [Load.Level].
func (c *Core) level() float64 {
	const whollyBusy = 0.7
	if c.jammed() {
		return 1
	}
	return c.busy() * (whollyBusy + (1-whollyBusy)*min(float64(c.delay())/float64(c.load.fullDelay(c.load.frameTime())), 1))
}

// recentDelay is like delay, but falls only as slowly as busy does.
func (c *Core) recentDelay() time.Duration {
	return scale(c.load.peakDelay, max(1-float64(c.now.Sub(c.load.peakAt))/float64(calmingTime), 0))
}

func (c *Core) reviewLoad() {
	c.load.peakDelay = max(c.recentDelay(), c.delay())
	c.load.peak, c.load.peakAt = max(c.busy(), c.load.busyAt(c.delay())), c.now
	if l := &c.load; max(l.trips.at(c.now), 2*l.broadcasts.at(c.now)) > l.fullDelay(l.frameTime()) {
		l.jammedUntil = max(l.jammedUntil, c.now.Add(jamTime))
	}
}

// Measured reports the round trip of a QUIC packet of that many bytes on the present
// link to a peer, less the time for which the peer held its acknowledgement. It
// follows the calls of Acknowledged for the same acknowledgement.
func (c *Core) Measured(now strategies.Instant, peer strategies.NodeID, bytes int, trip time.Duration) {
	c.now = now
	_, n := c.find(peer)
	if n == nil || !n.link.up {
		return
	}
	wait := n.base.add(now, bytes, trip)
	c.load.link = n.base.quickest()
	c.load.trips.add(now, wait, c.load.link.trip)
	c.reviewLoad()
	n.share.delay.add(now, max(wait-c.spareWait(n), 0)+n.hop.queueTime, c.load.link.trip)
	c.reviewShare(&n.share, n.id, c.load.fullDelay(n.base.frameTime()))
	c.resizeWindows(n, max(wait, n.hop.answerTime-maxAckDelay-n.base.of(bytes)))
	c.announce(n)
}

// noteBroadcastDelay takes the time for which a neighbour's broadcast waited.
func (c *Core) noteBroadcastDelay(wait time.Duration) {
	c.load.broadcasts.add(c.now, wait, c.load.link.trip)
	c.reviewLoad()
	c.air.share.delay = c.load.broadcasts
	c.reviewShare(&c.air.share, strategies.AllNeighbours, c.load.fullDelay(c.load.frameTime()))
}

// patience is how much longer than on idle air an answer may take before its
// absence says anything about the link.
func (c *Core) patience() time.Duration {
	return scale(min(busyPatience+3*c.delay()+scale(c.load.frameTime(), turns*float64(max(c.load.crowd-2, 0))), time.Second), c.busy())
}

// jammed reports whether the air is so full that silence and loss say nothing about any one link.
func (c *Core) jammed() bool { return c.now < c.load.jammedUntil }

// startGently has a node that begins to send in a crowd assume that the others begin too.
func (c *Core) startGently(s *share) {
	if c.now.Sub(c.load.sentAt) > flowMemory/2 && c.load.crowd > 24 {
		s.rate = s.rate.lesser(max(bytesPerSecond(startAir*fullDatagram/(assumedPerByte*fullTrip*time.Duration(c.load.crowd)).Seconds()), minShare))
		s.cutAt, s.reviewedAt = c.now, c.now
		c.reviewLoad()
		c.load.peak = max(c.load.peak, clamp(slowStart*float64(c.load.crowd-24)/64, 0, 1))
	}
	c.load.sentAt = c.now
}

// hold returns how long a source waits to fill a datagram, given its share.
func (c *Core) hold(share bytesPerSecond) time.Duration {
	hold := scale(busyHold, c.busy())
	if share != unlimited {
		hold = max(hold, min(share.timeFor(fullDatagram), maxHold))
	}
	return hold
}

// departure returns when p must leave, with that many hops to go.
func (c *Core) departure(p *packet, share bytesPerSecond, hops int) instant {
	if p.urgent() {
		return c.now
	}
	hold := c.hold(share)
	latest := p.born.Add(min(maxHold-hopTime*time.Duration(max(hops-1, 0)), p.patience()))
	if p.previousHop != 0 {
		return min(p.lastMoved().Add(scale(hold, 1/relayDiv)), latest)
	}
	// A fleet that began in one instant must not stay in step.
	if hold > 0 {
		hold -= c.jitter(hold/8 + 1)
	}
	return max(min(p.born.Add(hold), latest), p.born.Add(batchDelay-c.config.TimerSlack))
}
