package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/strategies"
)

func printFleet(w sheet, self strategies.NodeID, mesh overview.Mesh) {
	if len(mesh.Nodes) <= 1 {
		return
	}
	w.line("\nNODE\tMODE\tBATTERY\tHOPS\tDELIVERY\tDELAY\tLOAD\tSENDS\tBACKLOG\tSTRATEGY\tROUTE")
	for _, n := range mesh.Nodes {
		if n.Node == self {
			continue
		}
		mode, battery, strategy := unknown, unknown, cmp.Or(n.Strategy, unknown)
		if n.State != nil {
			mode, battery = optional("%s", n.State.Mode), percent(n.State.Battery)
		} else if n.Role != overview.Vehicle {
			mode = string(n.Role)
		}
		if n.Fallback {
			strategy = "fallback"
		}
		load, sends := describeNodeLoad(n.Load)
		w.line("%d\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s", n.Node, mode, battery, optional("%d", n.Hops), percent(n.Delivery),
			optional("%.0f ms", n.DelayMillis), load, sends, optional("%d", n.Backlog), strategy, describeWay(n))
	}

	heading := "\nNOT SEEN\tFOR\tLAST POSITION\tPREDICTED"
	for _, n := range mesh.Nodes {
		if p := n.Predicted; p != nil {
			w.heading(&heading)
			w.line("%d\t%s\t%.5f,%.5f\t%.5f,%.5f within %.0f m, if it flew on for %s", n.Node, overview.Age(*n.AgeSeconds),
				n.Position[0], n.Position[1], p.Lat, p.Lon, p.Uncertainty, overview.Age(p.AheadSeconds))
		}
	}
}

func describeWay(n overview.Node) string {
	switch {
	case n.Reach == overview.OutOfReach:
		return "out of reach for " + overview.Age(*n.SilentSeconds)
	case n.Reach == overview.Elsewhere:
		return "through another gateway"
	case n.Reach == overview.Overheard:
		return "heard only by neighbours"
	case len(n.Route) == 0:
		return unknown
	}
	return fmt.Sprintf("%d > %s", n.Node, strings.Join(overview.Names(n.Route), " > "))
}

// printBreaks lists the links in use that are expected to break, soonest first.
func printBreaks(w sheet, links []overview.Link) {
	links = slices.DeleteFunc(slices.Clone(links), func(l overview.Link) bool { return !l.Routed || l.BreakSeconds == nil })
	slices.SortStableFunc(links, func(a, b overview.Link) int { return cmp.Compare(*a.BreakSeconds, *b.BreakSeconds) })
	heading := "\nLINK IN USE\tBREAKS IN\tQUALITY\tDISTANCE"
	for _, l := range links {
		w.heading(&heading)
		w.line("%d-%d\t%.0f s\t%s\t%s", l.A, l.B, *l.BreakSeconds, percent(&l.Quality), optional("%.0f m", l.DistanceMetres))
	}
}

func printEvents(w sheet, events []overview.Event) {
	heading := "\nTIME\tNODE\tEVENT\tTEXT"
	for _, e := range events {
		w.heading(&heading)
		w.line("%s\t%d\t%s\t%s", e.Time.Local().Format(time.TimeOnly), e.Node, e.Kind, e.Text)
	}
}

func printWarnings(w sheet, warnings []overview.Warning) {
	w.line("")
	if len(warnings) == 0 {
		w.line("No warnings.")
	}
	for _, warning := range warnings {
		w.line("%s\t%s", strings.ToUpper(string(warning.Level)), warning.Text)
	}
}
