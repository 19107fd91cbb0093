package route

import "time"

const (
	stallAfter = 500 * time.Millisecond
	// drainTime is how long it takes to read what piled up in the kernel.
	drainTime = 200 * time.Millisecond
)

// A Stall dates input that piled up while the process did not run. Sockets and
// serial ports do not tell how long their bytes have waited, and a command from
// before a freeze must not pass for new.
type Stall struct {
	awake, began, drained time.Time
}

// Tick must be called several times a second, frames or not.
func (s *Stall) Tick(now time.Time) {
	if !s.awake.IsZero() && now.Sub(s.awake) > stallAfter {
		if s.awake.After(s.drained) {
			s.began = s.awake
		}
		s.drained = now.Add(drainTime)
	}
	s.awake = now
}

// Earliest returns when a frame may have come, given when it was read.
func (s *Stall) Earliest(now, read time.Time) time.Time {
	if s.Tick(now); read.After(s.began) && read.Before(s.drained) {
		return s.began
	}
	return read
}
