package core

import (
	"math/bits"
	"slices"
)

// countBeacon records the arrival of a beacon and, unless the air is jammed, the loss of those before it.
func (n *neighbour) countBeacon(seq uint16, jammed bool) {
	gap := int(seq - n.beaconSeq)
	if jammed {
		gap = min(gap, 1)
	}
	if n.samples == 0 || gap > qualityWindow {
		n.history, n.samples, gap = 0, 0, 1 // a new meeting
	}
	n.beaconSeq = seq
	n.history = (n.history<<gap | 1) & (1<<qualityWindow - 1)
	n.samples = min(n.samples+gap, qualityWindow)
}

// inbound returns the share of its beacons that arrive, counting overdue ones.
func (n *neighbour) inbound(now instant) float64 {
	overdue := int(max(now.Sub(n.beaconAt)-n.interval/2, 0) / n.interval)
	return float64(max(bits.OnesCount32(n.history), 1)) / float64(max(n.samples, 1)+overdue)
}

// quality is inbound without the loss that all neighbours have in common. That is
// collisions, which no choice of route avoids.
func (c *Core) quality(n *neighbour) float64 { return min(n.inbound(c.now)/c.goodInbound, 1) }

// reviewGoodInbound takes the upper quartile, once there are enough neighbours to tell.
func (c *Core) reviewGoodInbound() {
	const fewest = 8
	shares := c.inbounds[:0]
	for _, n := range c.neighbours {
		if n.heard && n.samples >= qualityWindow/4 {
			shares = append(shares, n.inbound(c.now))
		}
	}
	if c.inbounds, c.goodInbound = shares, 1; len(shares) >= fewest {
		slices.Sort(shares)
		c.goodInbound = shares[len(shares)*3/4]
	}
}
