package stream

import (
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

const maxReady = 4096

// A Priority is a released frame's claim on a link that is full.
type Priority uint8

// The priorities, first to last.
const (
	// Urgent is replies to the ground's requests, and short bursts of other [Command] frames.
	Urgent Priority = iota
	// Vital is the autopilot's heartbeat and position, and four other heartbeats, each once a second.
	Vital
	// Ordinary is all that has no other priority.
	Ordinary
	// Bulk is long runs of parameters, mission items, files and logs. They are never thinned.
	Bulk
)

// A Release is a frame that a [Shaper] lets go.
type Release struct {
	Frame mavlink.Frame
	// Kind is 0 if no other frame replaces this one.
	Kind     Kind
	Priority Priority
	Offered  time.Duration
}

// Take returns a frame to send now, if there is one.
func (s *Shaper) Take(now time.Duration) (Release, bool) {
	s.advance(now)
	s.spend()
	for s.claimed < len(s.ready) {
		r := s.takeReady()
		if r.Kind != 0 && now-r.Offered > maxAge {
			s.stats.Stale++
			continue
		}
		s.stats.Released++
		return r, true
	}
	return Release{}, false
}

// Next is Take for a link that has no priorities.
func (s *Shaper) Next(now time.Duration) (mavlink.Frame, Kind, bool) {
	r, ok := s.Take(now)
	return r.Frame, r.Kind, ok
}

func (s *Shaper) release(k *kindState, q queued, priority Priority) {
	r := Release{Frame: q.frame, Priority: priority, Offered: q.offered}
	if priority != Urgent && (k.key.category == telemetry || k.thinned) {
		r.Kind = k.number
	}
	if k.isVital(s.now) {
		r.Priority, k.vitalDue = Vital, nextDue(k.vitalDue, s.now, time.Second)
	}
	if len(s.ready)-s.claimed == maxReady {
		s.takeReady()
		s.stats.Unclaimed++
	}
	s.ready, s.releasedTurn = append(s.ready, r), max(s.releasedTurn, q.turn)
}

func (s *Shaper) takeReady() Release {
	r := s.ready[s.claimed]
	if s.claimed++; 2*s.claimed >= len(s.ready) {
		s.ready, s.claimed = slices.Delete(s.ready, 0, s.claimed), 0
	}
	return r
}
