package channel

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	step     = 10 * time.Millisecond
	lifetime = 2 * time.Second
)

// A world is nodes in virtual time, and a relay between them that the test controls.
type world struct {
	t     testing.TB
	dir   string
	now   time.Time
	nodes map[strategies.NodeID]*node
	// relay returns after how long each copy of a packet arrives.
	relay    func(payload []byte) []time.Duration
	honest   bool
	flying   []flight
	recorded []flight
}

type flight struct {
	from, to      strategies.NodeID
	payload       []byte
	sent, arrives time.Time
}

type node struct {
	*Channels
	world *world
	id    *identity.Identity
	// lost is how long its clock has stood still.
	lost time.Duration
	// got is what came in time, and late counts the rest.
	got     []string
	late    int
	from    identity.Member
	version Version
}

func after(delays ...time.Duration) func([]byte) []time.Duration {
	return func([]byte) []time.Duration { return delays }
}

func newWorld(t testing.TB) *world {
	w := &world{t: t, dir: t.TempDir(), now: time.Unix(0, 0), nodes: map[strategies.NodeID]*node{}, relay: after(step)}
	if err := identity.InitFleet(w.dir, "test"); err != nil {
		t.Fatal(err)
	}
	return w
}

func (w *world) add(id strategies.NodeID, role identity.Role) *node {
	path, err := identity.AddNode(w.dir, id, role)
	if err != nil {
		w.t.Fatal(err)
	}
	n := &node{world: w}
	if n.id, err = identity.Load(path); err != nil {
		w.t.Fatal(err)
	}
	n.restart()
	w.nodes[id] = n
	return n
}

func (n *node) restart()         { n.Channels = New(n.id, (*post)(n)) }
func (n *node) clock() time.Time { return n.world.now.Add(-n.lost) }

func (n *node) say(to strategies.NodeID, text string) {
	if err := n.Send(n.clock(), to, Way{}, Message{Commands, []byte(text), n.clock().Add(lifetime)}); err != nil {
		n.world.t.Fatal(err)
	}
}

func (n *node) expect(texts ...string) {
	n.world.t.Helper()
	if !slices.Equal(n.got, texts) {
		n.world.t.Errorf("node %d got %q, want %q", n.id.Member().Node, n.got, texts)
	}
}

type post node

func (p *post) Send(packet meshnet.Packet) {
	w := p.world
	f := flight{from: p.id.Member().Node, to: packet.Destination, payload: packet.Payload, sent: w.now}
	w.recorded = append(w.recorded, f)
	for _, delay := range w.relay(packet.Payload) {
		f.arrives = w.now.Add(delay)
		w.flying = append(w.flying, f)
	}
}

func (p *post) Deliver(now time.Time, letter Letter) {
	if p.from, p.version = letter.From, letter.Version; now.Before(letter.Deadline) {
		p.got = append(p.got, string(letter.Body))
	} else {
		p.late++
	}
}

// land lies, as a captured relay would, that the packet has only just been sent, unless the world is honest.
func (w *world) land(f flight) {
	if n := w.nodes[f.to]; n != nil {
		sent := n.clock()
		if w.honest {
			sent = f.sent
		}
		n.Receive(n.clock(), meshnet.Delivery{Source: f.from, Sent: sent, Payload: bytes.Clone(f.payload)})
	}
}

func (w *world) run(d time.Duration) {
	for end := w.now.Add(d); w.now.Before(end); {
		w.now = w.now.Add(step)
		flying := w.flying
		w.flying = nil
		for _, f := range flying {
			if f.arrives.After(w.now) {
				w.flying = append(w.flying, f)
			} else {
				w.land(f)
			}
		}
		if w.now.UnixMilli()%100 == 0 {
			for _, n := range w.nodes {
				n.Tick(n.clock())
			}
		}
	}
}
