package transfer

import (
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

const (
	maxQuestions = 64
	questionTime = 2 * time.Second
	// Up to maxUnasked frames in questionTime are no list.
	maxUnasked = 8
)

// replies tells a lone reply, which someone waits for, from a frame of a list.
type replies struct {
	questions   []question
	unasked     int
	countedFrom time.Time
}

// A question asks for a parameter by its index or, if that is negative, its name.
type question struct {
	item
	index int16
	at    time.Time
}

func (r *replies) expect(now time.Time, f mavlink.Frame) {
	q := question{item{paramValue, f.Target().Component, [16]byte{}}, -1, now}
	switch f.MessageID() {
	case paramExtRequestRead:
		q.message = paramExtValue
		fallthrough
	case paramRequestRead:
		q.index, q.name = int16(number(f, 0, 2)), nameAt(f, 4)
	case paramSet:
		q.name = nameAt(f, 6)
	default:
		return
	}
	r.questions = append(r.questions[max(len(r.questions)+1-maxQuestions, 0):], q)
}

// answers reports whether f is of a parameter that was just asked for. Each frame
// of it is, since the first may be an older value from a list.
func (r *replies) answers(now time.Time, f mavlink.Frame) bool {
	it, index := itemOf(f), number(f, 6, 2)
	if it.message == paramExtValue {
		index = number(f, 2, 2)
	}
	r.questions = slices.DeleteFunc(r.questions, func(q question) bool { return now.Sub(q.at) > questionTime })
	return slices.ContainsFunc(r.questions, func(q question) bool {
		return q.message == it.message && (q.component == 0 || q.component == it.component) &&
			(int64(q.index) == index || q.index < 0 && q.name == it.name)
	})
}

// allow reports whether a frame that answers no known question still counts as alone.
func (r *replies) allow(now time.Time) bool {
	if now.Sub(r.countedFrom) > questionTime {
		r.countedFrom, r.unasked = now, 0
	}
	r.unasked++
	return r.unasked <= maxUnasked
}
