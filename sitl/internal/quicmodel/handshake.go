package quicmodel

import (
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/event"
)

// A step is a packet that opens or closes a connection. From hello to settled,
// each answers the one before, and is repeated until it is answered.
type step uint8

const (
	none step = iota
	hello
	welcome  // the acceptor's certificate; the dialler's end is then open
	finished // the dialler's certificate; the acceptor's end is then open
	done
	spareIDs
	settled
	farewell
)

var stepBytes = [...]int{hello: 1200, welcome: 1200, finished: 1200, done: 151, spareIDs: 55, settled: 31, farewell: closeBytes}

const (
	// firstRepeat is the probe timeout while no round trip has been measured.
	firstRepeat      = 200 * time.Millisecond
	handshakeTimeout = 2 * time.Second
)

// repeatedFinishedBytes is without the padding that the first one needs.
const repeatedFinishedBytes = 635

type handshake struct {
	sent     step
	sentAt   time.Duration
	wait     time.Duration
	repeatAt time.Duration
	// transit is how long the step that sent answers was on its way.
	transit time.Duration
}

// handshakeTimeout is twice as long at the acceptor, as on a real node.
func (c *Conn) handshakeTimeout() time.Duration {
	if c.state == accepting {
		return 2 * handshakeTimeout
	}
	return handshakeTimeout
}

// Dial begins a connection. The host's Opened or Closed answers it.
func Dial(clock *event.Queue, host Host, peer int) *Conn {
	c := newConn(clock, host, peer, dialling)
	c.sendStep(hello)
	c.Flush()
	return c
}

func (c *Conn) receiveStep(p *Packet) {
	h, now := &c.handshake, c.clock.Now()
	if p.step < h.sent {
		if h.sent == settled {
			c.transmitStep(settled) // only a repeated question shows that it was lost
		}
		return
	}
	if p.step == h.sent+1 && p.step != hello && h.repeatAt != event.Never {
		c.sender.roundTrip.add(now-p.sentAt+p.transit, 0)
	}
	if p.step == settled {
		h.repeatAt = event.Never
		return
	}
	h.transit = now - p.sentAt
	c.sendStep(p.step + 1)
	if p.step == welcome || p.step == finished {
		c.state = open
		c.host.Opened(c)
	}
}

func (c *Conn) sendStep(s step) {
	h := &c.handshake
	h.sent, h.sentAt, h.wait = s, c.clock.Now(), firstRepeat
	if s > welcome {
		h.wait = c.sender.roundTrip.probeTimeout()
	}
	if h.repeatAt = c.clock.Now() + h.wait; s == settled {
		h.repeatAt = event.Never
	}
	c.transmitStep(s)
}

func (c *Conn) repeatStep() {
	h := &c.handshake
	h.wait = min(2*h.wait, maxProbeTimeout)
	h.repeatAt = c.clock.Now() + h.wait
	for range probes {
		if c.clock.Now()-h.sentAt < c.host.RepeatGap() {
			return
		}
		h.sentAt = c.clock.Now()
		p := c.stepPacket(h.sent)
		if p.step == finished {
			p.Bytes = repeatedFinishedBytes
		}
		c.host.Transmit(c, p)
	}
}

func (c *Conn) transmitStep(s step) { c.host.Transmit(c, c.stepPacket(s)) }

func (c *Conn) stepPacket(s step) *Packet {
	return &Packet{Bytes: stepBytes[s], Purpose: Handshake, from: c, step: s, sentAt: c.clock.Now(), transit: c.handshake.transit}
}
