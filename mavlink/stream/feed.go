package stream

import (
	"slices"
	"time"
)

const (
	// raiseTime is the least silence after which a raised stream counts as refused, or as ended by a reboot.
	raiseTime = 5 * time.Second
	// rateMemory is about how far back a stream's rate is measured.
	rateMemory = 8 * time.Second
)

// A feed is one component's stream of one message, as the ground gets it. It
// comes in rounds, each with one frame of every instance.
type feed struct {
	round       []instance    // those passed in the latest round; none before the first
	first, last time.Duration // when the rounds that are measured began
	rounds      float64       // how many followed the first

	slowest time.Duration // the longest interval that the ground may be left with
	asked   time.Duration // the interval that the ground asked for
	// While the feed is limited, a round begins every interval, the next at due.
	interval, due time.Duration

	raisedUntil, raisedFor time.Duration // a program on board has it sent faster; each frame renews that
	polls                  int           // single frames that programs on board await, until polledUntil
	polledUntil            time.Duration
	groundUntil            time.Duration // the ground awaits a single frame

	place instance // the latest home or origin
}

func (d *feed) isLimited(now time.Duration) bool {
	return now < d.raisedUntil || d.polls > 0 && now < d.polledUntil
}

// measured returns the interval at which the ground has been getting rounds.
func (d *feed) measured(now time.Duration) time.Duration {
	interval := rateMemory / 2 // until a second round tells
	if d.rounds > 0 {
		interval = time.Duration(float64(d.last-d.first) / d.rounds)
	}
	switch {
	case len(d.round) == 0 || now-d.last > 2*interval+time.Second:
		return never
	case d.rounds == 0:
		return max(now-d.last, time.Second)
	}
	return interval
}

func (d *feed) askFromGround(now, interval time.Duration) {
	switch interval {
	case once:
		d.groundUntil = now + replyTime
	case byDefault:
		d.asked, d.raisedUntil = never, 0
	default:
		if interval != d.asked {
			d.first, d.rounds = d.last, 0
		}
		d.asked = interval
		d.limit(interval)
	}
}

// askAboard holds the ground to the rate that it has. If unsure, it may have one that has not shown yet.
func (d *feed) askAboard(now, interval time.Duration, unsure bool) {
	if !d.isLimited(now) {
		had := d.measured(now)
		if d.rounds == 0 && d.asked != never {
			had = d.asked
		} else if unsure && interval != once {
			had = min(had, time.Second)
		}
		d.polls = 0
		d.limit(min(had, d.asked))
	}
	switch {
	case interval == once:
		d.polls, d.polledUntil = min(d.polls+1, maxRequests), now+replyTime
	case interval == byDefault || interval >= d.interval-d.interval/10:
		d.raisedUntil = 0
	default:
		d.raisedFor = max(raiseTime, 3*min(interval, time.Hour))
		d.raisedUntil = now + d.raisedFor
	}
}

func (d *feed) limit(interval time.Duration) {
	if d.interval, d.due = min(interval, d.slowest), never; d.interval != never {
		d.due = d.last + d.interval - d.interval/4
	}
}

// pass takes a frame, and reports whether the ground gets it.
func (d *feed) pass(now time.Duration, i instance) bool {
	limited, again := d.isLimited(now), slices.Contains(d.round, i)
	if now < d.raisedUntil {
		d.raisedUntil = now + d.raisedFor
	}
	switch {
	case now < d.groundUntil && (limited || d.measured(now) == never):
		if now < d.raisedUntil { // otherwise the answer may have many frames
			d.groundUntil = 0
		}
		return true
	case limited && now >= d.due:
		d.due = nextDue(d.due, now, d.interval)
		d.begin(now)
	case limited && (again || d.due == never || len(d.round) == maxKinds):
		d.polls = max(d.polls-1, 0)
		return false
	case !limited && (again || len(d.round) == maxKinds || d.measured(now) == never):
		d.begin(now)
	}
	d.round = append(d.round, i)
	return true
}

// begin starts a round.
func (d *feed) begin(now time.Duration) {
	if d.measured(now) == never {
		d.first, d.rounds = now, 0
	} else if d.rounds++; now-d.first > rateMemory && d.rounds >= 4 {
		d.first, d.rounds = now-(now-d.first)/2, d.rounds/2
	}
	d.last, d.round = now, d.round[:0]
}
