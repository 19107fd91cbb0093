package sim

import "fmt"

// A Metric is a figure by which strategies are compared.
type Metric struct {
	// Key names it in files, Heading in a table and Label on a plot.
	Key, Heading, Label string
	// Scale turns the figure into the unit of Heading and Label.
	Scale    float64
	Decimals int
	// Figure returns nil for a run that has none. Limit is nil if physics sets none.
	Figure, Limit func(*Result) *float64
}

// The metrics.
var (
	Delivery1s = Metric{"delivery_1s", "IN 1 S (%)", "Delivered within 1 s (%)", 100, 1,
		func(r *Result) *float64 { return &r.Delivery1s }, func(r *Result) *float64 { return &r.Limit1s }}
	Delivery60s = Metric{"delivery_60s", "IN 60 S (%)", "Delivered within 60 s (%)", 100, 1,
		func(r *Result) *float64 { return &r.Delivery60s }, func(r *Result) *float64 { return &r.Limit60s }}
	Fresh1s = Metric{"fresh_1s", "FRESH 1 S (%)", "Time with data under 1 s old (%)", 100, 1,
		func(r *Result) *float64 { return r.Fresh1s }, nil}
	Fresh2s = Metric{"fresh_2s", "FRESH 2 S (%)", "Time with data under 2 s old (%)", 100, 1,
		func(r *Result) *float64 { return r.Fresh2s }, nil}
	WorstFlow1s = Metric{"worst_flow_1s", "WORST FLOW (%)", "Worst flow's delivery within 1 s (%)", 100, 1,
		func(r *Result) *float64 { return r.WorstFlow1s }, nil}
	Commands2s = Metric{"commands_2s", "COMMANDS (%)", "Commands delivered within 2 s (%)", 100, 1,
		func(r *Result) *float64 { return r.Commands2s }, nil}
	VitalGap = Metric{"vital_gap_s", "VITAL GAP (S)", "Longest gap in a vital flow (s)", 1, 1,
		func(r *Result) *float64 { return r.VitalGap }, nil}
	BulkRate = Metric{"bulk_bytes_per_s", "BULK (B/S)", "Bulk payload delivered (bytes per s)", 1, 0,
		func(r *Result) *float64 { return r.BulkRate }, nil}
	DelayMean = Metric{"delay_mean_ms", "MEAN (MS)", "Mean delay (ms)", 1, 0,
		func(r *Result) *float64 { return r.DelayMean }, nil}
	DelayP50 = Metric{"delay_p50_ms", "P50 (MS)", "Median delay (ms)", 1, 1,
		func(r *Result) *float64 { return r.DelayP50 }, nil}
	DelayP99 = Metric{"delay_p99_ms", "P99 (MS)", "99th percentile of delay (ms)", 1, 0,
		func(r *Result) *float64 { return r.DelayP99 }, nil}
	Hops = Metric{"mean_hops", "HOPS", "Hops per delivered packet", 1, 1,
		func(r *Result) *float64 { return r.MeanHops }, nil}
	AirPerPayload = Metric{"air_per_payload", "AIR/PAYLOAD", "Bytes on the air per byte delivered", 1, 1,
		func(r *Result) *float64 { return r.AirPerPayload }, nil}
	ControlRate = Metric{"control_per_s", "CONTROL (/S)", "Control packets, without beacons (per s)", 1, 1,
		func(r *Result) *float64 { return &r.ControlRate }, nil}
	LinkLifetime = Metric{"link_lifetime_s", "LINK LIFE (S)", "Lifetime of the chosen links (s)", 1, 1,
		func(r *Result) *float64 { return r.LinkLifetime }, nil}
	NetworkLifetime = Metric{"network_lifetime_s", "FIRST EMPTY (S)", "Time until the first battery is empty (s)", 1, 1,
		func(r *Result) *float64 { return r.NetworkLifetime }, nil}
)

// Metrics returns all of them.
func Metrics() []Metric {
	return []Metric{
		Delivery1s, Delivery60s, Fresh1s, Fresh2s, WorstFlow1s, Commands2s, VitalGap, BulkRate,
		DelayMean, DelayP50, DelayP99, Hops, AirPerPayload, ControlRate, LinkLifetime, NetworkLifetime,
	}
}

// Cell returns the mean of the runs and its interval, and how many runs had
// the figure if some did not.
func (m Metric) Cell(runs []Result) string {
	e := EstimateOf(runs, m.Figure)
	if e.Count > 0 && e.Count < len(runs) {
		return fmt.Sprintf("%s (%d of %d)", m.format(e), e.Count, len(runs))
	}
	return m.format(e)
}

func (m Metric) format(e Estimate) string {
	switch e.Count {
	case 0:
		return "-"
	case 1:
		return fmt.Sprintf("%.*f", m.Decimals, m.Scale*e.Mean)
	default:
		return fmt.Sprintf("%.*f ±%.*f", m.Decimals, m.Scale*e.Mean, m.Decimals, m.Scale*e.Margin)
	}
}

// LimitOf returns the physical limit at one point. Every strategy meets the
// same one, so it is taken over the seeds of the first.
func (m Metric) LimitOf(point []Result) Estimate {
	return EstimateOf(firstCase(point), m.Limit)
}

func firstCase(results []Result) []Result {
	for runs := range Split(results, SameCase) {
		return runs
	}
	return nil
}
