package quicmodel

import (
	"slices"

	"github.com/quic-go/quic-go/quicvarint"
)

// queueDatagrams is quic-go's queue of 32, and the one in a blocked SendDatagram.
const queueDatagrams = 32 + 1

// probes is how many packets a probe timeout sends.
const probes = 2

// Flush sends what it can, and takes datagrams from the host while it has room.
// Call it when the host has a new one.
func (c *Conn) Flush() {
	s := &c.sender
	for c.state == open {
		for len(s.queue) < queueDatagrams {
			body := c.host.NextDatagram(c)
			if body == nil {
				break
			}
			s.queue = append(s.queue, body)
		}
		if c.receiver.ackAt > c.clock.Now() && (len(s.queue) == 0 || !s.canSend()) {
			break
		}
		c.send(false)
	}
	if c.state != closed {
		c.timer.SetBy(c.deadline())
	}
}

// send sends one packet. A probe ignores the congestion window.
func (c *Conn) send(probe bool) {
	s, now := &c.sender, c.clock.Now()
	s.last++
	p := &Packet{Bytes: headerBytes, Purpose: Ack, from: c, number: s.last}
	// quic-go does not let an ACK that is not yet due ride with a datagram.
	if c.receiver.ackAt <= now {
		p.hasAck, p.ack = true, c.receiver.take(now)
		p.Bytes += p.ack.bytes()
	}
	if probe || s.canSend() {
		s.pack(p)
	}
	switch {
	case len(p.Datagrams) > 0:
		p.Purpose, p.eliciting = Datagrams, true
	case probe:
		p.Purpose, p.eliciting, p.Bytes = Ping, true, p.Bytes+2 // padded to the least size
	case s.acksInARow == pingAfterAcks:
		p.eliciting, p.Bytes = true, p.Bytes+1
	}
	if s.acksInARow++; p.eliciting {
		s.acksInARow = 0
		s.track(now, p)
	}
	if p.Purpose != Ping || p.hasAck || c.host.RepeatGap() == 0 {
		c.host.Transmit(c, p)
	}
}

// pack moves datagrams into p. All but the last state their length.
func (s *sender) pack(p *Packet) {
	p.Datagrams = p.first[:0]
	lengthBytes := 0
	for _, body := range s.queue {
		size := lengthBytes + 1 + len(body)
		if p.Bytes+size > maxPacketBytes {
			break
		}
		p.Datagrams, p.Bytes, lengthBytes = append(p.Datagrams, body), p.Bytes+size, quicvarint.Len(uint64(len(body)))
	}
	s.queue = slices.Delete(s.queue, 0, len(p.Datagrams))
}

// probe acts on a probe timeout. quic-go gives up one packet for each probe
// that has a datagram to carry, and all of them for one that has none.
func (c *Conn) probe() {
	s := &c.sender
	s.timeouts++
	s.last++ // a gap draws an ACK at once
	for range probes {
		if len(s.queue) == 0 {
			s.forget(len(s.flights))
		} else {
			s.forget(min(1, len(s.flights)))
		}
		c.send(true)
	}
}
