package transfer

import (
	"bytes"

	"github.com/mavmesh/mavmesh/mavlink"
)

// A frame that is as long as the one before, and much like it, is packed as
// differenceMark, a bit for each byte, and the bytes that differ. That halves a list
// of parameters. Leaving a frame out never makes the rest longer than the whole was.
const differenceMark = 0

func maskSize(f mavlink.Frame) int { return (len(f) + 7) / 8 }

// packedSize takes nil for the frame before the first.
func packedSize(previous, f mavlink.Frame) int {
	if len(previous) != len(f) {
		return len(f)
	}
	size := 1 + maskSize(f)
	for i := range f {
		if f[i] != previous[i] {
			size++
		}
	}
	return min(size, len(f))
}

func appendPacked(b []byte, previous, f mavlink.Frame) []byte {
	if packedSize(previous, f) == len(f) {
		return append(b, f...)
	}
	mask := len(b) + 1
	b = append(append(b, differenceMark), make([]byte, maskSize(f))...)
	for i := range f {
		if f[i] != previous[i] {
			b[mask+i/8] |= 1 << (i % 8)
			b = append(b, f[i])
		}
	}
	return b
}

// cutPacked takes a b that is not empty.
func cutPacked(b []byte, previous mavlink.Frame) (f mavlink.Frame, rest []byte, ok bool) {
	if b[0] != differenceMark || len(b) <= maskSize(previous) {
		return mavlink.CutFrame(b)
	}
	f, mask, rest := bytes.Clone(previous), b[1:], b[1+maskSize(previous):]
	for i := range f {
		if !hasBit(mask, i) {
			continue
		}
		if len(rest) == 0 {
			return nil, nil, false
		}
		f[i], rest = rest[0], rest[1:]
	}
	f, err := mavlink.ParseFrame(f)
	return f, rest, err == nil
}

func hasBit(bits []byte, i int) bool { return i/8 < len(bits) && bits[i/8]>>(i%8)&1 != 0 }
