package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/strategies"
)

// unknown fills a table's cell that has no value.
const unknown = "-"

func optional[T any](format string, value *T) string {
	if value == nil {
		return unknown
	}
	return fmt.Sprintf(format, *value)
}

func describePosition(state *vehicle.Document) string {
	if state == nil {
		return unknown
	}
	if !state.Fix {
		return "no fix"
	}
	return fmt.Sprintf("%.5f,%.5f %.0f m", *state.Lat, *state.Lon, *state.Alt)
}

func describeTurn(turn *vehicle.TurnDocument) string {
	if turn == nil {
		return unknown
	}
	return fmt.Sprintf("%s %.0f m", turn.Direction, turn.Radius)
}

func percent(share *float64) string {
	if share == nil {
		return unknown
	}
	return fmt.Sprintf("%.0f%%", 100**share)
}

// A sheet prints aligned lines in which no argument can drive the terminal.
type sheet struct{ table *tabwriter.Writer }

func (w sheet) line(format string, args ...any) {
	for i, arg := range args {
		if text, ok := arg.(string); ok {
			args[i] = overview.Printable(text)
		}
	}
	fmt.Fprintf(w.table, format+"\n", args...)
}

// heading prints a table's heading before its first row, and so none for an empty table.
func (w sheet) heading(text *string) {
	if *text != "" {
		fmt.Fprintln(w.table, *text)
	}
	*text = ""
}

func newTable(out io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(out, 0, 0, 2, ' ', 0) }

func plural(count int, noun string) string {
	if count == 1 {
		return noun
	}
	return noun + "s"
}

func describeNodes(nodes []strategies.NodeID) string {
	return plural(len(nodes), "node") + " " + strings.Join(overview.Names(nodes), " ")
}
