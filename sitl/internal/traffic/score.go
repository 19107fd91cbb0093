package traffic

import (
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
)

// commandDeadline is the time within which a command is promised.
const commandDeadline = 2 * time.Second

// A Score is how a run's traffic fared. A figure with nothing to measure is nil.
// Those down to MeanHops are of live and vital flows.
type Score struct {
	Sent        int     `json:"sent"`
	Delivered   int     `json:"delivered"`
	Delivery1s  float64 `json:"delivery_1s"`
	Delivery60s float64 `json:"delivery_60s"`
	Limit1s     float64 `json:"limit_1s"`
	Limit60s    float64 `json:"limit_60s"`

	// Fresh1s and Fresh2s are the share of the time for which a flow's newest
	// packet at its receiver is younger than that, as a mean over the flows.
	// They leave out a gateway's vital flows, which are not telemetry.
	Fresh1s     *float64 `json:"fresh_1s"`
	Fresh2s     *float64 `json:"fresh_2s"`
	WorstFlow1s *float64 `json:"worst_flow_1s"`

	DelayP50  *float64 `json:"delay_p50_ms"`
	DelayP99  *float64 `json:"delay_p99_ms"`
	DelayMean *float64 `json:"delay_mean_ms"`
	MeanHops  *float64 `json:"mean_hops"`

	Commands2s *float64 `json:"commands_2s"`
	// VitalGap is the longest that any vital flow's receiver went without a packet.
	VitalGap *float64 `json:"vital_gap_s"`
	// BulkRate adds up each bulk flow's payload delivered in a second of its own time.
	BulkRate *float64 `json:"bulk_bytes_per_s"`

	AirPerPayload *float64 `json:"air_per_payload"`
	Air
}

// Air is what the nodes sent.
type Air struct {
	// SentBytes counts the UDP payloads that they gave their radios, and
	// AirBytes what those made of them: headers, retries and MAC ACKs too.
	SentBytes int64 `json:"bytes_sent"`
	AirBytes  int64 `json:"air_bytes"`
}

// Score sums up the run, given how soon each packet could have arrived at best.
func (l *Ledger) Score(bestDelays []time.Duration, air Air) Score {
	s := Score{Air: air, AirPerPayload: ratio(float64(air.AirBytes), float64(l.payloadBytes))}
	l.scorePackets(&s, bestDelays)
	l.scoreStreams(&s)
	return s
}

func (l *Ledger) scorePackets(s *Score, bestDelays []time.Duration) {
	var delays, best []time.Duration
	var total time.Duration
	for i, send := range l.Sends {
		if !send.stream.periodic() {
			continue
		}
		if best = append(best, bestDelays[i]); send.arrival != never {
			delays, total = append(delays, send.arrival-send.At), total+send.arrival-send.At
		}
	}
	s.Sent, s.Delivered = len(best), len(delays)
	share := func(delays []time.Duration, deadline time.Duration) float64 {
		count := 0
		for _, delay := range delays {
			if delay <= deadline {
				count++
			}
		}
		return Round(float64(count) / float64(max(s.Sent, 1)))
	}
	s.Delivery1s, s.Delivery60s = share(delays, Prompt), share(delays, Lifetime)
	s.Limit1s, s.Limit60s = share(best, Prompt), share(best, Lifetime)
	if s.Delivered == 0 {
		return
	}
	slices.Sort(delays)
	milliseconds := func(d time.Duration) *float64 { return new(Round(d.Seconds() * 1000)) }
	s.DelayP50, s.DelayP99 = milliseconds(delays[s.Delivered/2]), milliseconds(delays[s.Delivered*99/100])
	s.DelayMean = milliseconds(total / time.Duration(s.Delivered))
	s.MeanHops = ratio(float64(l.hops), float64(s.Delivered))
}

func (l *Ledger) scoreStreams(s *Score) {
	histories := map[*stream]history{}
	for i := range l.Sends {
		send := &l.Sends[i]
		histories[send.stream] = append(histories[send.stream], send)
	}
	var telemetry []history
	var prompt, gaps, bulkRates []float64
	var commands, promptCommands int
	for _, stream := range l.streams {
		h, stop := histories[stream], min(stream.stop, l.end)
		if len(h) == 0 {
			continue
		}
		switch stream.class {
		case scenario.Command:
			commands, promptCommands = commands+len(h), promptCommands+h.arrivedWithin(commandDeadline)
		case scenario.Bulk:
			bulkRates = append(bulkRates, float64(h.bytesBy(stop))/max(stop-stream.start, 1).Seconds())
		case scenario.Vital:
			gaps = append(gaps, h.longestGap(stop).Seconds())
			fallthrough
		case scenario.Live:
			prompt = append(prompt, float64(h.arrivedWithin(Prompt))/float64(len(h)))
			if stream.class == scenario.Live || !stream.fromGateway {
				telemetry = append(telemetry, h)
			}
		}
	}
	s.Fresh1s, s.Fresh2s = meanFresh(telemetry, time.Second, l.end), meanFresh(telemetry, 2*time.Second, l.end)
	s.Commands2s = ratio(float64(promptCommands), float64(commands))
	s.WorstFlow1s, s.VitalGap, s.BulkRate = reduce(prompt, slices.Min), reduce(gaps, slices.Max), reduce(bulkRates, sum)
}

func meanFresh(histories []history, age, end time.Duration) *float64 {
	var shares []float64
	for _, h := range histories {
		if share, ok := h.fresh(age, end); ok {
			shares = append(shares, share)
		}
	}
	return ratio(sum(shares), float64(len(shares)))
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

// reduce returns nil if there are no values.
func reduce(values []float64, to func([]float64) float64) *float64 {
	if len(values) == 0 {
		return nil
	}
	return new(Round(to(values)))
}

// ratio returns nil if whole is zero.
func ratio(part, whole float64) *float64 {
	if whole == 0 {
		return nil
	}
	return new(Round(part / whole))
}

// Round keeps the six decimals that a figure is printed with.
func Round(v float64) float64 { return math.Round(v*1e6) / 1e6 }
