package transfer

import (
	"maps"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
)

const (
	ackLifetime = 2 * time.Second
	maxReplies  = 256
)

// A Receiver is a gateway's end of one vehicle's stream. It takes the stream up
// wherever the vehicle says that it stands. The zero value is ready for use.
type Receiver struct {
	next uint64
	// held are less than maxSpan after next.
	held   map[uint64]heldBatch
	newest report.Mark
	// owed is the stamp to acknowledge, or zero.
	owed stamp
	// replies are the latest parameters that came outside the stream.
	replies []reply
}

type heldBatch struct {
	batch
	packet meshnet.Delivery
}

type reply struct {
	item
	mark report.Mark
}

// Receive takes a packet that [IsBatch] accepts, keeps its payload, and reports
// whether it is well formed.
func (r *Receiver) Receive(d meshnet.Delivery) bool {
	b, ok := parseBatch(d.Payload)
	if !ok {
		return false
	}
	if isNewest := r.newest.Advance(d); r.held == nil || b.base > r.next || r.next-b.base > maxSpan {
		if r.held != nil && !isNewest {
			return true // it is from long ago, or from an earlier stream
		}
		r.next, r.held, r.owed = b.base, map[uint64]heldBatch{}, 0
	}
	if !b.probe && b.number >= r.next {
		r.held[b.number] = heldBatch{b, d}
	} else if b.stamp != 0 {
		r.owed = b.stamp
	}
	return true
}

// NoteReply takes each frame that the vehicle has sent outside the stream.
func (r *Receiver) NoteReply(d meshnet.Delivery, f mavlink.Frame) {
	if it := itemOf(f); it.isParameter() {
		r.replies = append(r.replies[max(len(r.replies)+1-maxReplies, 0):], reply{it, report.MarkOf(d)})
	}
}

// Ready reports whether the next batch has arrived.
func (r *Receiver) Ready() bool {
	_, ok := r.held[r.next]
	return ok
}

// Next returns the frames of a batch that is [Receiver.Ready], and its packet. It
// leaves out, and counts, the parameters that a newer value has overtaken.
func (r *Receiver) Next() (frames []mavlink.Frame, packet meshnet.Delivery, overtaken int) {
	h := r.held[r.next]
	delete(r.held, r.next)
	if r.next++; h.stamp != 0 {
		r.owed = h.stamp
	}
	frames = slices.DeleteFunc(h.frames, func(f mavlink.Frame) bool {
		it := itemOf(f)
		return it.isParameter() && slices.ContainsFunc(r.replies, func(newer reply) bool { return newer.item == it && !newer.mark.Advance(h.packet) })
	})
	return frames, h.packet, len(h.frames) - len(frames)
}

// Ack returns the acknowledgement that is due, if any, for the caller to address.
// A batch that waits only for Next is not answered yet, which slows the vehicle.
func (r *Receiver) Ack() (meshnet.Packet, bool) {
	if !r.Ready() {
		for _, number := range slices.Sorted(maps.Keys(r.held)) {
			if h := r.held[number]; h.stamp != 0 {
				r.owed, h.stamp = h.stamp, 0
				r.held[number] = h
			}
		}
	}
	if r.owed == 0 {
		return meshnet.Packet{}, false
	}
	a := ack{next: r.next, stamp: r.owed}
	for number := range r.held {
		i := int(number - r.next)
		a.arrived = append(a.arrived, make([]byte, max(i/8+1-len(a.arrived), 0))...)
		a.arrived[i/8] |= 1 << (i % 8)
	}
	r.owed = 0
	return meshnet.Packet{Class: meshnet.Command, Control: true, Confirm: true, Lifetime: ackLifetime, Payload: a.encode()}, true
}
