package channel

import "time"

const (
	maxPeers = 4096
	// maxWaiting messages wait for a handshake, and maxHeld for one before them.
	maxWaiting = 256
	maxHeld    = 256
	// maxHandshakes may be open with one peer, so that a slow path completes one.
	maxHandshakes = 4

	// maxGreeted peers may owe a welcome at once, unless a command waits for one more. So a
	// whole fleet is greeted as fast as the channel carries the answers, and no faster.
	maxGreeted = 16

	handshakeLifetime        = 3 * time.Second
	minHelloGap, maxHelloGap = 500 * time.Millisecond, 4 * time.Second
	idleAfter                = 10 * time.Minute
	// renewAfter keeps small what drift and a slow welcome add to a message's age.
	renewAfter  = 5 * time.Minute
	slowWelcome = 250 * time.Millisecond
	// A receiver complains of ages that are overstated by over maxExcess, at gaps that double.
	maxExcess                        = 100 * time.Millisecond
	minComplaintGap, maxComplaintGap = 500 * time.Millisecond, 16 * time.Second
	// driftDivisor allows for two clocks that are 200 parts in a million apart.
	driftDivisor = 5000

	// holdTime is how long a message waits for one before it. It spans a change of route.
	holdTime = 400 * time.Millisecond
	// holdMargin of its life is left when it stops waiting, as ticks are coarse.
	holdMargin = 250 * time.Millisecond

	// A handshake costs about 0.3 ms. The burst lets a whole fleet welcome a gateway.
	costlyGap   = 10 * time.Millisecond
	costlyBurst = 512
)

// An allowance is a token bucket. The zero one is full.
type allowance struct{ spentUntil time.Time }

func (a *allowance) take(now time.Time) bool {
	if a.spentUntil.Before(now) {
		a.spentUntil = now
	}
	if a.spentUntil.Sub(now) >= costlyBurst*costlyGap {
		return false
	}
	a.spentUntil = a.spentUntil.Add(costlyGap)
	return true
}

type dropReason int

const (
	dropForged dropReason = iota
	dropReplayed
	dropNoSession
	dropFull
	dropReasons
)

var dropNames = [dropReasons]string{"channel_forged", "channel_replayed", "channel_no_session", "channel_full"}

// CountDrops adds what was dropped, by reason. A message that came too long
// after a later one counts as replayed.
func (c *Channels) CountDrops(drops map[string]uint64) {
	for reason, name := range dropNames {
		drops[name] += c.drops[reason]
	}
}
