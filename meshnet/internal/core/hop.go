package core

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// A hop is the traffic on one link: what waits for it, what awaits its
// confirmation, and what we have yet to confirm. Each link has its own, and the
// driver pulls from each apart, so a stalled link holds up no other.
type hop struct {
	queue queue
	// sendAt is when the queue must leave, if it is not empty.
	sendAt instant
	// announced is set from DatagramDue until NextDatagram runs dry. Meanwhile
	// dueSince is when the driver last took a datagram, or was first asked to.
	announced bool
	dueSince  instant
	// handed counts the datagrams given to the driver, the last at handedAt.
	handed   DatagramNumber
	handedAt instant

	// flights has room for twice the window, so that a confirmation that comes
	// after its timeout still teaches the round-trip time.
	flights        [2 * confirmWindow]flight
	oldest, unused wire.DatagramSeq
	roundTrip      roundTrip

	// strikes counts timeouts in a row, one for each round of sending.
	strikes    int
	struckAt   instant
	answeredAt instant
	suspectAt  instant
	// probeBytes, if not zero, asks for a datagram of that size to test the link.
	probeBytes int
	mayStall   bool

	received  wire.Confirmation
	receiving bool
	owed      int
	confirmAt instant
}

// A DatagramNumber counts, from 1, what NextDatagram has returned for one link.
type DatagramNumber uint32

// A flight is a datagram that awaits confirmation.
type flight struct {
	datagram DatagramNumber
	// asked tells that it holds a packet that must not be lost, for which the
	// neighbour's core has to vouch. Otherwise QUIC's acknowledgement will do.
	asked     bool
	packets   list
	sentAt    instant
	bytes     int
	bulkBit   uint32
	backlog   bool // it holds a packet of rankLate or after
	unsettled bool // no confirmation has covered it yet
}

func (h *hop) flight(seq wire.DatagramSeq) *flight { return &h.flights[int(seq)%len(h.flights)] }
func (h *hop) inFlight() int                       { return int(h.unused - h.oldest) }
func (h *hop) suspect() bool                       { return h.strikes >= suspectStrikes }

// admits returns the first rank that must wait. A backlog gets only a little of
// the window, as nothing can overtake it once QUIC or the radio has it.
func (h *hop) admits() rank {
	backlog := 0
	for seq := h.oldest; seq != h.unused; seq++ {
		if f := h.flight(seq); f.unsettled && f.backlog {
			if backlog++; backlog == backlogWindow {
				return rankLate
			}
		}
	}
	return rankCount
}

// works reports whether a route may use the neighbour.
func (n *neighbour) works() bool { return n != nil && n.usable && !n.suspect() }

func (n *neighbour) suspect() bool { return n.hop.suspect() || n.link.bulk.weak && n.link.up }

// queueFor has p leave for n no later than sendAt.
func (c *Core) queueFor(n *neighbour, p *packet, sendAt instant) {
	h := &n.hop
	if p.sendAt = sendAt; h.queue.length == 0 || sendAt < h.sendAt {
		h.sendAt = sendAt
	}
	if c.enqueue(&h.queue, p); h.queue.bytes >= wire.MaxPayload {
		h.sendAt = c.now
	}
	c.connect(n)
	c.announce(n)
}

func (c *Core) announce(n *neighbour) {
	if !n.hop.announced && c.hasDatagram(n) {
		n.hop.announced, n.hop.dueSince = true, c.now
		c.wakeBy(c.now.Add(stalledAfter))
		c.actions.DatagramDue(n.id)
	}
}

// probeDue spares a suspect link that is silent too: the radio would send each
// probe seven times into the void.
func (n *neighbour) probeDue() bool {
	h := &n.hop
	wanted := h.probeBytes > 0 || n.link.bulk.weak && h.inFlight() == 0
	return wanted && (!h.suspect() || n.heardAt > h.handedAt)
}

func (c *Core) hasDatagram(n *neighbour) bool {
	h := &n.hop
	if h.owed > 0 && n.link.up && c.reached(h.confirmAt) {
		return true
	}
	return n.usable && n.link.up && h.inFlight() < confirmWindow && (n.probeDue() || h.queue.holds(h.admits()) && c.reached(h.sendAt))
}

// NextDatagram appends to buffer the next datagram for a peer, and returns nil
// if none is due. Call it only when the link can take one: what stays here
// still yields to a command, and still ages.
func (c *Core) NextDatagram(now strategies.Instant, peer strategies.NodeID, buffer []byte) []byte {
	c.now = now
	_, n := c.find(peer)
	if n == nil {
		return nil
	}
	for c.hasDatagram(n) {
		if c.writeDatagram(n); !c.writer.Empty() { // empty if all had expired
			n.hop.handed, n.hop.handedAt, n.hop.dueSince = n.hop.handed+1, now, now
			return append(buffer, c.writer.Bytes()...)
		}
	}
	n.hop.announced = false
	return nil
}

func (c *Core) writeDatagram(n *neighbour) {
	h := &n.hop
	if n.link.bulk.weak && n.probeDue() {
		h.probeBytes = wire.MaxBody
	}
	c.writer.Reset(wire.ClockAt(c.now))
	if h.owed > 0 {
		c.writer.Confirmation(h.received)
		h.owed = 0
	}
	if h.inFlight() == confirmWindow {
		return
	}
	var unconfirmed list
	c.fill(&h.queue, h.admits(), &unconfirmed)
	h.deferRest()
	if unconfirmed.length == 0 && h.probeBytes == 0 {
		return
	}
	asked, backlog := false, false
	for p := unconfirmed.first; p != nil; p = p.next {
		asked, backlog = asked || p.Confirm, backlog || p.rank() >= rankLate
	}
	if asked {
		c.writer.Ask(h.unused)
	}
	if unconfirmed.length == 0 {
		c.writer.Pad(h.probeBytes)
	}
	size := len(c.writer.Bytes())
	*h.flight(h.unused) = flight{
		datagram: h.handed + 1, asked: asked, packets: unconfirmed, sentAt: c.now,
		bytes: size, bulkBit: n.link.bulk.send(size), backlog: backlog, unsettled: true,
	}
	h.unused++
	h.probeBytes = 0
	c.wakeBy(c.now.Add(h.timeout()))
}

// deferRest lets what a full datagram left behind wait its own time for the next.
// Sent at once, it would double the datagrams of a busy source.
func (h *hop) deferRest() {
	if h.queue.bytes >= wire.MaxPayload {
		return
	}
	h.sendAt = never
	for p := range h.queue.all() {
		h.sendAt = min(h.sendAt, p.sendAt)
	}
}

func (h *hop) timeout() time.Duration {
	measured := h.roundTrip.timeout()
	return max(measured, min(measured<<min(h.strikes, suspectStrikes), maxBackoff))
}

// resumeHop tests a link that was in use as it broke: QUIC may be stalled.
func (c *Core) resumeHop(n *neighbour) {
	if n.hop.strikes = 0; n.hop.mayStall && n.link.up {
		n.hop.mayStall, n.hop.probeBytes = false, minProbeBytes
	}
	c.announce(n)
}

// evacuate finds another way for all that was going to n.
func (c *Core) evacuate(n *neighbour) {
	h := &n.hop
	h.probeBytes, h.mayStall = 0, h.handed > 0 && h.handedAt >= n.heardAt
	for ; h.oldest != h.unused; h.oldest++ {
		c.resend(n, &h.flight(h.oldest).packets)
	}
	for p := range h.queue.all() {
		if h.queue.remove(p); p.message != 0 {
			c.drop(p, dropNotNeighbour)
		} else {
			c.reroute(n, p)
		}
	}
}
