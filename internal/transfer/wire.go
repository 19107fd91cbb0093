package transfer

import (
	"encoding/binary"

	"github.com/mavmesh/mavmesh/mavlink"
)

// A payload's first byte is its type and its version.
const (
	typeBatch = 5
	typeAck   = 0x15
)

const (
	// batchHeader leaves room in a packet for ten LOG_DATA.
	batchHeader = 10
	ackHeader   = 9
	// maxSpan batches may follow the oldest that is not acknowledged.
	maxSpan   = 248
	probeMark = 255
	// maxFrames bounds what a batch unpacks to.
	maxFrames = 64
	// A stream's numbers start at random below firstNumbers, so they also name it.
	firstNumbers = 1 << 47
)

// A stamp is the sender's clock in ms, made odd. It asks for an acknowledgement,
// which repeats it. Zero asks for none.
type stamp uint16

// A batch is
//
//	type (1) | base (6) | number less base, or probeMark (1) | stamp (2) | packed frames
type batch struct {
	// base is the oldest number that the sender still has.
	base, number uint64
	// A probe has no number and no frames, and only asks.
	probe  bool
	stamp  stamp
	frames []mavlink.Frame
}

// An ack is
//
//	type (1) | next (6) | stamp (2) | a bit for each batch from next on that has arrived
type ack struct {
	// next is the first batch that has not been passed on.
	next    uint64
	stamp   stamp
	arrived []byte
}

// IsBatch reports whether a payload is for [Receiver.Receive].
func IsBatch(payload []byte) bool { return len(payload) > 0 && payload[0] == typeBatch }

// IsAck reports whether a payload is for [Sender.Receive].
func IsAck(payload []byte) bool { return len(payload) > 0 && payload[0] == typeAck }

func appendNumber(b []byte, n uint64) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint16(b, uint16(n>>32)), uint32(n))
}

func parseNumber(b []byte) uint64 {
	return uint64(binary.BigEndian.Uint16(b))<<32 | uint64(binary.BigEndian.Uint32(b[2:]))
}

func (b batch) encode() []byte {
	offset := byte(b.number - b.base)
	if b.probe {
		offset = probeMark
	}
	payload := append(appendNumber(append(make([]byte, 0, batchHeader+sizeOf(b.frames)), typeBatch), b.base), offset)
	payload = binary.BigEndian.AppendUint16(payload, uint16(b.stamp))
	var previous mavlink.Frame
	for _, f := range b.frames {
		payload, previous = appendPacked(payload, previous, f), f
	}
	return payload
}

// putStamp changes that of an encoded batch.
func putStamp(payload []byte, s stamp) { binary.BigEndian.PutUint16(payload[8:], uint16(s)) }

// parseBatch returns frames that may point into the payload.
func parseBatch(payload []byte) (b batch, ok bool) {
	if len(payload) < batchHeader {
		return batch{}, false
	}
	offset := payload[7]
	b = batch{base: parseNumber(payload[1:]), probe: offset == probeMark, stamp: stamp(binary.BigEndian.Uint16(payload[8:]))}
	b.number = b.base + uint64(offset)
	var f mavlink.Frame
	for rest := payload[batchHeader:]; len(rest) > 0; {
		if f, rest, ok = cutPacked(rest, f); !ok || len(b.frames) == maxFrames {
			return batch{}, false
		}
		b.frames = append(b.frames, f)
	}
	return b, b.probe || offset < maxSpan
}

func (a ack) encode() []byte {
	return append(binary.BigEndian.AppendUint16(appendNumber([]byte{typeAck}, a.next), uint16(a.stamp)), a.arrived...)
}

func parseAck(payload []byte) (ack, bool) {
	if len(payload) < ackHeader {
		return ack{}, false
	}
	return ack{parseNumber(payload[1:]), stamp(binary.BigEndian.Uint16(payload[7:])), payload[ackHeader:]}, true
}

func sizeOf(frames []mavlink.Frame) (size int) {
	for _, f := range frames {
		size += len(f)
	}
	return size
}
