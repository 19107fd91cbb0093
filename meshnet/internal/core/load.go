package core

import (
	"math"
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
	busyHold = 700 * time.Millisecond
	// maxHold leaves the first hop time to deliver within a second, and each further one gets hopTime.
	maxHold = 700 * time.Millisecond
	hopTime = 100 * time.Millisecond

	// busyPatience is added to timeouts on wholly busy air, besides a multiple of the wait.
	busyPatience  = 50 * time.Millisecond
	tunedCrowd    = 8.0
	maxAlert      = 4.0
	shortRound    = 50 * time.Millisecond
	fullCrowd     = 50.0
	maxFullAlert  = 4.0
	turns         = 2.0
	jamTime       = 2 * time.Second
	jamDial       = 500 * time.Millisecond
	startAir      = 0.35
	confirmHold   = 0.25
	crowdOff      = 4.0
	quietUse      = 0.12
	plainDelay    = 20 * time.Millisecond
	slotFrom      = 0.7
	minSlotPeriod = 80 * time.Millisecond
	lateAir       = 0.03
	relayDiv      = 8.0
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
	peakDelay time.Duration
	// use is the share of the time that this node's and its neighbours' datagrams
	// hold the air. ownUse is its own part, from held since usedFrom.
	use, ownUse, nearUse float64
	held                 time.Duration
	usedFrom             instant
	sentAt               instant
	jammedUntil          instant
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

func (l *load) alertness() float64 { return clamp((float64(l.crowd)-crowdOff)/tunedCrowd, 1, maxAlert) }

// fullDelay is the wait from which the channel counts as full.
func (l *load) fullDelay(frameTime time.Duration) time.Duration {
	return clamp(4*frameTime, scale(minFullDelay, 1/clamp(float64(l.crowd)/fullCrowd, 1, maxFullAlert)), maxFullDelay)
}

func (l *load) frameTime() time.Duration { return max(l.link.perByte, assumedPerByte) * fullTrip }

// busyAt judges a wait. A link with a long round trip also has more jitter.
func (l *load) busyAt(delay time.Duration) float64 {
	const longestTrip = 60 * time.Millisecond
	trip := min(l.link.trip, longestTrip)
	// Where little is sent, a short wait comes from a weak link or a busy CPU, and fuller datagrams would not help.
	credible := max(l.inUse(), ramp(delay-trip, plainDelay, 2*plainDelay), ramp(l.frameTime(), 3*time.Millisecond, 6*time.Millisecond))
	if l.link.trip == 0 {
		credible = 1
	}
	return credible * ramp(scale(delay, l.alertness())-trip/2, calmDelay, calmDelay+busySpan+trip)
}

// level returns [Load.Level].
func (c *Core) level() float64 {
	const whollyBusy = 0.7
	if c.jammed() {
		return 1
	}
	return c.busy() * (whollyBusy + (1-whollyBusy)*min(float64(c.delay())/float64(c.load.fullDelay(c.load.frameTime())), 1))
}

// reviewUse runs at each beacon.
func (c *Core) reviewUse() {
	l := &c.load
	if elapsed := c.now.Sub(l.usedFrom); elapsed >= beaconInterval/2 {
		l.ownUse += (float64(l.held)/float64(elapsed) - l.ownUse) * ramp(elapsed, -beaconInterval, 2*beaconInterval)
		l.held, l.usedFrom = 0, c.now
	}
	l.use, l.nearUse = l.ownUse, 0
	for _, n := range c.neighbours {
		if n.heard {
			l.use, l.nearUse = l.use+n.use, max(l.nearUse, n.useAround)
		}
	}
}

// pressure is like busy, but ends with the waits. Packets depend on a handshake,
// so it must not wait out a memory.
func (c *Core) pressure() float64 { return max(c.load.busyAt(c.delay()), c.busy()*c.load.inUse()) }

func (l *load) inUse() float64 { return ramp(max(l.use, l.nearUse), quietUse, 2*quietUse) }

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
	l := &c.load
	if round := l.frameTime() * time.Duration(l.crowd); c.now.Sub(l.sentAt) > flowMemory/2 && l.crowd > smallCrowd && round > shortRound {
		s.rate = s.rate.lesser(max(bytesPerSecond(startAir*fullDatagram/round.Seconds()), minShare))
		s.cutAt, s.reviewedAt = c.now, c.now
		c.reviewLoad()
		l.peak = max(l.peak, ramp(round, shortRound, 3*shortRound))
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

// departure returns when p must leave for n, which is nil for a broadcast, with that many hops to go.
func (c *Core) departure(p *packet, n *neighbour, share bytesPerSecond, hops int) instant {
	if p.urgent() {
		return c.now
	}
	hold, longest := c.hold(share), min(maxHold-hopTime*time.Duration(max(hops-2, 0)), p.patience())
	if p.previousHop != 0 {
		return min(p.lastMoved().Add(scale(hold, 1/relayDiv)), p.born.Add(longest+hopTime))
	}
	if n != nil {
		for period := maxHold; period >= minSlotPeriod; period /= 2 {
			if period <= longest && hold >= scale(period, slotFrom) {
				return c.slotAfter(p.born, n, period)
			}
		}
	}
	return p.born.Add(max(min(hold, longest), batchDelay-c.config.TimerSlack))
}

// slotAfter returns this node's next turn to send to n. Turns are counted on n's
// clock, which all its neighbours know. The golden ratio spreads any run of ids evenly
// over the period, so that a crowd's datagrams seldom meet, even if the senders are hidden from each other.
func (c *Core) slotAfter(t instant, n *neighbour, period time.Duration) instant {
	_, place := math.Modf(float64(int(c.config.Node)+int(n.id)) * math.Phi)
	theirs := time.Duration(t) - time.Duration(int32(n.airClock.young))*time.Millisecond
	return t.Add(((scale(period, place)-theirs)%period + period) % period)
}
