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
	queue   queue
	windows windows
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
	// answerTime is how long the latest acknowledgement took, with the wait in QUIC's queue.
	answerTime time.Duration
	// queueTime is how long the last datagram was kept back for want of room on a working link.
	queueTime time.Duration

	// strikes counts timeouts in a row, one for each round of sending.
	strikes                 int
	firstStruckAt, struckAt instant
	answeredAt              instant
	suspectAt               instant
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

// A flight is a datagram that awaits an answer.
type flight struct {
	datagram DatagramNumber
	// asked tells that it holds a packet that must not be lost, for which the
	// neighbour's core has to vouch. Otherwise QUIC's acknowledgement will do.
	asked bool
	// judged tells that its loss counts against the link. A strategy has to ask for that.
	judged bool
	// command and spare tell that it holds a packet of rankCommand, or of the spareRanks.
	command, spare bool
	packets        list
	bytes          int
	bulkBit        uint32

	// lostAt is never, until a later one is acknowledged.
	sentAt, lostAt instant
	acknowledged   bool // by QUIC
	unsettled      bool // no confirmation has covered it yet
}

func (h *hop) flight(seq wire.DatagramSeq) *flight { return &h.flights[int(seq)%len(h.flights)] }
func (h *hop) inFlight() int                       { return int(h.unused - h.oldest) }
func (h *hop) suspect() bool                       { return h.strikes >= suspectStrikes }

// works reports whether a route may use the neighbour.
func (n *neighbour) works() bool { return n != nil && n.usable && !n.suspect() }

func (n *neighbour) suspect() bool { return n.hop.suspect() || n.link.bulk.weak && n.link.up }

// queueFor has p leave for n by its sendAt, if the link has room.
func (c *Core) queueFor(n *neighbour, p *packet) {
	own := p.previousHop == 0
	c.enqueue(&n.hop.queue, p)
	c.sendIfFull(&n.hop.queue, own)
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
// probe seven times into the void. On busy air, probes also keep their distance.
func (c *Core) probeDue(n *neighbour) bool {
	h := &n.hop
	wanted := h.probeBytes > 0 || n.link.bulk.weak && h.inFlight() == 0
	return wanted && (!h.suspect() || n.heardAt > h.handedAt) && c.reached(h.handedAt.Add(2*c.patience()))
}

func (c *Core) hasDatagram(n *neighbour) bool {
	h := &n.hop
	if h.owed > 0 && n.link.up && c.reached(h.confirmAt) {
		return true
	}
	return n.usable && n.link.up && h.inFlight() < confirmWindow && (c.probeDue(n) || h.queue.length > 0 && c.reached(h.queue.dueAt(c.admits(n))))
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
			c.load.airHeld += n.base.of(len(c.writer.Bytes()))
			n.hop.handed, n.hop.handedAt, n.hop.dueSince = n.hop.handed+1, now, now
			return append(buffer, c.writer.Bytes()...)
		}
	}
	n.hop.announced = false
	return nil
}

func (c *Core) writeDatagram(n *neighbour) {
	h := &n.hop
	probing := c.probeDue(n)
	if n.link.bulk.weak && probing {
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
	h.queueTime = 0
	if due := h.queue.lanes[rankLive].sendAt; c.busy() > 0 && h.queue.holds(1<<rankLive) && due > max(n.link.upAt, h.struckAt) {
		h.queueTime = max(c.now.Sub(due), 0)
	}
	transit := (n.base.of(0) + n.share.delay.at(c.now)) / 2
	if filled := c.fill(&h.queue, c.admits(n), transit); filled.bytes > 0 || probing {
		c.launch(n, filled, probing)
	}
}

// launch ends the datagram being written, and makes it a flight.
func (c *Core) launch(n *neighbour, filled filling, probing bool) {
	h := &n.hop
	f := h.flight(h.unused)
	*f = flight{
		datagram: h.handed + 1, packets: filled.unconfirmed, sentAt: c.now, lostAt: never, unsettled: true,
		judged: filled.unconfirmed.length > 0 || probing, spare: filled.spareBytes > 0,
	}
	for p := f.packets.first; p != nil; p = p.next {
		f.asked, f.command = f.asked || p.Confirm, f.command || p.rank == rankCommand
	}
	if f.asked = f.asked && c.busy() < askBelow; f.asked {
		c.writer.Ask(h.unused)
	}
	if f.packets.length == 0 && probing {
		c.writer.Pad(h.probeBytes)
	}
	if f.bytes = len(c.writer.Bytes()); f.judged {
		f.bulkBit, h.probeBytes = n.link.bulk.send(f.bytes), 0
	}
	if f.spare {
		h.windows.spareAt, h.windows.spareBytes = c.now, filled.spareBytes
	}
	n.share.carry(c.now, filled.bytes)
	h.unused++
	c.wakeBy(c.overdueAt(n, f))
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
