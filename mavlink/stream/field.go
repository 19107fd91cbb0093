package stream

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/internal/dialect"
)

// copyField copies one field of a known message into zeroed dst, without decoding
// the rest. It returns the field's size.
func copyField(dst []byte, f mavlink.Frame, name string) int {
	field, _ := dialect.Lookup(uint32(f.MessageID())).Field(name)
	payload := f.Payload()
	value := payload[min(field.Offset, len(payload)):min(field.Offset+field.Size(), len(payload))]
	if field.Kind == dialect.Text {
		value, _, _ = bytes.Cut(value, []byte{0})
	}
	copy(dst, value)
	return field.Size()
}

// number returns an integer field of a known message, as unsigned.
func number(f mavlink.Frame, name string) uint64 {
	var b [8]byte
	copyField(b[:], f, name)
	return binary.LittleEndian.Uint64(b[:])
}

// float returns a float field of a known message.
func float(f mavlink.Frame, name string) float32 {
	return math.Float32frombits(uint32(number(f, name)))
}
