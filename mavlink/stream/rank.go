package stream

import (
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

const (
	heartbeatID mavlink.MessageID = 0

	// maxPreferred is how many kinds of one message go first: batteries, or the heartbeats of other components.
	maxPreferred = 4
	// maxLead is how many bytes the preferred kinds may get ahead of the others.
	// It leaves those half of a budget that is too small for both.
	maxLead = 512
)

// The ranks of waiting kinds, first to last.
const (
	essential = iota // the autopilot's heartbeat and position, once a second
	dueHeartbeat
	dueVital
	ordinary
)

// A preference is a kind's right to go before the others.
type preference struct {
	every    time.Duration // 0 if it has none
	due      time.Duration // from when it may next go first
	vitalDue time.Duration // from when its next frame is Vital
}

// isAutopilot reports whether f is from the vehicle's autopilot. That is component 1,
// unless only another component sends an autopilot's heartbeats.
func (s *Shaper) isAutopilot(now time.Duration, f mavlink.Frame) bool {
	usual := f.Component() == autopilotComponent
	if (usual || f.Component() == s.autopilot || now >= s.autopilotUntil) && mavlink.IsAutopilotHeartbeat(f) {
		s.autopilot, s.autopilotUntil = f.Component(), now+maxSilence
	}
	return usual || f.Component() == s.autopilot && s.autopilotUntil > 0
}

// prefer gives a vital message's kind its preference, if there is room.
func (k *kindState) prefer(every time.Duration) {
	message := k.parent.parent
	if k.every > 0 || message.preferred == maxPreferred || !k.key.autopilot && k.key.share != heartbeatID {
		return
	}
	message.preferred++
	if k.every, k.vitalDue = every, never; k.key.share == heartbeatID || k.key.share == globalPosition {
		k.vitalDue = 0
	}
}

func (k *kindState) isVital(now time.Duration) bool { return k.every > 0 && now >= k.vitalDue }

func (s *Shaper) rank(k *kindState) int {
	switch {
	case k.key.autopilot && k.isVital(s.now):
		return essential
	case s.now < k.due || s.lead >= maxLead:
		return ordinary
	case k.key.share == heartbeatID:
		return dueHeartbeat
	}
	return dueVital
}

// first returns the waiting kind whose turn it is, or nil.
func (s *Shaper) first() (best *kindState, bestRank int) {
	bestRank = ordinary
	for _, k := range s.preferred {
		if rank := s.rank(k); rank < bestRank || rank == bestRank && best != nil && k.due < best.due {
			best, bestRank = k, rank
		}
	}
	if best == nil {
		best = s.table.root.next()
	}
	return best, bestRank
}

// charge notes that a kind has had a turn at a rank.
func (s *Shaper) charge(k *kindState, rank, bytes int) {
	if rank == ordinary {
		k.charge(bytes)
		s.lead = max(s.lead-bytes, 0)
		return
	}
	if k.due = nextDue(k.due, s.now, k.every); rank != essential {
		s.lead += bytes
	}
}

// nextDue keeps to a rate, but lets a stream that is a little early keep its turn.
func nextDue(due, now, every time.Duration) time.Duration {
	return min(max(due, now-every/4), now+every) + every
}
