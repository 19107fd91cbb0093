package core

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

const (
	maxFlows  = 4096
	meterTime = 1500 * time.Millisecond
	// flowMemory is how long an idle flow is kept.
	flowMemory = 10 * time.Second
	maxSources = 5

	// A flow may save up shareBurst of its share. What must not be lost may borrow as much again.
	shareBurst = time.Second
	// vitalRate is what a flow may send ahead of all live packets, after a burst of
	// vitalBurst. On a full channel it is the flow's share, but at least minVitalRate.
	vitalRate, minVitalRate bytesPerSecond = 4000, 500
	vitalBurst                             = 4000
)

// flows holds what each source lately sent to each destination through this node.
type flows struct {
	byEnds map[[2]nodeID]*flow
	// last spares the packets of one datagram a look-up each.
	last    *flow
	sweepAt instant
}

type flow struct {
	ends      [2]nodeID
	via       nodeID
	began, at instant
	// offered is all of its packets, and passed the fresh ones within its share.
	offered, passed bytesPerSecond
	// credit and vitalCredit are the bytes that it may send now.
	credit, vitalCredit float64
	limitedUntil        instant
}

// meter counts p, and returns its flow. The flows that find the table full share one entry.
func (fs *flows) meter(now instant, p *wire.Packet, share bytesPerSecond) *flow {
	ends, f := [2]nodeID{p.Source, p.Destination}, fs.last
	if f == nil || f.ends != ends {
		f = fs.find(now, ends)
	}
	if elapsed := now.Sub(f.at); elapsed > 0 {
		seconds, kept := elapsed.Seconds(), keptAfter(elapsed)
		vital := vitalRate
		if share != unlimited {
			vital = clamp(share, minVitalRate, vitalRate)
		}
		f.vitalCredit = min(f.vitalCredit+seconds*float64(vital), vitalBurst)
		f.credit = min(f.credit+seconds*float64(share), burstOf(share))
		if kept == 0 {
			f.began = now
		}
		f.offered, f.passed, f.at = f.offered*kept, f.passed*kept, now
	}
	f.offered += rateOf(costOf(p))
	fs.last = f
	return f
}

func (fs *flows) find(now instant, ends [2]nodeID) *flow {
	if now >= fs.sweepAt {
		maps.DeleteFunc(fs.byEnds, func(_ [2]nodeID, f *flow) bool { return now.Sub(f.at) > flowMemory })
		fs.sweepAt = now.Add(flowMemory)
	}
	if fs.byEnds[ends] == nil && len(fs.byEnds) >= maxFlows {
		ends = [2]nodeID{}
	}
	f := fs.byEnds[ends]
	if f == nil {
		f = &flow{ends: ends, began: now, at: now, credit: fullDatagram, vitalCredit: vitalBurst}
		fs.byEnds[ends] = f
	}
	return f
}

func burstOf(share bytesPerSecond) float64 {
	return max(float64(share)*shareBurst.Seconds(), fullDatagram)
}

func costOf(p *wire.Packet) int { return len(p.Payload) + packetOverhead }

// rateOf returns what that many bytes add to a metered rate.
func rateOf(bytes int) bytesPerSecond { return bytesPerSecond(float64(bytes) / meterTime.Seconds()) }

// keptAfter returns how much of a metered rate is left after a time.
func keptAfter(elapsed time.Duration) bytesPerSecond {
	return bytesPerSecond(1 - ramp(elapsed, 0, meterTime))
}

// filled returns how much of a steady rate the meter of a young flow shows.
func (f *flow) filled(now instant) bytesPerSecond {
	return bytesPerSecond(1 - math.Exp(-float64(max(now.Sub(f.began), meterTime/3))/float64(meterTime)))
}

// police charges p to its flow, and lowers its rank if the flow has sent too much.
func (c *Core) police(p *packet, via nodeID, share bytesPerSecond) {
	f, cost := c.flows.meter(c.now, &p.Packet, share), float64(costOf(&p.Packet))
	f.via, p.policed = via, true
	if p.review(c.now); spareRanks.has(p.rank) {
		return
	}
	if vitalRanks.has(p.rank) {
		if f.vitalCredit >= cost {
			f.vitalCredit -= cost
		} else {
			p.rank = rankLive
		}
	}
	if share == unlimited {
		f.credit = max(f.credit, fullDatagram)
	} else {
		least := 0.0
		if p.Confirm {
			least = -burstOf(share)
		}
		if p.rank == rankLive && f.credit-cost < least {
			p.rank, f.limitedUntil = rankLate, c.now.Add(shareBurst)
			return
		}
		f.credit = max(f.credit-cost, -burstOf(share))
	}
	f.passed += rateOf(costOf(&p.Packet))
}

// heaviest returns the rate of the flow that passes the most by one way, and
// whether any there has lately been over its share.
func (fs *flows) heaviest(now instant, via nodeID) (most bytesPerSecond, limited bool) {
	for _, f := range fs.byEnds {
		if f.via == via && now.Sub(f.at) < meterTime {
			most, limited = max(most, f.passed/f.filled(now)), limited || now < f.limitedUntil
		}
	}
	return most, limited
}

// sources returns the heaviest ones, heaviest first.
func (fs *flows) sources(now instant) []SourceLoad {
	rates := map[nodeID]int{}
	for _, f := range fs.byEnds {
		if rate := int(f.offered / f.filled(now)); f.ends[0] != 0 && rate > 0 && now.Sub(f.at) < meterTime {
			rates[f.ends[0]] += rate
		}
	}
	var sources []SourceLoad
	for node, rate := range rates {
		sources = append(sources, SourceLoad{Node: node, BytesPerSecond: rate})
	}
	slices.SortFunc(sources, func(a, b SourceLoad) int {
		return cmp.Or(cmp.Compare(b.BytesPerSecond, a.BytesPerSecond), cmp.Compare(a.Node, b.Node))
	})
	return sources[:min(len(sources), maxSources)]
}
