package core

import (
	"math"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// Congestion control answers waiting, which is all that a UDP socket shows of a
// shared channel. Its three steps begin at ever longer waits:
//
//	3 ms     the air is busy: fill datagrams, and ration overhead   batch.go, ration.go, dial.go
//	25 ms    backlogs, records and bulk give way                    window.go
//	100 ms   the channel is full: each flow gets an equal share     share.go, flows.go
//
// All three are longer on a slow link, and shorter in a crowd, where collisions set
// in soon after the first waits. docs/congestion.md has the reasons.

const (
	// The air is idle up to a wait of calmDelay, and wholly busy from busySpan more.
	calmDelay, busySpan = 3 * time.Millisecond, 10 * time.Millisecond
	// calmingTime is how long wholly busy air takes to count as idle again. Filling
	// datagrams ends the waits, which must not at once end the filling.
	calmingTime = 4 * time.Second

	// A short wait counts once datagrams hold the air for quietUse of the time, or
	// a full one takes slowFrame. From plainDelay on, any wait counts.
	quietUse   = 0.12
	slowFrame  = 6 * time.Millisecond
	plainDelay = 20 * time.Millisecond

	minFullDelay, maxFullDelay = 100 * time.Millisecond, 500 * time.Millisecond
	// jamTime is how long a jam is remembered.
	jamTime                  = 2 * time.Second
	minPatience, maxPatience = 50 * time.Millisecond, time.Second

	// assumedPerByte is the air time of a byte at 6 Mbit/s, which stands in for a measurement.
	assumedPerByte = 1333 * time.Nanosecond
	// A smallCrowd can do anything all at once. In a largeCrowd, collisions matter more than queues.
	smallCrowd, largeCrowd = 3, 24
)

// load is what this node knows of the air around it.
type load struct {
	// trips are the waits of this node's datagrams, and broadcasts those of its
	// neighbours' beacons, which are all that it has before its first link or if its strategy floods.
	trips, broadcasts meanDelay
	// link is the base trip of the link that was last measured, or zero.
	link quickest
	// crowd is the number of neighbours that were lately heard.
	crowd int

	// peak and peakDelay are the highest recent busy and delay, as they were at peakAt.
	peak        float64
	peakDelay   time.Duration
	peakAt      instant
	jammedUntil instant

	// ownUse is the share of the time for which this node's datagrams hold the air,
	// use the same with its neighbours', and nearUse the most that any of those sees.
	ownUse, use, nearUse float64
	// airHeld is what ownUse has yet to count, from heldSince on.
	airHeld   time.Duration
	heldSince instant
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
	c.reviewShare(n)
	// The windows also keep short the queue in QUIC, which a trip leaves out.
	c.resizeWindows(n, max(wait, n.hop.answerTime-maxAckDelay-n.base.of(bytes)))
	c.announce(n)
}

// measureBroadcast takes the clock of a neighbour's broadcast, and its delay by the clock that ages packets.
func (c *Core) measureBroadcast(n *neighbour, sent wire.Clock, delay time.Duration) {
	wait := n.airClock.delay(c.now, sent, basePeriod)
	// A clock that has stood still must not slow the mesh, nor a recording slow a node that is part of it.
	if wait-delay >= staleAfter || !n.proven && (c.config.Gateway || c.uplink.works()) {
		return
	}
	c.load.broadcasts.add(c.now, max(wait-time.Millisecond, 0), c.load.link.trip) // clocks count whole ms
	c.reviewLoad()
	c.air.share.delay = c.load.broadcasts
	c.reviewShare(nil)
}

// measureSilence takes a datagram that went unanswered. In a jam that may be all that a node learns for seconds.
func (c *Core) measureSilence(n *neighbour, waited time.Duration) {
	l := &c.load
	if l.busyAt(l.broadcasts.at(c.now)) == 1 { // broadcasts slip between retried frames, so they understate a jam
		l.jammedUntil = max(l.jammedUntil, c.now.Add(jamTime+2*waited))
	}
	if c.jammed() {
		n.share.delay.add(c.now, waited, waited)
		c.reviewShare(n)
	}
}

func (c *Core) reviewLoad() {
	l := &c.load
	l.peak, l.peakDelay, l.peakAt = max(c.busy(), l.busyAt(c.delay())), max(c.recentDelay(), c.delay()), c.now
	if max(l.trips.at(c.now), 2*l.broadcasts.at(c.now)) > l.fullDelay(l.frameTime()) {
		l.jammedUntil = max(l.jammedUntil, c.now.Add(jamTime))
	}
}

// writeLoad puts the load in a beacon.
func (c *Core) writeLoad(b *wire.Beacon) {
	l := &c.load
	if elapsed := c.now.Sub(l.heldSince); elapsed >= beaconInterval/2 {
		l.ownUse += (float64(l.airHeld)/float64(elapsed) - l.ownUse) * ramp(elapsed, -beaconInterval, 2*beaconInterval)
		l.airHeld, l.heldSince = 0, c.now
	}
	l.use, l.nearUse = l.ownUse, 0
	for _, n := range c.neighbours {
		l.use, l.nearUse = l.use+useOf(n.load.Use), max(l.nearUse, useOf(n.load.UseAround))
	}
	b.Load = wire.Load{Use: int(math.Round(min(l.ownUse, 1) * wire.MaxUse)), Share: int(c.onwardShare())}
	if l.use > quietUse {
		b.Load.UseAround = int(min(l.use, 1) * wire.MaxUse)
	}
}

func (c *Core) receiveLoad(n *neighbour, load wire.Load) {
	c.load.use += useOf(load.Use - n.load.Use)
	n.load = load
	c.evenShare(n)
}

func useOf(encoded int) float64 { return float64(encoded) / wire.MaxUse }

// delay returns how long frames now wait for the air.
func (c *Core) delay() time.Duration {
	return max(c.load.trips.at(c.now), c.load.broadcasts.at(c.now))
}

// recentDelay is like delay, but falls only as slowly as busy does.
func (c *Core) recentDelay() time.Duration {
	return scale(c.load.peakDelay, 1-ramp(c.now.Sub(c.load.peakAt), 0, calmingTime))
}

// busy returns 0 on idle air, and up to 1.
func (c *Core) busy() float64 {
	if c.jammed() {
		return 1
	}
	if c.load.peak == 0 {
		return 0
	}
	return max(c.load.peak-ramp(c.now.Sub(c.load.peakAt), 0, calmingTime), 0)
}

// jammed reports whether the air is so full that silence and loss say nothing about any one link.
func (c *Core) jammed() bool { return c.now < c.load.jammedUntil }

// level returns [Load.Level].
func (c *Core) level() float64 {
	const whollyBusy = 0.7
	if c.jammed() {
		return 1
	}
	return c.busy() * (whollyBusy + (1-whollyBusy)*ramp(c.delay(), 0, c.load.fullDelay(c.load.frameTime())))
}

// patience is how much longer than on idle air an answer may take before its absence
// says anything about the link. The peer may have to let all the others go first.
func (c *Core) patience() time.Duration {
	busy := c.busy()
	if busy == 0 {
		return 0
	}
	others := 2 * c.load.frameTime() * time.Duration(max(c.load.crowd-2, 0))
	return scale(min(minPatience+3*c.delay()+others, maxPatience), busy)
}

// airTime returns how long that many bytes hold the air. A measured time includes
// a link's latency, so it counts only as far as the air is busy.
func (c *Core) airTime(bytes int) time.Duration {
	perByte := c.load.link.perByte
	if perByte == 0 {
		perByte = c.recentDelay() / fullTrip // before the first link, a wait is taken for one frame
	}
	return (assumedPerByte + scale(max(perByte-assumedPerByte, 0), c.busy())) * time.Duration(bytes)
}

// busyAt judges a wait.
func (l *load) busyAt(delay time.Duration) float64 {
	const longestTrip = 60 * time.Millisecond
	trip := min(l.link.trip, longestTrip) // a link with a long round trip also has more jitter
	busy := ramp(scale(delay, l.alertness())-trip/2, calmDelay, calmDelay+busySpan+trip)
	if trip == 0 {
		return busy
	}
	// Where little is sent, a short wait comes from a weak link or a busy CPU, and fuller datagrams would not help.
	return busy * max(l.inUse(), ramp(l.frameTime(), slowFrame, 2*slowFrame), ramp(delay-trip, plainDelay, 2*plainDelay))
}

// alertness is how many times a wait counts: once among up to 12 neighbours, and four times from 36.
func (l *load) alertness() float64 { return 1 + 3*ramp(l.crowd, 12, 36) }

func (l *load) inUse() float64 { return ramp(max(l.use, l.nearUse), quietUse, 2*quietUse) }

func (l *load) frameTime() time.Duration { return max(l.link.perByte, assumedPerByte) * fullTrip }

// fullDelay is the wait from which the channel counts as full: four frames, or for
// a fast one minFullDelay among up to 50 neighbours, and a quarter of that from 200.
func (l *load) fullDelay(frameTime time.Duration) time.Duration {
	return clamp(4*frameTime, scale(minFullDelay, 1/(1+3*ramp(l.crowd, 50, 200))), maxFullDelay)
}
