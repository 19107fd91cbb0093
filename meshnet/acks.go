package meshnet

import (
	"context"
	"sync"
	"time"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/qlog"
	"github.com/quic-go/quic-go/qlogwriter"

	"github.com/mavmesh/mavmesh/meshnet/internal/core"
)

// maxUnacknowledged is well over the datagrams that the core awaits word of.
const maxUnacknowledged = 256

// ackTrace learns from a connection's trace which datagrams QUIC's own ACKs
// cover. quic-go tells that in no other way, and it saves the air a
// confirmation, and that confirmation's ACK, for every datagram.
type ackTrace struct {
	mutex sync.Mutex
	// waiting is the datagrams sent and not acknowledged, oldest first.
	waiting []sentDatagram
	sent    core.DatagramNumber
	notify  func(core.DatagramNumber)
	measure func(bytes int, trip time.Duration)
}

type sentDatagram struct {
	number core.DatagramNumber
	packet qlog.PacketNumber
	bytes  int // of that packet
	at     time.Time
}

func newAckTrace(context.Context, bool, quic.ConnectionID) qlogwriter.Trace { return new(ackTrace) }

// watchAcks must be called before the first datagram is sent. QUIC's own
// goroutine calls notify for each datagram, and then measure with their round trip.
func watchAcks(conn *quic.Conn, notify func(core.DatagramNumber), measure func(bytes int, trip time.Duration)) {
	r := conn.QlogTrace().(*ackTrace)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.notify, r.measure = notify, measure
}

func (r *ackTrace) AddProducer() qlogwriter.Recorder { return r }
func (*ackTrace) SupportsSchemas(string) bool        { return false }
func (*ackTrace) Close() error                       { return nil }

func (r *ackTrace) RecordEvent(event qlogwriter.Event) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	switch e := event.(type) {
	case qlog.PacketSent:
		for _, frame := range e.Frames {
			if _, isDatagram := frame.Frame.(*qlog.DatagramFrame); isDatagram { // they leave in order, once each
				r.sent++
				r.waiting = append(r.waiting[max(len(r.waiting)-maxUnacknowledged, 0):], sentDatagram{r.sent, e.Header.PacketNumber, e.Raw.Length, time.Now()})
			}
		}
	case qlog.DatagramDropped:
		if e.Direction == qlog.DirectionSending { // it did not fit beside a handshake packet
			r.sent++
		}
	case qlog.PacketReceived:
		for _, frame := range e.Frames {
			if ack, isAck := frame.Frame.(*qlog.AckFrame); isAck && e.Header.PacketType == qlog.PacketType1RTT {
				r.acknowledge(ack)
			}
		}
	}
}

// acknowledge also forgets the datagrams that a later one has overtaken.
func (r *ackTrace) acknowledge(ack *qlog.AckFrame) {
	const reorderPackets = 3 // RFC 9002, section 6.1.1
	kept := r.waiting[:0]
	var largest sentDatagram // an ACK says how long it was held for its largest packet only
	for _, datagram := range r.waiting {
		if ack.AcksPacket(datagram.packet) {
			if r.notify(datagram.number); datagram.packet == ack.LargestAcked() {
				largest = datagram
			}
		} else if datagram.packet+reorderPackets > ack.LargestAcked() {
			kept = append(kept, datagram)
		}
	}
	if r.waiting = kept; largest.number != 0 {
		r.measure(largest.bytes, max(time.Since(largest.at)-ack.DelayTime, 0))
	}
}
