package core

import (
	"math"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

const (
	// maxHold leaves two hops time to deliver within a second. Each further one gets hopTime of it.
	maxHold = 700 * time.Millisecond
	hopTime = 100 * time.Millisecond
	// A relay waits for this part of a source's hold, to merge the datagrams of several.
	relayHold = 1.0 / 8
	// Slots repeat after maxHold, or a half of that down to minSlotPeriod. A hold
	// counts as a period from slotFrom of it.
	minSlotPeriod = 80 * time.Millisecond
	slotFrom      = 0.7
)

// hold returns how long a source waits to fill a datagram, beyond batchDelay, given its share.
func (c *Core) hold(share bytesPerSecond) time.Duration {
	hold := scale(maxHold, c.busy())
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
	hold, longest := c.hold(share), min(maxHold-hopTime*time.Duration(max(hops-2, 0)), p.longestHold())
	if p.previousHop != 0 {
		return min(p.lastMoved().Add(scale(hold, relayHold)), p.born.Add(longest+hopTime))
	}
	for period := maxHold; n != nil && period >= minSlotPeriod; period /= 2 {
		if period <= longest && hold >= scale(period, slotFrom) {
			return c.slotAfter(p.born, n, period)
		}
	}
	return p.born.Add(max(min(hold, longest), batchDelay-c.config.TimerSlack))
}

// slotAfter returns this node's next turn to send to n. Turns are counted on n's clock,
// which all its neighbours know. The golden ratio spreads any run of ids evenly over the
// period, so a crowd's datagrams seldom meet, even if their senders are hidden from each other.
func (c *Core) slotAfter(t instant, n *neighbour, period time.Duration) instant {
	_, place := math.Modf(float64(int(c.config.Node)+int(n.id)) * math.Phi)
	theirs := time.Duration(t) - time.Duration(int32(n.airClock.young))*time.Millisecond
	return t.Add(((scale(period, place)-theirs)%period + period) % period)
}

// sendIfFull ends the wait of a queue that p has filled. A source on busy air keeps to its slot.
func (c *Core) sendIfFull(q *queue, own bool) {
	if q.bytes(freshRanks) >= fullDatagram && (!own || c.busy() < slotFrom/2) {
		for r := range rankLate {
			q.lanes[r].sendAt = min(q.lanes[r].sendAt, c.now)
		}
	}
}

// urgent reports whether p never waits to share a datagram. Bulk fills its own.
func (p *packet) urgent() bool { return p.Class == wire.Command || p.Class == wire.Bulk }

// longestHold is how much of its life p may spend waiting to share a datagram.
// One that must not be lost needs time to be sent again.
func (p *packet) longestHold() time.Duration {
	if p.Confirm {
		return p.Lifetime / 4
	}
	return p.Lifetime * 2 / 5
}
