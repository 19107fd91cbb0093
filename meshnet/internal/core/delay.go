package core

import "time"

const (
	// basePeriod outlasts a standing queue, which would otherwise pass for the link's own latency.
	basePeriod = 20 * time.Second
	// tripOverhead is the air that a frame and its acknowledgement take beyond the payload, as bytes.
	tripOverhead = 200
	// fullTrip is the same for a full datagram, payload included.
	fullTrip = 1200 + tripOverhead

	smoothingTime = 400 * time.Millisecond
	// A delay that nothing has borne out for fadeTime falls to nothing in as long again.
	fadeTime = 2 * time.Second
	// One sample moves an average by at most maxWeight of the difference, and counts
	// in full only up to spikeAllowance above a calm one.
	maxWeight      = 0.33
	spikeAllowance = 4 * time.Millisecond
)

// A baseTrip is a link's round trip when nothing waits for the air. It depends on
// the size of the packet: a full one holds a 57 kbit/s radio for 170 ms, and that is no queue.
type baseTrip struct {
	// young and old are the quickest trips of this period and the last.
	young, old quickest
	rotateAt   instant
}

// quickest is zero before the first trip.
type quickest struct{ trip, perByte time.Duration }

func (q quickest) with(other quickest) quickest {
	if q.trip == 0 {
		return other
	}
	return quickest{min(q.trip, other.trip), min(q.perByte, other.perByte)}
}

// add notes a round trip, and returns how much of it was waiting.
func (b *baseTrip) add(now instant, bytes int, trip time.Duration) time.Duration {
	if now >= b.rotateAt {
		b.old, b.young, b.rotateAt = b.young, quickest{}, now.Add(basePeriod)
	}
	b.young = b.young.with(quickest{max(trip, 1), trip / time.Duration(bytes+tripOverhead)})
	return max(trip-b.of(bytes), 0)
}

func (b *baseTrip) quickest() quickest { return b.old.with(b.young) }

// of returns the round trip of a packet of that size.
func (b *baseTrip) of(bytes int) time.Duration {
	q := b.quickest()
	return max(q.trip, q.perByte*time.Duration(bytes+tripOverhead))
}

// frameTime is at most how long a full datagram holds the air. Queues are made
// of such frames, so a slow link must be allowed longer ones.
func (b *baseTrip) frameTime() time.Duration { return b.quickest().perByte * fullTrip }

// A meanDelay averages waits over time, not over samples, as those come from once
// to thousands of times a second.
type meanDelay struct {
	value     time.Duration
	sampledAt instant
}

// add takes a sample from a link whose own round trip is base. One retried frame
// or one stall of the process counts for little, but a run of them soon counts in full.
func (m *meanDelay) add(now instant, sample, base time.Duration) {
	mean := m.at(now)
	weight := min(float64(now.Sub(m.sampledAt))/float64(smoothingTime), maxWeight)
	sample = min(sample, 4*mean+spikeAllowance+2*base)
	m.value, m.sampledAt = mean+scale(sample-mean, weight), now
}

func (m *meanDelay) at(now instant) time.Duration {
	return scale(m.value, clamp(2-float64(now.Sub(m.sampledAt))/float64(fadeTime), 0, 1))
}

func scale(d time.Duration, by float64) time.Duration { return time.Duration(float64(d) * by) }

func clamp[T ~int | ~int64 | ~float64](value, low, high T) T { return min(max(value, low), high) }

// ramp rises from 0 at low to 1 at high.
func ramp[T ~int | ~int64 | ~float64](value, low, high T) float64 {
	return clamp(float64(value-low)/float64(high-low), 0, 1)
}
