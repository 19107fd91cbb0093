package lookout

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/strategies"
)

// maxNamed keeps a warning about many nodes to a line.
const maxNamed = 6

func (s *survey) warnings() overview.Warnings {
	w := s.own.OwnWarnings(s.now)
	behind := map[strategies.NodeID][]strategies.NodeID{}
	for _, id := range s.ids() {
		n := s.nodes[id]
		switch {
		case id == s.own.Node || slices.Contains(s.own.Revoked, id):
		case n.reach(s.now) == overview.OutOfReach:
			s.warnOfSilence(&w, n)
		case s.testifies(n):
			w.Examine(*n.links, n.state, n.heard)
			if runs := n.links.Strategy; runs != s.own.Strategy {
				w.Add(overview.OtherStrategy, overview.Caution, id, "Node %d runs %s, and this gateway %s", id, runs, s.own.Strategy)
			}
			if way := s.ways[id]; way.weakest.lasts() <= overview.BreakWarning.Seconds() {
				behind[way.beyond] = append(behind[way.beyond], id)
			}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(behind)) {
		l := s.ways[id].weakest
		when := fmt.Sprintf("breaks in %.0f s", l.lasts())
		if l.lasts() < 1 {
			when = "is at the end of its range"
		}
		w.Add(overview.LinkBreaking, overview.Alarm, id, "Link %d–%d %s, with no other way for %s", l.A, l.B, when, list(behind[id]))
	}
	return w
}

func (s *survey) warnOfSilence(w *overview.Warnings, n *node) {
	level, name, note := overview.Alarm, "Vehicle", ""
	if s.role(n) != overview.Vehicle {
		name = "Node"
	}
	if n.state != nil && !n.state.Armed {
		level, note = overview.Caution, ", disarmed"
	}
	if _, connected := s.ways[n.id]; connected {
		note += ", though a neighbour still hears it"
	}
	w.Add(overview.Unreachable, level, n.id, "%s %d is out of reach, last heard %s ago%s", name, n.id, overview.Age(s.since(n.lastWord())), note)
}

func list(nodes []strategies.NodeID) string {
	names := strings.Join(overview.Names(nodes[:min(len(nodes), maxNamed)]), ", ")
	switch {
	case len(nodes) == 1:
		return "node " + names
	case len(nodes) > maxNamed:
		return fmt.Sprintf("nodes %s and %d more", names, len(nodes)-maxNamed)
	}
	return "nodes " + names
}

// patience is how long a cause must last to be worth a warning. These come and
// go with every start, restart or swap.
var patience = map[overview.Kind]time.Duration{
	overview.OnFallback:      time.Second,
	overview.BrokerDown:      2 * time.Second,
	overview.AutopilotSilent: 3 * time.Second,
	overview.NoFix:           3 * time.Second,
	overview.OtherStrategy:   15 * time.Second,
}

// calm is how long a cause must stay away for its return to be news again.
const calm = 10 * time.Second

// alerts follows warnings from look to look, so that each makes one event.
type alerts map[cause]*alert

type cause struct {
	kind overview.Kind
	node strategies.NodeID
}

type alert struct {
	since, last time.Time // since is zero while the cause is away
	told        overview.Level
}

func (all alerts) update(now time.Time, found overview.Warnings) (shown overview.Warnings, news []overview.Event) {
	shown = overview.Warnings{}
	for _, w := range found {
		key := cause{w.Kind, w.Node}
		if all[key] == nil {
			all[key] = &alert{}
		}
		a := all[key]
		if a.last = now; a.since.IsZero() {
			a.since = now
		}
		if now.Sub(a.since) < patience[w.Kind] {
			continue
		}
		shown = append(shown, w)
		if a.told != w.Level && a.told != overview.Alarm {
			a.told = w.Level
			news = append(news, overview.Event{Time: report.Stamp(now), Node: w.Node, Kind: string(w.Kind), Level: w.Level, Text: w.Text})
		}
	}
	for key, a := range all {
		if a.last.Equal(now) {
			continue
		}
		a.since = time.Time{}
		text := relief(key)
		if text != "" && a.told != "" {
			news = append(news, overview.Event{Time: report.Stamp(now), Node: key.node, Kind: "recovered", Level: overview.Info, Text: text})
		}
		if text != "" || now.Sub(a.last) >= calm {
			delete(all, key)
		}
	}
	return shown, news
}

// relief says that a cause has gone, where that is news.
func relief(c cause) string {
	switch c.kind {
	case overview.Unreachable:
		return fmt.Sprintf("Node %d is back in reach", c.node)
	case overview.BrokerDown:
		return "The broker is back"
	case overview.ChannelFull:
		return "No node in reach reports a full channel now"
	}
	return ""
}
