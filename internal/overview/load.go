package overview

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// The warning begins once the channel has been full for fullFor, and ends once
	// it has had room for roomFor. That is longer than the gap between links reports.
	fullFor = 3 * time.Second
	roomFor = 15 * time.Second
	// figuresFor is how long the warning keeps its figures, so that it can be read.
	figuresFor = 5 * time.Second

	sourcesNamed = 3
)

// A LoadWatch keeps the warning of a full channel steady while the load hovers at
// the limit. Its zero value is ready, and it is safe for concurrent use.
type LoadWatch struct {
	mutex sync.Mutex
	// The channel was first and last seen full at these times, with no long break.
	first, last time.Time
	shown       report.Load
	shownAt     time.Time
}

// Observe takes the load as it is now.
func (l *LoadWatch) Observe(now time.Time, load report.Load) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if !load.Full() {
		if !l.warns(now) {
			l.first, l.last = time.Time{}, time.Time{}
		}
		return
	}
	if now.Sub(l.last) >= roomFor {
		l.first = now
	}
	if !l.warns(now) || now.Sub(l.shownAt) >= figuresFor {
		l.shown, l.shownAt = load, now
	}
	l.last = now
}

func (l *LoadWatch) warns(now time.Time) bool {
	return l.last.Sub(l.first) >= fullFor && now.Sub(l.last) < roomFor
}

// Warn adds the warning, if it stands, as that of a node.
func (l *LoadWatch) Warn(w *Warnings, now time.Time, node strategies.NodeID) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if !l.warns(now) {
		return
	}
	heaviest := ""
	if len(l.shown.Sources) > 0 {
		heaviest = " Heaviest: " + Heaviest(l.shown.Sources) + "."
	}
	w.Add(ChannelFull, Caution, node, "The channel is full, and holds sources to as little as %s.%s Lower --budget, or fly fewer vehicles on this channel",
		Rate(l.shown.Share), heaviest)
}

// Heaviest names the first few sources, with their rates.
func Heaviest(sources []report.Source) string {
	var names []string
	for _, source := range sources[:min(len(sources), sourcesNamed)] {
		names = append(names, fmt.Sprintf("node %d at %s", source.Node, Rate(source.Rate)))
	}
	return strings.Join(names, ", ")
}
