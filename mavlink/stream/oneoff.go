package stream

import (
	"slices"
	"strings"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

const (
	// Each second in which a kind has a frame is remembered for activeCost, one
	// after the other. The kind is a stream while over streamAbove is left: from the
	// third second on if it is steady, and in the end if it comes more often than activeCost.
	activeCost, streamAbove, maxActive = 10 * time.Second, 25 * time.Second, 35 * time.Second

	// allowanceShare is how fast an allowance fills, as a part of the budget.
	allowanceShare = 0.1

	maxRequests = 64
	// replyTime is how long a request from the ground waits for its reply.
	replyTime = 2 * time.Second
)

// allowances gives the bytes of one-off frames that may pass at once outside the
// budget, by category. That of commands is small, as they go before heartbeats.
var allowances = [...]float64{unlisted: 8192, notice: 8192, command: 4096}

// activity tells a stream from one-off frames, for a kind that is not listed as periodic.
type activity struct {
	countAt     time.Duration // from when a frame begins another active second
	activeUntil time.Duration
	thinned     bool   // as a stream, it has lost a frame
	answered    uint64 // the turn of the latest request that it has replied to
}

// A request is a frame from the ground, to which each kind of its topic may reply once.
type request struct {
	topic string
	at    time.Duration
	turn  uint64
}

// topic returns the first word of a message's name, which a request and its reply have in common.
func topic(f mavlink.Frame) string {
	word, _, _ := strings.Cut(f.Name(), "_")
	return word
}

// Overhear takes every frame that comes from the ground. A reply to it is
// [Urgent], however many went before.
func (s *Shaper) Overhear(now time.Duration, f mavlink.Frame) {
	if len(s.requests) == maxRequests {
		s.requests = slices.Delete(s.requests, 0, 1)
	}
	s.turns++
	s.requests = append(s.requests, request{topic(f), now, s.turns})
}

// isReply reports whether f is the first of its kind since some request of its topic.
func (s *Shaper) isReply(k *kindState, f mavlink.Frame) bool {
	topic := topic(f)
	for _, r := range s.requests {
		if r.turn > k.answered && s.now-r.at < replyTime && r.topic == topic {
			k.answered = r.turn
			return true
		}
	}
	return false
}

// isStream notes a frame, and reports whether its kind keeps coming.
func (a *activity) isStream(now time.Duration) bool {
	if now >= a.countAt {
		a.countAt, a.activeUntil = now+time.Second, min(max(a.activeUntil, now)+activeCost, now+maxActive)
	}
	stream := a.activeUntil-now > streamAbove
	a.thinned = a.thinned && stream
	return stream
}

// passOneOff releases a frame that need not wait for the budget. If it must, replaces
// tells whether only the newest of its kind matters.
func (s *Shaper) passOneOff(k *kindState, q queued) (passed, replaces bool) {
	category, priority := k.key.category, Ordinary
	if category == command || category == transfer {
		category, priority = command, Urgent
	}
	if priority == Urgent && s.isReply(k, q.frame) {
		s.release(k, q, Urgent)
		return true, false
	}
	stream, usable := k.isStream(s.now), s.allowed[category]
	if category == notice && stream {
		stream, usable = false, usable-allowances[notice]/2 // the rest is for notices of other kinds
	}
	switch cost := float64(s.cost(q.frame)); {
	case !stream && len(k.queue) == 0 && usable >= cost:
		s.allowed[category] -= cost
	case k.key.category == transfer:
		k.activeUntil, priority = s.now+maxActive, Bulk // so that no later frame of the run overtakes this one
	default:
		return false, stream
	}
	s.release(k, q, priority)
	return true, false
}
