package main

import (
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/report"
)

func printLoad(w sheet, s companion.Status) {
	if s.Load == nil {
		return
	}
	w.line("Load\t%s; the air delays a round trip by %.0f ms, and telemetry is held for %.0f ms", describeLoad(*s.Load), s.Load.DelayMillis, s.Load.HoldMillis)
	sources := s.Load.Sources
	if s.Overview != nil {
		w.line("Fleet's load\t%s", describeLoad(s.Overview.Load))
		sources = s.Overview.Load.Sources
	}
	if len(sources) > 0 {
		w.line("Heaviest\t%s", overview.Heaviest(sources))
	}
}

func describeLoad(l report.Load) string {
	if l.Full() {
		return "FULL, each source gets " + overview.Rate(l.Share)
	}
	return percent(&l.Level)
}

// describeNodeLoad returns two cells of the fleet's table.
func describeNodeLoad(l *report.Load) (level, sends string) {
	if l == nil {
		return unknown, unknown
	}
	level, sends = percent(&l.Level), unknown
	if l.Full() {
		level = "full"
	}
	if l.Own != nil {
		sends = overview.Rate(*l.Own)
	}
	return level, sends
}
