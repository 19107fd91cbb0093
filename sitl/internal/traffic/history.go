package traffic

import (
	"slices"
	"time"
)

// A history is one stream's sends, in order.
type history []*Send

// arrivedWithin counts the packets that took no longer than a deadline.
func (h history) arrivedWithin(deadline time.Duration) (count int) {
	for _, send := range h {
		if send.arrival-send.At <= deadline {
			count++
		}
	}
	return count
}

// fresh returns the share of the time for which the receiver had a packet younger
// than age. That time runs from when the first packet reaches the age until the
// last does or the run ends, so a flow that loses nothing scores in full. It
// returns false if there is no such time.
func (h history) fresh(age, end time.Duration) (share float64, ok bool) {
	from, to := h[0].At+age, min(h[len(h)-1].At+age, end)
	if from >= to {
		return 0, false
	}
	// A packet keeps the flow fresh from its arrival until it reaches the age.
	// Going backwards, each adds only what comes before all later arrivals.
	var total time.Duration
	before := to
	for _, send := range slices.Backward(h) {
		total += max(min(send.At+age, before)-max(send.arrival, from), 0)
		before = min(before, send.arrival)
	}
	return float64(total) / float64(to-from), true
}

// longestGap returns the longest time without an arrival, from the first send until stop.
func (h history) longestGap(stop time.Duration) (longest time.Duration) {
	times := []time.Duration{h[0].At, stop}
	for _, send := range h {
		times = append(times, min(send.arrival, stop))
	}
	slices.Sort(times)
	for i := range times[1:] {
		longest = max(longest, times[i+1]-times[i])
	}
	return longest
}

// bytesBy returns the payload that had arrived by a time.
func (h history) bytesBy(stop time.Duration) (bytes int64) {
	for _, send := range h {
		if send.arrival <= stop {
			bytes += int64(send.Flow.Bytes)
		}
	}
	return bytes
}
