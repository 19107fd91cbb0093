package lookout

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	pathSeconds = 15
	// maxGuess is how far a lost vehicle's flight is continued.
	maxGuess = 2 * time.Minute
	// counted is how long a silent node weighs on the fleet's delivery. One that
	// has landed and been switched off must not do so for ever.
	counted = time.Minute
)

// A survey is the work of one look.
type survey struct {
	now      time.Time
	own      companion.Status
	nodes    map[strategies.NodeID]*node
	gateways map[strategies.NodeID]bool
	links    map[pair]*link
	ways     map[strategies.NodeID]way
}

func newSurvey(now time.Time, own companion.Status, nodes []node) *survey {
	s := &survey{now: now, own: own, nodes: map[strategies.NodeID]*node{}, gateways: map[strategies.NodeID]bool{own.Node: true}}
	for i := range nodes {
		s.nodes[nodes[i].id] = &nodes[i]
	}
	self := cmp.Or(s.nodes[own.Node], &node{id: own.Node})
	self.heard, self.hops, self.links, self.linksMark.Sent, self.meter = now, 0, &own.Links, now, meter{}
	s.nodes[own.Node] = self
	s.findLinks()
	s.findWays()
	return s
}

func (s *survey) ids() []strategies.NodeID { return slices.Sorted(maps.Keys(s.nodes)) }

func (s *survey) online(n *node) bool { return n.reach(s.now) == overview.Online }

func (s *survey) mesh() overview.Mesh {
	mesh := overview.Mesh{Links: make([]overview.Link, 0, len(s.links)), Load: s.load()}
	for _, id := range s.ids() {
		mesh.Nodes = append(mesh.Nodes, s.describe(s.nodes[id]))
	}
	for _, l := range s.links {
		mesh.Links = append(mesh.Links, l.Link)
	}
	slices.SortFunc(mesh.Links, func(a, b overview.Link) int { return cmp.Or(cmp.Compare(a.A, b.A), cmp.Compare(a.B, b.B)) })
	return mesh
}

func (s *survey) describe(n *node) overview.Node {
	d := overview.Node{Node: n.id, Role: s.role(n), Reach: n.reach(s.now), State: n.state, Route: s.route(n)}
	if d.Reach != overview.Overheard {
		d.SilentSeconds = new(s.since(n.lastWord()))
	}
	if d.Reach == overview.Online {
		d.Hops = new(n.hops)
	}
	d.Delivery, d.DelayMillis = s.measure(n)
	if w, connected := s.ways[n.id]; connected && w.weakest != nil {
		d.CutOffSeconds = w.weakest.BreakSeconds
	}
	if l := n.links; l != nil {
		d.Strategy, d.Fallback = l.Strategy, l.Fallback
		if s.testifies(n) {
			d.Load = l.Load
		}
		if v := l.Vitals; v != nil && d.Reach == overview.Online {
			d.Backlog, d.Queued = new(v.Backlog), new(v.Queued)
		}
		if v := l.Vitals; v != nil && v.Position != nil {
			d.Position, d.AgeSeconds = new(point(*v.Position)), new(s.since(n.linksMark.Sent))
			return d
		}
	}
	s.locate(n, &d)
	return d
}

func (s *survey) role(n *node) overview.Role {
	switch {
	case s.gateways[n.id]:
		return overview.Gateway
	case n.state == nil && n.links != nil && n.links.Vitals != nil && !n.links.Vitals.Autopilot:
		return overview.Relay
	}
	return overview.Vehicle
}

func (s *survey) locate(n *node, d *overview.Node) {
	if n.fixTime.IsZero() {
		return
	}
	d.Position, d.AgeSeconds = new(point(n.motion.Position)), new(s.since(n.fixTime))
	age := max(s.now.Sub(n.fixTime), 0)
	if age >= report.OfflineAfter || !n.state.Fix {
		ahead := min(age, maxGuess)
		d.Predicted = &overview.Guess{Prediction: *vehicle.State{Fix: true, Motion: n.motion}.Predict(ahead), AheadSeconds: round(ahead.Seconds(), 10)}
		return
	}
	d.Path = make([]overview.Point, pathSeconds+1)
	for second := range d.Path {
		d.Path[second] = point(n.motion.Advance(age + time.Duration(second)*time.Second).Position)
	}
}

// measure knows nothing of a node while another gateway takes its packets.
func (s *survey) measure(n *node) (delivery, delay *float64) {
	if n.elsewhere.After(n.meter.opened.Sent) {
		return nil, nil
	}
	return n.meter.read(s.now, n.heard)
}

func (s *survey) delivery() *float64 {
	var sum, count float64
	for _, n := range s.nodes {
		if share, _ := s.measure(n); share != nil && s.now.Sub(n.heard) < counted {
			sum, count = sum+*share, count+1
		}
	}
	if count == 0 {
		return nil
	}
	return new(round(sum/count, 1000))
}

func (s *survey) since(t time.Time) float64 { return round(max(s.now.Sub(t).Seconds(), 0), 10) }

// point keeps a decimetre.
func point(p motion.Position) overview.Point {
	return overview.Point{round(p.Lat, 1e6), round(p.Lon, 1e6)}
}
