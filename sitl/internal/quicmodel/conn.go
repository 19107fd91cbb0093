// Package quicmodel is what a mesh link costs on the air and how it stalls, in
// virtual time: the packets that quic-go would send, by size and moment, with no
// cryptography. Sizes and timers come from traces of real nodes. It leaves out
// pacing, and expects a radio that loses packets but never reorders them.
package quicmodel

import (
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/event"
)

const (
	maxPacketBytes = 1200
	// headerBytes is a short header with a 4-byte connection id, and the cipher's tag.
	headerBytes = 1 + 4 + 2 + 16
	closeBytes  = headerBytes + 3
)

// A Purpose is why a packet was sent.
type Purpose uint8

// The purposes.
const (
	Datagrams Purpose = iota
	Ack
	// Ping is a probe after a loss.
	Ping
	// Handshake covers opening and closing.
	Handshake
)

// A Packet is one UDP payload.
type Packet struct {
	Bytes     int
	Purpose   Purpose
	Datagrams [][]byte

	from *Conn
	step step
	// A step's sentAt, and the transit of the one that it answers, give the
	// round trip that packet numbers would, even if either was a repeat.
	sentAt, transit time.Duration

	number number
	// eliciting is set if it must be acknowledged.
	eliciting bool
	hasAck    bool
	ack       ack
	first     [1][]byte // backs Datagrams, which seldom holds more
}

// A Host is the node at one end of connections. Its methods may call Close.
type Host interface {
	Transmit(c *Conn, p *Packet)
	// Opened reports a finished handshake, and Closed a connection or a dial
	// that has ended other than by Close.
	Opened(c *Conn)
	Closed(c *Conn)
	// NextDatagram returns a datagram that the Conn may keep, or nil.
	NextDatagram(c *Conn) []byte
	ReceiveDatagram(c *Conn, body []byte)
	// Acknowledged reports an ACK of the nth datagram, counted from 1.
	Acknowledged(c *Conn, n int)
	// Measured follows with the round trip of a packet, less the time for which the ACK was held.
	Measured(c *Conn, bytes int, trip time.Duration)
	// RepeatGap is that of the core, by which a real node's socket withholds packets.
	RepeatGap() time.Duration
}

type state uint8

const (
	dialling state = iota
	accepting
	open
	closed
)

// A Conn is one end of a connection.
type Conn struct {
	// Peer is the host's number for the other end.
	Peer int

	host  Host
	clock *event.Queue
	timer *event.Timer
	other *Conn // stands for the connection id
	state state

	heardAt time.Duration
	// closingUntil is how long it repeats its farewell to a peer that goes on sending.
	closingUntil time.Duration
	strays       uint

	handshake handshake
	sender    sender
	receiver  receiver
}

func newConn(clock *event.Queue, host Host, peer int, state state) *Conn {
	c := &Conn{Peer: peer, host: host, clock: clock, state: state, heardAt: clock.Now(), sender: newSender()}
	c.receiver.ackAt = event.Never
	c.timer = clock.NewTimer(c.expire)
	return c
}

// Receive passes a packet from a peer to its connection on a host, and begins
// one for a dial.
func Receive(host Host, peer int, p *Packet) {
	c := p.from.other
	if c == nil {
		if p.step != hello {
			return
		}
		c = newConn(p.from.clock, host, peer, accepting)
		c.other, p.from.other = p.from, c
	}
	if c.state == closed {
		// As quic-go does, it answers the 1st, 2nd, 4th, ... stray packet.
		if c.strays++; p.step != farewell && c.clock.Now() < c.closingUntil && c.strays&(c.strays-1) == 0 {
			c.transmitStep(farewell)
		}
		return
	}
	c.heardAt = c.clock.Now()
	switch {
	case p.step == farewell:
		c.fail()
	case p.step != none:
		c.receiveStep(p)
	case c.state == open:
		c.receivePacket(p)
	}
	c.Flush()
}

// Close tells the peer, if that gets through, and ends the connection.
func (c *Conn) Close() {
	if c.state != closed {
		c.transmitStep(farewell)
		c.closingUntil = c.clock.Now() + 3*c.sender.roundTrip.probeTimeout()
		c.end()
	}
}

func (c *Conn) end() {
	c.state, c.sender = closed, sender{}
	c.timer.Stop()
}

func (c *Conn) fail() {
	c.end()
	c.host.Closed(c)
}

// deadline returns when the connection next has something to do unprompted.
func (c *Conn) deadline() time.Duration {
	if c.state != open {
		return min(c.handshake.repeatAt, c.heardAt+c.handshakeTimeout())
	}
	return min(c.handshake.repeatAt, c.receiver.ackAt, c.sender.probeAt())
}

func (c *Conn) expire() {
	now := c.clock.Now()
	if c.state != open && now-c.heardAt >= c.handshakeTimeout() {
		c.fail()
		return
	}
	if now >= c.handshake.repeatAt {
		c.repeatStep()
	}
	if now >= c.sender.probeAt() {
		c.probe()
	}
	c.Flush()
}
