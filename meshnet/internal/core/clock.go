package core

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

// clockPeriod is short enough to follow drift and a suspended host.
const clockPeriod = 5 * time.Second

// A peerClock tells how late a neighbour's body is, with no clock in common.
//
// The difference between our clock and the body's is a fixed offset plus the
// delay, so its recent minimum stands for no delay. That exposes time spent in
// QUIC's queue, the kernel's or a frozen process, but not a constant latency.
type peerClock struct {
	started    bool
	young, old wire.Clock // the least difference in this period and the last
	rotateAt   instant
}

func (pc *peerClock) delay(now instant, sent wire.Clock, period time.Duration) time.Duration {
	difference := wire.ClockAt(now) - sent
	if !pc.started {
		pc.started, pc.young = true, difference
	}
	if now >= pc.rotateAt {
		pc.old, pc.young, pc.rotateAt = pc.young, difference, now.Add(period)
	}
	if int32(difference-pc.young) < 0 {
		pc.young = difference
	}
	return time.Duration(max(int32(difference-pc.young), int32(difference-pc.old))) * time.Millisecond
}
