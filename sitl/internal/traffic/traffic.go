// Package traffic turns a scenario's flows into packets, and scores what
// arrives. Virtual and real time share it, so their figures mean the same.
package traffic

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
)

// The two deadlines that delivery is taken at. The longer is a live packet's
// lifetime, unless the scenario asks for real ones.
const (
	Prompt   = time.Second
	Lifetime = time.Minute
)

// never is the arrival of a packet that has not arrived.
const never time.Duration = math.MaxInt64

// A Send is one packet of a flow.
type Send struct {
	At   time.Duration
	Flow *scenario.Flow

	stream  *stream
	arrival time.Duration
}

// A Ledger is every packet of a run, and its fate. It is not safe for concurrent use.
type Ledger struct {
	// Sends is in order of time. A packet's number is its index.
	Sends []Send

	streams []*stream
	end     time.Duration
	// next is the number after that of the latest call of Send.
	next int
	// sent, delivered and hops are of periodic packets, and payloadBytes of all.
	sent, delivered    int
	hops, payloadBytes int64
}

// NewLedger lists the packets that a valid scenario sends.
func NewLedger(s *scenario.Scenario) *Ledger {
	l, flows := &Ledger{end: s.Duration}, s.AllFlows()
	streams := newStreamMaker(s)
	for i := range flows {
		f := &flows[i]
		if !f.Continues {
			l.streams = append(l.streams, streams.make(f))
		}
		own := l.streams[len(l.streams)-1]
		if l.list(f, own); own.class == scenario.Bulk {
			back := &scenario.Flow{From: f.To, To: f.From, Bytes: receiptBytes, Rate: f.Rate, Start: f.Start, Stop: f.Stop, Class: receipts}
			answers := streams.make(back)
			answers.window = own.window
			l.list(back, answers)
		}
	}
	slices.SortStableFunc(l.Sends, func(a, b Send) int { return cmp.Compare(a.At, b.At) })
	return l
}

func (l *Ledger) list(f *scenario.Flow, own *stream) {
	own.stop = f.Stop
	for n, at := 1.0, f.Start; at < min(f.Stop, l.end); n++ {
		l.Sends = append(l.Sends, Send{at, f, own, never})
		at = f.Start + time.Duration(math.Round(n*1e9/f.Rate))
	}
}

// Truncate ends a run early, and forgets the packets that it stopped short of.
func (l *Ledger) Truncate(end time.Duration) { l.Sends, l.end = l.Sends[:l.next], end }

// Send must be called for each number in turn, at its time. It returns the
// packet, with its payload in buffer if that has room, or false for a bulk
// packet that finds no room in its window, or a receipt that is not due.
func (l *Ledger) Send(number int, buffer []byte) (meshnet.Packet, bool) {
	l.next = number + 1
	send := &l.Sends[number]
	switch s := send.stream; {
	case s.periodic():
		l.sent++
	case s.class == scenario.Bulk && !s.window.admit(send), s.class == receipts && !s.window.sendReceipt(send.At):
		return meshnet.Packet{}, false
	}
	return l.packet(number, buffer), true
}

func (l *Ledger) packet(number int, buffer []byte) meshnet.Packet {
	send := l.Sends[number]
	p := send.stream.header
	p.Payload = binary.BigEndian.AppendUint32(buffer[:0], uint32(number))
	p.Payload = append(p.Payload, make([]byte, send.Flow.Bytes-scenario.MinBytes)...)
	return p
}

// Arrive records a payload that a node received. Only a packet's first arrival
// at its own destination counts.
func (l *Ledger) Arrive(now time.Duration, node, hops int, payload []byte) {
	if len(payload) < scenario.MinBytes {
		return
	}
	number := binary.BigEndian.Uint32(payload)
	if int64(number) >= int64(len(l.Sends)) {
		return
	}
	send := &l.Sends[number]
	if send.arrival != never || send.Flow.To != node || now-send.At > Lifetime {
		return
	}
	send.arrival = now
	switch s := send.stream; {
	case s.periodic():
		l.delivered, l.hops = l.delivered+1, l.hops+int64(hops)
	case s.class == scenario.Bulk:
		s.window.sinceReceipt++
	case s.class == receipts:
		s.window.receiveReceipt(send.At)
		return // it is no payload
	}
	l.payloadBytes += int64(len(payload))
}

// Counts returns the live and vital packets sent and delivered so far.
func (l *Ledger) Counts() (sent, delivered int) { return l.sent, l.delivered }
