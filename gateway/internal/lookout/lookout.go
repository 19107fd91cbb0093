// Package lookout works out the state of a fleet from what reaches its gateway:
// who is connected, through whom, how well, and what is about to break. It does
// no I/O and reads no clock.
package lookout

import (
	"encoding/json"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/order"
	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// Interval is how often to call [Lookout.Look].
	Interval = 500 * time.Millisecond

	maxNodes = 4096
)

// A View is the fleet at one moment. It never changes.
type View struct {
	Time     time.Time         `json:"time"`
	Fleet    string            `json:"fleet"`
	Gateway  strategies.NodeID `json:"gateway"`
	Strategy string            `json:"strategy"`
	// Delivery is the mean over the nodes heard in the last minute.
	Delivery *float64 `json:"delivery"`
	overview.Mesh
	Warnings overview.Warnings `json:"warnings"`
}

// A Lookout is safe for concurrent use, with one caller of Look.
type Lookout struct {
	mutex    sync.Mutex
	nodes    map[strategies.NodeID]*node
	onlooker record.Onlooker
	feed     feed
	history  history

	// These belong to Look.
	alerts    alerts
	loadWatch overview.LoadWatch
}

// New returns a lookout that has heard nothing.
func New() *Lookout {
	return &Lookout{nodes: map[strategies.NodeID]*node{}, alerts: alerts{}}
}

// node returns nil if the table is full. The relay's is as large, and counts that.
func (l *Lookout) node(id strategies.NodeID) *node {
	if l.nodes[id] == nil && len(l.nodes) < maxNodes {
		l.nodes[id] = &node{id: id}
	}
	return l.nodes[id]
}

// Receive takes any delivery, and ignores what it cannot read.
func (l *Lookout) Receive(now time.Time, a report.Arrival) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	d, n := a.Delivery, l.node(a.Source)
	if n == nil {
		return
	}
	n.hear(d)
	switch {
	case record.IsBatch(d.Payload):
		for _, r := range l.onlooker.Events(d) {
			l.feed.add(recorded(r))
		}
	case a.State != nil:
		n.takeState(d, *a.State)
	case a.Links != nil:
		n.takeLinks(d, a.Links)
	}
	if a.Err == nil {
		n.meter.count(now, d)
	}
}

// HeardElsewhere takes a state document that another gateway has just published.
func (l *Lookout) HeardElsewhere(now time.Time, id strategies.NodeID, document []byte) {
	var state vehicle.Document
	if json.Unmarshal(document, &state) != nil {
		return
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if n := l.node(id); n != nil {
		n.takeForeign(now, state)
	}
}

// Look returns the fleet as it is now, and adds what has changed to the feed and
// the history. It takes the gateway's own status.
func (l *Lookout) Look(now time.Time, own companion.Status) *View {
	// The work is done on a copy, so that deliveries do not wait for it.
	s := newSurvey(now, own, l.copyNodes())
	view := &View{Time: report.Stamp(now), Fleet: own.Fleet, Gateway: own.Node, Strategy: own.Strategy, Mesh: s.mesh(), Delivery: s.delivery()}
	for _, id := range own.Revoked {
		delete(l.alerts, cause{overview.Unreachable, id}) // its warning ends, but it is not back
	}
	warnings := s.warnings()
	l.loadWatch.Observe(now, view.Load)
	l.loadWatch.Warn(&warnings, now, own.Node)
	warnings.Sort()
	var news []overview.Event
	view.Warnings, news = l.alerts.update(now, warnings)

	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.history.note(now, view, order.Choice{Strategy: own.Strategy, Params: own.Params}) {
		l.feed.add(overview.Event{Time: report.Stamp(now), Node: own.Node, Kind: "swap", Level: overview.Info, Text: "Strategy swapped to " + own.Strategy})
	}
	for _, e := range news {
		l.feed.add(e)
	}
	return view
}

func (l *Lookout) copyNodes() []node {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	nodes := make([]node, 0, len(l.nodes))
	for _, n := range l.nodes {
		nodes = append(nodes, *n)
	}
	return nodes
}
