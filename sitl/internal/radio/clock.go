package radio

import (
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/event"
)

// The model runs only when the medium is used or its waker fires, and then
// catches up with the real clock. Its events keep their exact times, so a late
// wake delays deliveries but costs the channel no capacity.
const (
	// minSleep lets one wake serve the several events of a frame. A delivery may
	// be this late.
	minSleep = 500 * time.Microsecond
	// writeTime is how far each write moves the model on, enough for others to
	// sense its frame. Under synctest, nodes that answer the same event would
	// otherwise write at one instant, and always collide.
	writeTime = 5 * time.Microsecond
)

// lock brings the model up to the present.
func (m *Medium) lock() {
	m.mutex.Lock()
	m.runUntil(time.Since(m.started) + 1) // with the events that are due just now
}

// unlock makes sure of a wake for the model's next event.
func (m *Medium) unlock() {
	defer m.mutex.Unlock()
	now := time.Since(m.started)
	if at := max(m.clock.Next(), now+minSleep); at < m.wakeAt {
		m.wakeAt = at
		m.waker.Reset(at - now)
	}
}

func (m *Medium) wake() {
	m.lock()
	defer m.unlock()
	m.wakeAt = event.Never
}

func (m *Medium) runUntil(end time.Duration) {
	for end > m.clock.Now() && m.clock.Step(end) {
		continue
	}
}
