package lookout

import (
	"cmp"
	"slices"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/strategies"
)

const maxSources = 5

// load sums up the fleet's. Sources are known from their own reports, and from
// what the gateway carries, which includes nodes that report no load.
func (s *survey) load() (fleet report.Load) {
	rates := map[strategies.NodeID]int{}
	for _, n := range s.nodes {
		if !s.testifies(n) || n.links.Load == nil {
			continue
		}
		l := n.links.Load
		fleet.Level = max(fleet.Level, l.Level)
		if l.Full() {
			fleet.Share = min(cmp.Or(fleet.Share, l.Share), l.Share)
		}
		if l.Own != nil {
			rates[n.id] = max(rates[n.id], *l.Own)
		}
		for _, source := range l.Sources {
			rates[source.Node] = max(rates[source.Node], source.Rate)
		}
	}
	for node, rate := range rates {
		fleet.Sources = append(fleet.Sources, report.Source{Node: node, Rate: rate})
	}
	slices.SortFunc(fleet.Sources, func(a, b report.Source) int { return cmp.Or(cmp.Compare(b.Rate, a.Rate), cmp.Compare(a.Node, b.Node)) })
	fleet.Sources = fleet.Sources[:min(len(fleet.Sources), maxSources)]
	return fleet
}
