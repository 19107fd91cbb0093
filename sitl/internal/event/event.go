// Package event is virtual time: timers that fire in order, with no waiting.
// Nothing here is safe for concurrent use.
package event

import (
	"math"
	"time"
)

// Never is the time of a timer that is not set.
const Never time.Duration = math.MaxInt64

// A Queue holds the timers that are set. Its zero value is at time zero.
type Queue struct {
	now  time.Duration
	sets uint64
	// Most timers are the radio's, and fire within moments. In a heap of their
	// own they are not sifted through the many that wait long.
	soon, later heap
}

const soonWithin = 2 * time.Millisecond

type heap []entry

// An entry repeats its timer's time, so that sorting follows no pointer.
type entry struct {
	at    time.Duration
	order uint64 // timers due together fire in the order that they were set
	timer *Timer
}

func (e entry) before(other entry) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// A Timer calls its function each time that it comes due.
type Timer struct {
	queue *Queue
	fire  func()
	at    time.Duration
	heap  *heap
	index int
}

// NewTimer returns a timer that is not set.
func (q *Queue) NewTimer(fire func()) *Timer { return &Timer{queue: q, fire: fire, at: Never} }

// Now returns the time since the start.
func (q *Queue) Now() time.Duration { return q.now }

// first returns the heap with the next timer. It is empty if none is set.
func (q *Queue) first() heap {
	if len(q.soon) == 0 || len(q.later) > 0 && q.later[0].before(q.soon[0]) {
		return q.later
	}
	return q.soon
}

// Next returns when the next timer is due, or [Never].
func (q *Queue) Next() time.Duration {
	if h := q.first(); len(h) > 0 {
		return h[0].at
	}
	return Never
}

// Step fires the next timer that is due before end. If there is none, it moves
// time to end and reports false.
func (q *Queue) Step(end time.Duration) bool {
	h := q.first()
	if len(h) == 0 || h[0].at >= end {
		q.now = end
		return false
	}
	t := h[0].timer
	q.now = t.at
	t.Stop()
	t.fire()
	return true
}

// At returns when the timer is due, or [Never].
func (t *Timer) At() time.Duration { return t.at }

// Set replaces the timer's time. A time that has passed means now.
func (t *Timer) Set(at time.Duration) {
	if t.Stop(); at == Never {
		return
	}
	q := t.queue
	t.at, t.heap = max(at, q.now), &q.later
	if t.at-q.now < soonWithin {
		t.heap = &q.soon
	}
	q.sets++
	*t.heap = append(*t.heap, entry{})
	t.heap.place(entry{t.at, q.sets, t}, len(*t.heap)-1)
}

// SetBy brings the timer forward to at, and never puts it back.
func (t *Timer) SetBy(at time.Duration) {
	if max(at, t.queue.now) < t.at {
		t.Set(at)
	}
}

// Stop unsets the timer.
func (t *Timer) Stop() {
	if t.at == Never {
		return
	}
	t.at = Never
	h, last := *t.heap, len(*t.heap)-1
	moved := h[last]
	h[last] = entry{}
	if *t.heap = h[:last]; t.index < last {
		t.heap.place(moved, t.index)
	}
}

// place sifts e from the hole at i. It is the simulator's hottest loop, and
// container/heap would put an interface call in each comparison.
func (h heap) place(e entry, i int) {
	const arity = 4
	for i > 0 && e.before(h[(i-1)/arity]) {
		h[i] = h[(i-1)/arity]
		h[i].timer.index = i
		i = (i - 1) / arity
	}
	for first := arity*i + 1; first < len(h); first = arity*i + 1 {
		least := first
		for child := first + 1; child < min(first+arity, len(h)); child++ {
			if h[child].before(h[least]) {
				least = child
			}
		}
		if !h[least].before(e) {
			break
		}
		h[i] = h[least]
		h[i].timer.index = i
		i = least
	}
	h[i], e.timer.index = e, i
}
