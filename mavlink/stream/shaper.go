package stream

import (
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/internal/wire"
)

// DefaultBudget is the usual [ShaperConfig.Budget].
const DefaultBudget = 2000

const (
	// maxAge is how long a frame may wait, and maxOneOffAge one that is no command and that none replaces.
	maxAge, maxOneOffAge = time.Second, 5 * time.Second
	// Behind the first frame of each kind, so many one-off frames may wait in one kind and in all.
	maxBacklog, maxBacklogs = 256, 1024
)

// ShaperConfig configures a [Shaper].
type ShaperConfig struct {
	Budget   int // bytes a second of periodic frames; 0 turns thinning off
	Overhead int // bytes charged for each frame, beyond its length
}

// ShaperStats counts the frames that a [Shaper] released, and those it dropped by reason.
type ShaperStats struct {
	Released  uint64 `json:"released"`
	Thinned   uint64 `json:"thinned"`   // replaced by a newer one of its kind
	Stale     uint64 `json:"stale"`     // waited for over a second
	Unclaimed uint64 `json:"unclaimed"` // pushed out because Next was not called
	Flooded   uint64 `json:"flooded"`   // a one-off frame, such as a status text, among too many
}

// A Shaper thins periodic frames to a budget. Those are the [Periodic] ones, and
// any others that keep coming.
//
// While there is budget, frames pass at once and in order. Beyond it the newest
// frame of each kind waits. The autopilot's heartbeat and position pass once a
// second. Other heartbeats, position, GPS and status go next, up to the rates that
// a ground station needs. All messages share what is left in equal bytes, so slow
// streams pass whole.
//
// One-off frames pass at once, within a small allowance outside the budget.
// Beyond that they queue for their share of the budget.
//
// A receiver rejects a signed frame that is older than the last, so one that has
// been overtaken is never released. Its kind pays for the next frame instead.
//
// Call Take or Next until it has no more after every Offer, and at the Deadline.
type Shaper struct {
	config    ShaperConfig
	table     kindTable
	preferred []*kindState // the waiting kinds that have a preference
	lead      int          // the bytes by which those are ahead of the others
	backlog   int          // the frames that wait behind another of their kind
	requests  []request    // oldest first
	ready     []Release    // paid for, from ready[claimed] on
	claimed   int

	saved   float64                  // bytes of budget; below zero after an essential frame
	allowed [len(allowances)]float64 // what is left of each allowance

	autopilot      mavlink.ComponentID
	autopilotUntil time.Duration // from when another component may take its place
	// turns counts the frames seen, and releasedTurn is the latest of them released.
	turns, releasedTurn uint64
	now                 time.Duration
	stats               ShaperStats
}

// A queued frame waits for budget.
type queued struct {
	frame   mavlink.Frame
	offered time.Duration
	turn    uint64
	oneOff  bool
	gone    bool // it was prepaid, and only gives the price of the next
}

// NewShaper returns a shaper with a second of budget saved up.
func NewShaper(config ShaperConfig) *Shaper {
	config.Overhead = max(config.Overhead, 0)
	table := kindTable{shares: map[kindKey]*share{}, kinds: map[kindKey]*kindState{}}
	s := &Shaper{config: config, table: table, allowed: allowances}
	s.saved = s.maxSaved()
	return s
}

// SetBudget changes [ShaperConfig.Budget] from now on.
func (s *Shaper) SetBudget(now time.Duration, budget int) {
	s.advance(now)
	s.config.Budget = budget
	if s.saved = min(s.saved, s.maxSaved()); budget <= 0 {
		s.saved = s.maxSaved()
	}
}

// Offer hands over a frame, which the caller must not change afterwards.
func (s *Shaper) Offer(now time.Duration, f mavlink.Frame) {
	s.advance(now)
	s.turns++
	e := entryOf(f)
	k, q := s.table.find(now, f, e, s.isAutopilot(now, f)), queued{frame: f, offered: now, turn: s.turns}
	if k.offered = now; e.category != telemetry {
		passed, replaces := s.passOneOff(k, q)
		if passed {
			return
		}
		q.oneOff = !replaces
	}
	if e.vitalEvery > 0 && len(k.queue) == 0 {
		k.prefer(e.vitalEvery)
	}
	if k.prepaid {
		s.release(k, q, Ordinary)
		q.gone, k.prepaid = true, false
	}
	s.enqueue(k, q)
	s.spend()
}

// Deadline returns when to call Take or Next again, or false if nothing waits.
func (s *Shaper) Deadline() (time.Duration, bool) {
	k, rank := s.first()
	switch {
	case s.claimed < len(s.ready):
		return s.now, true
	case k == nil:
		return 0, false
	}
	deadline := s.now
	if lack := s.lack(k, rank); lack > 0 {
		deadline = min(k.expiry(), s.now+time.Duration(lack/float64(s.config.Budget)*float64(time.Second))) + 1
	}
	for _, k := range s.preferred { // which is first may change before that
		for _, due := range []time.Duration{k.due, k.vitalDue} {
			if due > s.now {
				deadline = min(deadline, due)
			}
		}
	}
	return deadline, true
}

// Stats returns the counts so far.
func (s *Shaper) Stats() ShaperStats { return s.stats }

// advance earns the budget and the allowances up to now.
func (s *Shaper) advance(now time.Duration) {
	if now <= s.now {
		return
	}
	rate := float64(s.config.Budget)
	if rate <= 0 {
		rate = DefaultBudget // the allowance still bounds what is Urgent
	}
	earned := rate * (now - s.now).Seconds()
	s.now, s.saved = now, min(s.saved+earned, s.maxSaved())
	for i, full := range allowances {
		s.allowed[i] = min(s.allowed[i]+earned*allowanceShare, full)
	}
}

// maxSaved is a second's worth, as ArduPilot sends all its 1 Hz streams in one go,
// and enough for any frame however small the budget.
func (s *Shaper) maxSaved() float64 {
	if s.config.Budget <= 0 {
		return math.Inf(1)
	}
	return float64(max(s.config.Budget, wire.MaxFrame+s.config.Overhead))
}

func (s *Shaper) cost(f mavlink.Frame) int { return len(f) + s.config.Overhead }

// lack returns the bytes still to earn before a kind's first frame may go. An
// essential frame may borrow, so that it leaves while it is fresh.
func (s *Shaper) lack(k *kindState, rank int) float64 {
	lack := float64(s.cost(k.queue[0].frame)) - s.saved
	if rank == essential {
		lack -= wire.MaxFrame
	}
	return lack
}

// spend releases waiting frames for as long as the budget lasts.
func (s *Shaper) spend() {
	for k, rank := s.first(); k != nil; k, rank = s.first() {
		q := k.queue[0]
		if s.now > k.expiry() {
			s.drop(k, &s.stats.Stale)
			continue
		}
		if s.lack(k, rank) > 0 {
			return
		}
		s.saved -= float64(s.cost(q.frame))
		s.charge(k, rank, s.cost(q.frame))
		if k.prepaid = s.isSpent(q); !k.prepaid {
			s.release(k, q, Ordinary)
			s.dequeue(k)
		}
		for k.prepaid && len(k.queue) > 0 && s.isSpent(k.queue[0]) {
			s.drop(k, &s.stats.Thinned)
		}
	}
}

// isSpent reports whether a frame has gone already, or is signed and has been overtaken.
func (s *Shaper) isSpent(q queued) bool { return q.gone || q.frame.Signed() && q.turn < s.releasedTurn }

// expiry returns until when a kind's first frame may wait.
func (k *kindState) expiry() time.Duration {
	if q := k.queue[0]; q.oneOff && k.key.category != command {
		return q.offered + maxOneOffAge
	}
	return k.queue[0].offered + maxAge
}

func (s *Shaper) enqueue(k *kindState, q queued) {
	if k.queue = append(k.queue, q); len(k.queue) > 1 {
		s.backlog++
	} else if k.join(); k.every > 0 {
		s.preferred = append(s.preferred, k)
	}
	for len(k.queue) > 1 && (!q.oneOff || k.queue[0].gone || len(k.queue) > 1+maxBacklog || s.backlog > maxBacklogs) {
		k.thinned = !q.oneOff
		s.drop(k, &s.stats.Thinned)
	}
}

// drop discards a kind's first frame, and counts it.
func (s *Shaper) drop(k *kindState, count *uint64) {
	switch q := s.dequeue(k); {
	case q.gone:
	case q.oneOff && !k.thinned:
		s.stats.Flooded++
	default:
		*count++
	}
}

func (s *Shaper) dequeue(k *kindState) queued {
	q := k.queue[0]
	if k.queue = slices.Delete(k.queue, 0, 1); len(k.queue) > 0 {
		s.backlog--
	} else if k.leave(); k.every > 0 {
		s.preferred = slices.DeleteFunc(s.preferred, func(other *kindState) bool { return other == k })
	}
	return q
}
