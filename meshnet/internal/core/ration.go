package core

import (
	"math"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

// The overhead of a mesh grows with the crowd, and its timeouts fire the more
// often the busier the air is. So both beacons and handshakes get a budget of air.

const (
	// assumedPerByte is the air time of a byte at 6 Mbit/s, which stands in for a measurement.
	assumedPerByte    = 1333 * time.Nanosecond
	maxBeaconInterval = 4 * time.Second
	// maxGatewayInterval is shorter, as a gateway is alone and every route hangs on its beacons.
	maxGatewayInterval = time.Second

	handshakeBytes             = 6500 // with the overhead of its seven frames
	minDialGap, maxDialGap     = 25 * time.Millisecond, 5 * time.Second
	minRepeatGap, maxRepeatGap = 100 * time.Millisecond, 1200 * time.Millisecond
	maxCallTime                = time.Second
	dialBurst                  = 3
	// maxDialSpread bounds the time over which a crowd spreads its dials to a gateway.
	maxDialSpread = time.Minute
	// smallCrowd can shake hands with a gateway all at once.
	smallCrowd = 3
)

var (
	// The shares of the air that a crowd's beacons may take, and its handshakes when the air is busy.
	idleBeaconAir, busyBeaconAir = 0.15, 0.05
	busyHandshakeAir             = 0.1
	// busyBeaconSpacing is added to beaconSpacing on wholly busy air.
	busyBeaconSpacing = 200 * time.Millisecond
)

// airTime returns how long that many bytes hold the air. A measured time includes
// a link's latency, so it counts only as far as the air is busy.
func (c *Core) airTime(bytes int) time.Duration {
	perByte := c.load.link.perByte
	if perByte == 0 {
		perByte = c.recentDelay() / fullTrip // before the first link, a wait is taken for one frame
	}
	slower := max(perByte-assumedPerByte, 0)
	return (assumedPerByte + scale(slower, c.busy())) * time.Duration(bytes)
}

// beaconPace returns the time between beacons, and the least for urgent news.
func (c *Core) beaconPace() (interval, spacing time.Duration) {
	busy, longest := c.busy(), maxBeaconInterval
	round := c.airTime((c.air.beaconBytes + tripOverhead) * (c.load.crowd + 1))
	fair := scale(round, (1-busy)/idleBeaconAir+busy/busyBeaconAir)
	if c.config.Gateway {
		fair, longest = fair/4, maxGatewayInterval
	}
	interval = clamp(fair, beaconInterval, longest).Truncate(beaconSpacing)
	return interval, clamp(fair/2, beaconSpacing+scale(busyBeaconSpacing, busy), interval)
}

// RepeatGap tells the driver how to ration QUIC's own answers to silence, which
// triple the frames just as the channel fills. Unless it is zero, a probe that
// carries nothing must be withheld, and a handshake may repeat one packet only
// after that much time.
func (c *Core) RepeatGap(now strategies.Instant) time.Duration {
	if c.now = now; c.busy() == 0 {
		return 0
	}
	return minRepeatGap + min(4*c.recentDelay(), maxRepeatGap-minRepeatGap)
}

// dialGap returns the time between this node's handshakes, beyond a burst.
func (c *Core) dialGap() time.Duration {
	return clamp(scale(c.airTime(handshakeBytes*(c.load.crowd+1)), c.pressure()/busyHandshakeAir), minDialGap, maxDialGap)
}

// mayDial reports whether it is the turn of a handshake with n, and takes that turn.
func (c *Core) mayDial(n *neighbour) bool {
	if c.awaitsCall() || !c.reached(c.dialTurn(n)) {
		c.wakeBy(c.now.Add(handshakePatience)) // the turn comes sooner if the air clears
		return false
	}
	if n.claimsGateway {
		return true
	}
	gap, burst := c.dialGap(), float64(dialBurst)
	if n.link.failed {
		burst = 1 // no route waits for it
	}
	c.dialDebt, c.dialDebtAt = max(c.dialDebt-float64(c.now.Sub(c.dialDebtAt))/float64(gap), 0), c.now
	if excess := c.dialDebt + 1 - burst; excess > 0 {
		c.wakeBy(c.now.Add(min(scale(gap, excess)+time.Millisecond, handshakePatience)))
		return false
	}
	c.dialDebt++
	return true
}

// dialTurn returns when to dial. What makes one node want a link often makes the
// whole crowd want one, so each draws a place in a time that has room for all.
func (c *Core) dialTurn(n *neighbour) instant {
	l := &n.link
	each := scale(2*c.recentDelay()+time.Duration(c.load.crowd)*250*time.Microsecond, c.pressure())
	if c.jammed() {
		each = max(each, jamDial)
	}
	spread := min(each*time.Duration(max(c.load.crowd-smallCrowd, 0)), maxDialSpread)
	// It counts down as a radio's back-off does, or all would dial once the air clears.
	if waited := c.now.Sub(l.askedAt); l.place == 0 || waited > shareMemory {
		l.place = 1 - c.random.Float64()
	} else {
		l.place = max(l.place-float64(waited)/float64(max(spread, 1)), math.SmallestNonzeroFloat64)
	}
	l.askedAt = c.now
	return c.now.Add(scale(spread, l.place).Truncate(time.Millisecond))
}
