package sim

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// LimitName stands for the physical limit among the strategies.
const LimitName = "physical limit"

// Basis says what the figures of these results are.
func Basis(results []Result) string {
	if seeds := len(firstCase(results)); seeds > 1 {
		return fmt.Sprintf("means of %d seeds with 95%% confidence intervals", seeds)
	}
	return "one run, so no confidence intervals"
}

// WriteTable compares the strategies, in a table for each sweep. Without
// metrics it shows those that suit any scenario.
func WriteTable(out io.Writer, results []Result, metrics ...Metric) error {
	var text strings.Builder
	fmt.Fprintf(&text, "%s: ", results[0].Scenario)
	if len(metrics) == 0 {
		fmt.Fprintf(&text, "%d packets, ", results[0].Sent)
		metrics = []Metric{Delivery1s, Delivery60s, DelayP50, DelayP99, Hops, AirPerPayload}
		for _, m := range []Metric{Fresh1s, WorstFlow1s, Commands2s, VitalGap, BulkRate, NetworkLifetime} {
			if EstimateOf(results, m.Figure).Count > 0 {
				metrics = append(metrics, m)
			}
		}
	}
	fmt.Fprintln(&text, Basis(results))
	for sweep := range Split(results, SameSweep) {
		text.WriteString("\n")
		writeSweep(&text, sweep, metrics)
	}
	_, err := io.WriteString(out, text.String())
	return err
}

func writeSweep(out *strings.Builder, results []Result, metrics []Metric) {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	row := func(point any, name string, cell func(Metric) string) {
		if results[0].Sweep != "" {
			name = fmt.Sprint(point, "\t", name)
		}
		for _, m := range metrics {
			name += "\t" + cell(m)
		}
		fmt.Fprintln(table, name)
	}
	row(strings.ToUpper(results[0].Sweep.Label()), "STRATEGY", func(m Metric) string { return m.Heading })
	for point := range Split(results, SamePoint) {
		for runs := range Split(point, SameCase) {
			row(point[0].Value, runs[0].Strategy, func(m Metric) string { return m.Cell(runs) })
		}
		row(point[0].Value, LimitName, func(m Metric) string {
			if m.Limit == nil {
				return ""
			}
			return m.format(m.LimitOf(point))
		})
	}
	table.Flush()
	for line := range strings.Lines(text.String()) {
		fmt.Fprintln(out, strings.TrimRight(line, " \n"))
	}
}
