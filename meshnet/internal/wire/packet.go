package wire

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// MaxPayload leaves room in a body for a packet's header and a confirmation.
	MaxPayload = 1100
	// MaxPacketHeader is the most that a body needs for a packet besides its payload.
	MaxPacketHeader = 19
	// MaxLifetime is the longest that a packet can live.
	MaxLifetime = 60 * time.Second

	lifetimeUnit = 250 * time.Millisecond
)

// A Class is a packet's place in every queue.
type Class uint8

// The classes. Their order of sending is Command, Vital, Live, Record, Bulk.
const (
	Command Class = iota
	Live
	Record
	Vital
	Bulk
	ClassCount
)

// classBits writes Vital and Bulk as Live and Record with a flag, which the
// first release ignores.
var classBits = [ClassCount]byte{Command: 0, Live: 1, Record: 2, Vital: 1 | flagVariant, Bulk: 2 | flagVariant}

// classOf returns ClassCount for bits that name no class.
func classOf(flags byte) Class {
	switch class := Class(flags & classMask); {
	case class > Record:
		return ClassCount
	case flags&flagVariant == 0 || class == Command:
		return class
	case class == Live:
		return Vital
	}
	return Bulk
}

// A Kind marks packets of one source of which only the newest matters. Zero
// marks a packet that no other replaces.
type Kind uint16

// A Packet crosses the mesh from a source to a destination.
type Packet struct {
	Class Class
	// Confirm asks every hop to confirm the packet.
	Confirm bool
	// Fallback keeps the packet on the fallback's routes once it took one, as
	// alternating between two sets of routes could loop.
	Fallback bool
	// Control marks a packet between the nodes themselves, which travels by the
	// fallback and is delivered apart.
	Control bool

	Source, Destination strategies.NodeID
	Seq                 Seq
	// Hops counts the links crossed before this one.
	Hops          uint8
	Age, Lifetime time.Duration
	Kind          Kind
	Payload       []byte
}

const (
	classMask    = 0x03
	flagConfirm  = 0x04
	flagFallback = 0x08
	flagFollows  = 0x10 // the path is that of the packet before, and Seq is the next
	flagControl  = 0x20
	flagVariant  = 0x40
)

func (p *Packet) follows(previous *Packet) bool {
	return p.Source == previous.Source && p.Destination == previous.Destination &&
		p.Seq == previous.Seq+1 && p.Hops == previous.Hops && p.Lifetime == previous.Lifetime
}

func appendPacket(b []byte, p, previous *Packet) []byte {
	flags := byte(FramePacket) | classBits[p.Class]
	if p.Confirm {
		flags |= flagConfirm
	}
	if p.Fallback {
		flags |= flagFallback
	}
	if p.Control {
		flags |= flagControl
	}
	if p.follows(previous) {
		b = append(b, flags|flagFollows)
	} else {
		b = append(b, flags)
		b = be.AppendUint16(b, uint16(p.Source))
		b = be.AppendUint16(b, uint16(p.Destination))
		b = be.AppendUint32(b, uint32(p.Seq))
		b = append(b, p.Hops, byte((p.Lifetime+lifetimeUnit-1)/lifetimeUnit))
	}
	b = binary.AppendUvarint(b, uint64(p.Age.Round(time.Millisecond).Milliseconds()))
	b = binary.AppendUvarint(b, uint64(p.Kind))
	return appendSized(b, p.Payload)
}

// parsePacket overwrites p, which holds the packet before, if there was one.
func parsePacket(c *cursor, flags byte, p *Packet) {
	p.Class = classOf(flags)
	p.Confirm = flags&flagConfirm != 0
	p.Fallback = flags&flagFallback != 0
	p.Control = flags&flagControl != 0
	if flags&flagFollows != 0 {
		p.Seq++
	} else {
		p.Source = strategies.NodeID(c.uint16())
		p.Destination = strategies.NodeID(c.uint16())
		p.Seq = Seq(c.uint32())
		p.Hops = c.byte()
		p.Lifetime = time.Duration(c.byte()) * lifetimeUnit
	}
	p.Age = time.Duration(c.uvarint(math.MaxUint16)) * time.Millisecond
	p.Kind = Kind(c.uvarint(math.MaxUint16))
	p.Payload = c.sized(MaxPayload)
	c.require(p.Source != 0 && p.Class < ClassCount && p.Lifetime <= MaxLifetime)
}
