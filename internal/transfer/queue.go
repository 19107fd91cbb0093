package transfer

import (
	"slices"

	"github.com/mavmesh/mavmesh/mavlink"
)

// laneLimits are in bytes. That of logs is reached only by one that cannot be
// asked for in pieces.
var laneLimits = [laneCount]int{lists: 1 << 20, files: 1 << 20, logs: 8 << 20, liveLogs: 1 << 20}

// maxSearched frames are searched for one that a new frame replaces. No list is longer.
const maxSearched = 4096

// A queue is the frames that wait in one lane.
type queue struct {
	frames []mavlink.Frame
	bytes  int
	// overflowed lasts until half is free again: a station fills one long gap much
	// sooner than many short ones.
	overflowed bool
}

func (q *queue) push(f mavlink.Frame, limit int, drops *drops) {
	if it := itemOf(f); it != (item{}) {
		for i := max(len(q.frames)-maxSearched, 0); i < len(q.frames); i++ {
			if itemOf(q.frames[i]) != it {
				continue
			}
			drops.replaced++
			q.bytes -= len(q.frames[i])
			if !f.Signed() { // it keeps the place, so a list that is asked for again and again still ends
				q.frames[i], q.bytes = f, q.bytes+len(f)
				return
			}
			q.frames = slices.Delete(q.frames, i, i+1)
			break
		}
	}
	if q.overflowed = q.bytes+len(f) > limit || q.overflowed && q.bytes > limit/2; q.overflowed {
		drops.full++
		return
	}
	q.frames, q.bytes = append(q.frames, f), q.bytes+len(f)
}

func (q *queue) pop() mavlink.Frame {
	f := q.frames[0]
	q.frames[0] = nil
	if q.frames, q.bytes = q.frames[1:], q.bytes-len(f); len(q.frames) == 0 {
		q.frames = nil
	}
	return f
}

// remove returns how many frames matched.
func (q *queue) remove(match func(mavlink.Frame) bool) int {
	before := len(q.frames)
	q.frames = slices.DeleteFunc(q.frames, match)
	q.bytes = sizeOf(q.frames)
	return before - len(q.frames)
}

// drops count frames, but for repeated, which counts stations' requests.
type drops struct{ full, replaced, cancelled, abandoned, repeated uint64 }
