package core

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// receiveAsk notes a datagram that we must confirm.
func (c *Core) receiveAsk(n *neighbour, seq wire.DatagramSeq) {
	h := &n.hop
	// Datagrams that do not ask use up numbers too, so the last ask can be any way off.
	if h.received = h.received.With(seq); !h.receiving || !h.received.Covers(seq) {
		h.receiving, h.received = true, wire.Confirmation{Latest: seq}
	}
	switch h.owed++; h.owed {
	case 1:
		h.confirmAt = c.now.Add(confirmDelay)
	case confirmEvery:
		h.confirmAt = c.now
	}
	c.announce(n)
}

func (c *Core) receiveConfirmation(n *neighbour, confirmation wire.Confirmation) {
	h := &n.hop
	answered, worked := false, n.works()
	for back := range wire.DatagramSeq(len(h.flights)) {
		seq := h.unused - 1 - back
		if f := h.flight(seq); f.unsettled && f.asked && confirmation.Covers(seq) {
			c.settle(n, f, seq == confirmation.Latest)
			answered = true
		}
	}
	if answered {
		c.answered(n, worked)
	}
}

// Acknowledged reports that the peer's end of the present link has a datagram.
func (c *Core) Acknowledged(now strategies.Instant, peer strategies.NodeID, datagram DatagramNumber) {
	c.now = now
	_, n := c.find(peer)
	if n == nil || !n.link.up {
		return
	}
	if n.heard {
		n.heardAt = now
	}
	h := &n.hop
	for back := range wire.DatagramSeq(len(h.flights)) {
		f := h.flight(h.unused - 1 - back)
		if f.datagram == datagram {
			c.acknowledge(n, f)
		}
		if int32(f.datagram-datagram) <= 0 {
			return
		}
	}
}

func (c *Core) acknowledge(n *neighbour, f *flight) {
	h := &n.hop
	f.acknowledged, h.answerTime = true, c.now.Sub(f.sentAt)
	// What was sent before it is lost, unless it has only been overtaken (RFC 8985).
	for seq := h.oldest; seq != h.unused && int32(h.flight(seq).datagram-f.datagram) < 0; seq++ {
		if earlier := h.flight(seq); !earlier.acknowledged {
			earlier.lostAt = min(earlier.lostAt, c.now.Add(maxAckDelay+n.base.of(0)/4))
			c.wakeBy(earlier.lostAt)
		}
	}
	if f.unsettled && !f.asked {
		worked := n.works()
		c.settle(n, f, true)
		c.answered(n, worked)
	}
}

// settle ends a flight. One that is confirmed only in a repeat is not timed.
func (c *Core) settle(n *neighbour, f *flight, timed bool) {
	n.link.bulk.note(f.bulkBit, false)
	if f.unsettled = false; timed {
		n.hop.roundTrip.add(c.now.Sub(f.sentAt))
	}
	for p := f.packets.pop(); p != nil; p = f.packets.pop() {
		c.pool.put(p)
	}
}

func (c *Core) answered(n *neighbour, worked bool) {
	h := &n.hop
	h.strikes, h.answeredAt = 0, c.now
	if n.works() && !worked {
		c.notifyRouters(c.now)
		c.releaseHeld()
	}
	c.reviewHop(n)
}

// reviewHop runs a link's timers.
func (c *Core) reviewHop(n *neighbour) {
	h := &n.hop
	for h.inFlight() > 0 {
		f := h.flight(h.oldest)
		if f.unsettled && !c.reached(c.overdueAt(n, f)) {
			break
		}
		if h.oldest++; f.unsettled && f.judged {
			c.timeOut(n, f)
		}
	}
	if n.usable && n.link.up && c.reached(c.stalledAt(n)) {
		c.hangUp(n)
	}
	c.announce(n)
}

// stalledAt returns when to replace a link whose beacons pass.
func (c *Core) stalledAt(n *neighbour) instant {
	h, since := &n.hop, never
	if h.suspect() {
		since = h.suspectAt
	}
	if h.announced {
		since = min(since, h.dueSince)
	}
	// In a jam no link becomes suspect, but one that only this end believes in must still go.
	if h.strikes > 0 && c.jammed() {
		since = min(since, h.firstStruckAt)
	}
	if since == never {
		return never
	}
	return since.Add(max(stalledAfter, 4*h.timeout()) + 6*c.patience())
}

// overdueAt allows for the air, and for a datagram that is larger than those that were timed.
func (c *Core) overdueAt(n *neighbour, f *flight) instant {
	timeout := n.hop.timeout() + c.patience()<<min(n.hop.strikes, suspectStrikes)
	if f.command && c.load.crowd <= smallCrowd {
		timeout = n.hop.timeout() // it is small, and has little time for a second try
	}
	return min(f.sentAt.Add(timeout+n.base.of(f.bytes)-n.base.of(0)), f.lostAt)
}

func (c *Core) timeOut(n *neighbour, f *flight) {
	h, worked := &n.hop, n.works()
	struck := f.sentAt >= h.struckAt && f.sentAt >= h.answeredAt
	if struck {
		if h.strikes == 0 {
			h.firstStruckAt = c.now
		}
		if c.measureSilence(n, c.now.Sub(f.sentAt)); c.jammed() {
			h.strikes = min(h.strikes, suspectStrikes-2) // so that this one does not make it suspect
		}
		if h.struckAt, h.strikes = c.now, h.strikes+1; h.strikes == suspectStrikes {
			h.suspectAt = c.now
		}
	}
	if struck || f.sentAt < h.answeredAt { // an outage counts once a round, not once a datagram
		n.link.bulk.note(f.bulkBit, true)
	}
	if c.resend(n, &f.packets); worked && !n.works() {
		c.notifyRouters(c.now)
		c.evacuate(n)
	}
	if struck && !c.jammed() {
		// As large as what was lost: a weak link still passes small datagrams.
		h.probeBytes = f.bytes
	}
}

// resend forwards again the packets that n did not confirm.
func (c *Core) resend(n *neighbour, packets *list) {
	for p := packets.pop(); p != nil; p = packets.pop() {
		if p.tries++; p.tries == maxTries {
			c.drop(p, dropUnconfirmed)
			continue
		}
		c.counters.resent++
		c.reroute(n, p)
	}
}

// reroute forwards again a packet that was meant for n.
func (c *Core) reroute(n *neighbour, p *packet) {
	if n.suspect() {
		c.reportFailure(strategies.Failure{Destination: p.Destination, NextHop: n.id})
	}
	c.forward(p)
}

// roundTrip smooths the time until a confirmation, as RFC 6298 does.
type roundTrip struct {
	measured        bool
	mean, deviation time.Duration
	// guess is the timeout until the first sample, after a slow handshake.
	guess time.Duration
}

func (r *roundTrip) add(sample time.Duration) {
	if !r.measured {
		*r = roundTrip{measured: true, mean: sample, deviation: sample / 2}
		return
	}
	r.deviation += ((r.mean - sample).Abs() - r.deviation) / 4
	r.mean += (sample - r.mean) / 8
}

func (r *roundTrip) timeout() time.Duration {
	if !r.measured {
		return max(firstTimeout, r.guess)
	}
	return min(max(r.mean+4*r.deviation+confirmDelay, minTimeout), maxTimeout)
}
