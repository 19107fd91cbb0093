package wire

import "encoding/binary"

const (
	clockBytes = 4
	askBytes   = 4
)

// A Writer fills one body at a time in a buffer of its own.
type Writer struct {
	body     []byte
	previous Packet
	scratch  []byte
}

// Reset begins a body.
func (w *Writer) Reset(clock Clock) {
	w.body = be.AppendUint32(w.body[:0], uint32(clock))
	w.previous = Packet{}
}

// Empty reports whether the body has no frame yet.
func (w *Writer) Empty() bool { return len(w.body) == clockBytes }

// Bytes returns the body, which is valid until the next Reset.
func (w *Writer) Bytes() []byte { return w.body }

// Room returns how many more bytes of frames fit.
func (w *Writer) Room() int { return MaxBody - askBytes - len(w.body) }

// keep accepts a longer body if an Ask would still fit.
func (w *Writer) keep(longer []byte) bool {
	if len(longer) > MaxBody-askBytes {
		w.body = longer[:len(w.body)] // keeps a grown buffer
		return false
	}
	w.body = longer
	return true
}

// Packet adds a packet and reports whether it fitted.
func (w *Writer) Packet(p *Packet) bool {
	if !w.keep(appendPacket(w.body, p, &w.previous)) {
		return false
	}
	w.previous = *p
	return true
}

// Message adds a message and reports whether it fitted.
func (w *Writer) Message(m Message) bool {
	b := binary.AppendUvarint(append(w.body, byte(FrameMessage)), uint64(4+len(m.Payload)))
	return w.keep(append(be.AppendUint32(b, uint32(m.Strategy)), m.Payload...))
}

// Beacon adds a beacon, which must come first so that it fits.
func (w *Writer) Beacon(beacon *Beacon) {
	w.scratch = appendBeacon(w.scratch[:0], beacon)
	w.body = appendSized(append(w.body, byte(FrameBeacon)), w.scratch)
}

// Confirmation adds a confirmation, which must come first so that it fits.
func (w *Writer) Confirmation(c Confirmation) {
	w.body = append(w.body, byte(FrameConfirmation), 6)
	w.body = be.AppendUint32(be.AppendUint16(w.body, uint16(c.Latest)), c.Earlier)
}

// Ask asks the receiver to confirm this body. One always fits.
func (w *Writer) Ask(seq DatagramSeq) {
	w.body = be.AppendUint16(append(w.body, byte(FrameAsk), 2), uint16(seq))
}

// Pad ends the body by filling it up to size.
func (w *Writer) Pad(size int) {
	for len(w.body) < min(size, MaxBody) {
		w.body = append(w.body, byte(framePadding))
	}
}
