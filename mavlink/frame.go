// Package mavlink finds, checks and makes MAVLink 1 and 2 frames.
//
// A frame is kept as the bytes that arrived and only a copy is ever decoded, so
// signatures, padding, unknown extension fields and unknown dialects survive
// forwarding. Messages are those of gomavlib's "all" dialect.
package mavlink

import (
	"encoding/binary"
	"errors"

	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink/internal/dialect"
	"github.com/mavmesh/mavmesh/mavlink/internal/wire"
)

type (
	// A SystemID names a vehicle or a ground station.
	SystemID uint8
	// A ComponentID names a part of a system, such as its autopilot or a camera.
	ComponentID uint8
	// A MessageID names a message's definition. It has 24 bits.
	MessageID uint32
)

// A Frame is the original bytes of one whole frame. Get one from [ParseFrame],
// a [Parser] or an [Encoder]: its methods may panic on other bytes.
type Frame []byte

var (
	errNoHeader = errors.New("no MAVLink 1 or 2 header")
	errSize     = errors.New("not the size that its MAVLink header claims")
	errDamaged  = errors.New("damaged MAVLink frame")
	errUnknown  = errors.New("unknown MAVLink message")
)

// ParseFrame checks that b is exactly one frame, and returns it without copying.
// An unknown message must have a checksum that some definition could give.
// Signatures are not checked: that is for the ends, which hold the key.
func ParseFrame(b []byte) (Frame, error) {
	switch size := wire.FrameSize(b); {
	case size == 0:
		return nil, errNoHeader
	case size != len(b):
		return nil, errSize
	case !Frame(b).intact():
		return nil, errDamaged
	}
	return b, nil
}

// CutFrame is like [ParseFrame] for the first of several frames, and also returns the rest.
func CutFrame(b []byte) (f Frame, rest []byte, ok bool) {
	size := min(wire.FrameSize(b), len(b))
	f, err := ParseFrame(b[:size:size])
	return f, b[size:], err == nil
}

func (f Frame) intact() bool {
	end := wire.HeaderSize(f[0]) + int(f[1])
	checksum := binary.LittleEndian.Uint16(f[end:])
	if d := f.definition(); d != nil {
		// MAVLink 1 has a short header that noise often imitates, but its payloads have fixed sizes.
		sized := f.Version() == 2 || d.BaseSize <= int(f[1]) && int(f[1]) <= d.Size
		return sized && wire.Checksum(f[:end], d.Codec.CRCExtra()) == checksum
	}
	return wire.Attainable(f[:end], checksum)
}

// Version returns 1 or 2.
func (f Frame) Version() int {
	if f[0] == wire.MarkerV1 {
		return 1
	}
	return 2
}

// address returns the header from the sequence number on, which both versions lay out alike.
func (f Frame) address() []byte {
	if f.Version() == 1 {
		return f[2:]
	}
	return f[4:]
}

// Sequence returns the sender's count of its frames.
func (f Frame) Sequence() uint8 { return f.address()[0] }

// System returns the sender's system.
func (f Frame) System() SystemID { return SystemID(f.address()[1]) }

// Component returns the sender's component.
func (f Frame) Component() ComponentID { return ComponentID(f.address()[2]) }

// MessageID returns the id of the frame's message.
func (f Frame) MessageID() MessageID {
	if f.Version() == 1 {
		return MessageID(f[5])
	}
	return MessageID(f[7]) | MessageID(f[8])<<8 | MessageID(f[9])<<16
}

// Payload returns the payload as sent; MAVLink 2 may leave out its trailing zeros.
func (f Frame) Payload() []byte {
	start := wire.HeaderSize(f[0])
	end := start + int(f[1])
	return f[start:end:end]
}

// Signed reports whether the frame carries a signature.
func (f Frame) Signed() bool { return f.Version() == 2 && f[2]&wire.FlagSigned != 0 }

// SignedAt returns a signature's timestamp, or zero. A receiver that checks
// signatures takes a sender's frames only in rising order of it.
func (f Frame) SignedAt() uint64 {
	if !f.Signed() {
		return 0
	}
	const fromEnd, bits = 12, 48
	return binary.LittleEndian.Uint64(f[len(f)-fromEnd:]) & (1<<bits - 1)
}

// Known reports whether the message is in the dialect, so that its checksum was fully checked.
func (f Frame) Known() bool { return f.definition() != nil }

// Name returns the message's name, such as "GLOBAL_POSITION_INT", or "" if it is unknown.
func (f Frame) Name() string {
	if d := f.definition(); d != nil {
		return d.Name
	}
	return ""
}

// Decode returns a copy of the message, such as a *common.MessageAttitude.
// It fails only for an unknown message.
func (f Frame) Decode() (message.Message, error) {
	d := f.definition()
	if d == nil {
		return nil, errUnknown
	}
	// Reading as MAVLink 2 also accepts the MAVLink 1 senders that append extension fields.
	payload := f.paddedPayload()
	return d.Codec.Read(&message.MessageRaw{ID: uint32(f.MessageID()), Payload: payload[:]}, true)
}

func (f Frame) paddedPayload() (payload [wire.MaxPayload]byte) {
	copy(payload[:], f.Payload())
	return payload
}

func (f Frame) definition() *dialect.Definition { return dialect.Lookup(uint32(f.MessageID())) }
