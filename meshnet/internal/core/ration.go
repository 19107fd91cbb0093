package core

import (
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

// A mesh's overhead grows with the crowd, and its timeouts fire the more often the
// busier the air is. So beacons, QUIC's repeats and handshakes (dial.go) are rationed.

const (
	// A crowd's beacons may take these shares of idle and of busy air.
	idleBeaconAir, busyBeaconAir = 0.15, 0.05
	maxBeaconInterval            = 4 * time.Second
	// maxGatewayInterval is shorter, as a gateway is alone and every route hangs on its beacons.
	maxGatewayInterval = time.Second
	// busyBeaconSpacing is added to beaconSpacing on wholly busy air.
	busyBeaconSpacing = 200 * time.Millisecond

	minRepeatGap, maxRepeatGap = 100 * time.Millisecond, 1200 * time.Millisecond
)

// beaconPace returns the time between beacons, and the least for urgent news.
func (c *Core) beaconPace() (interval, spacing time.Duration) {
	busy, longest := c.busy(), maxBeaconInterval
	round := c.airTime((c.air.beaconBytes + tripOverhead) * (c.load.crowd + 1))
	fair := scale(round, (1-busy)/idleBeaconAir+busy/busyBeaconAir)
	if c.config.Gateway {
		fair, longest = fair/4, maxGatewayInterval
	}
	interval = clamp(fair, beaconInterval, longest).Truncate(beaconSpacing) // the wire's unit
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
	return min(minRepeatGap+4*c.recentDelay(), maxRepeatGap)
}
