package quicmodel

import (
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/event"
)

// quic-go's Reno.
const (
	firstWindow = 32 * maxPacketBytes
	minWindow   = 2 * maxPacketBytes
	cutback     = 0.7
	burstBytes  = 3 * maxPacketBytes

	maxProbeTimeout = time.Minute
)

// A sender is the loss recovery and congestion control of RFC 9002.
type sender struct {
	queue      [][]byte
	last       number
	acksInARow int
	// datagrams counts those sent, and unacked lists those that no ACK has reached.
	datagrams int
	unacked   []sentDatagram

	flights   []flight // oldest first
	inFlight  int      // bytes
	sentAt    time.Duration
	timeouts  int
	roundTrip roundTrip

	window, threshold int // bytes
	acked             int // packets since the window last grew
	// cutAt is the last packet sent before the window was last cut.
	cutAt number
}

// A flight is a packet that awaits its acknowledgement.
type flight struct {
	number number
	bytes  int
	sentAt time.Duration
}

type sentDatagram struct {
	n      int
	packet flight
}

func newSender() sender { return sender{window: firstWindow, threshold: math.MaxInt} }

func (s *sender) canSend() bool { return s.inFlight < s.window }

func (s *sender) track(now time.Duration, p *Packet) {
	s.flights = append(s.flights, flight{p.number, p.Bytes, now})
	s.inFlight, s.sentAt = s.inFlight+p.Bytes, now
	for range p.Datagrams {
		s.datagrams++
		s.unacked = append(s.unacked, sentDatagram{s.datagrams, flight{p.number, p.Bytes, now}})
	}
}

// report tells the host what an ACK covers, as a trace of quic-go does: even
// packets that a probe timeout gave up.
func (c *Conn) report(a ack) {
	s := &c.sender
	var last flight
	for len(s.unacked) > 0 && s.unacked[0].packet.number <= a.largest {
		datagram := s.unacked[0]
		if s.unacked = s.unacked[1:]; a.covers(datagram.packet.number) {
			last = datagram.packet
			c.host.Acknowledged(c, datagram.n)
		}
	}
	if last.number == a.largest && c.state == open {
		c.host.Measured(c, last.bytes, c.clock.Now()-last.sentAt-a.delay)
	}
}

// forget drops the oldest flights.
func (s *sender) forget(count int) {
	for _, f := range s.flights[:count] {
		s.inFlight -= f.bytes
	}
	s.flights = slices.Delete(s.flights, 0, count)
}

func (s *sender) probeAt() time.Duration {
	if len(s.flights) == 0 {
		return event.Never
	}
	const maxDoublings = 12 // beyond maxProbeTimeout, short of overflow
	return s.sentAt + min(s.roundTrip.probeTimeout()<<min(s.timeouts, maxDoublings), maxProbeTimeout)
}

// acknowledge settles every flight up to the largest: with no reordering, one
// that has not arrived by then is lost.
func (s *sender) acknowledge(now time.Duration, a ack) {
	settled := 0
	for ; settled < len(s.flights) && s.flights[settled].number <= a.largest; settled++ {
		f := s.flights[settled]
		if f.number == a.largest {
			s.roundTrip.add(now-f.sentAt, a.delay)
		}
		switch recovering := f.number <= s.cutAt; {
		case a.covers(f.number):
			if s.timeouts = 0; !recovering {
				s.grow()
			}
		case !recovering:
			s.window = max(int(float64(s.window)*cutback), minWindow)
			s.threshold, s.acked, s.cutAt = s.window, 0, s.last
		}
	}
	s.forget(settled)
}

// grow widens a window that is in use.
func (s *sender) grow() {
	slowStart := s.window < s.threshold
	if inUse := s.window-s.inFlight <= burstBytes || slowStart && s.inFlight > s.window/2; !inUse {
		return
	}
	if s.acked++; slowStart || s.acked >= s.window/maxPacketBytes {
		s.window, s.acked = s.window+maxPacketBytes, 0
	}
}

type roundTrip struct {
	measured               bool
	least, mean, deviation time.Duration
}

func (r *roundTrip) add(sample, ackDelay time.Duration) {
	if !r.measured {
		*r = roundTrip{measured: true, least: sample, mean: sample, deviation: sample / 2}
		return
	}
	if r.least = min(r.least, sample); sample-r.least >= ackDelay {
		sample -= ackDelay
	}
	r.deviation += ((r.mean - sample).Abs() - r.deviation) / 4
	r.mean += (sample - r.mean) / 8
}

func (r *roundTrip) probeTimeout() time.Duration {
	const granularity = time.Millisecond
	return r.mean + max(4*r.deviation, granularity) + maxAckDelay + granularity
}
