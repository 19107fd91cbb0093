package gradient

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

const tick = 100 * time.Millisecond

// A fleet is still nodes, numbered from 1, that step together. Each hears the last
// step's beacons and messages of those in range.
type fleet struct {
	now     strategies.Instant
	nodes   []*member
	inRange func(a, b strategies.NodeID) bool
	// loss is the share of beacons and messages that do not arrive.
	loss   float64
	random *rand.Rand
	early  int // beacons asked for
}

type member struct {
	*Gradient
	misses   []strategies.Flow
	beacon   []byte
	messages []strategies.Message
	heard    map[strategies.NodeID]strategies.Neighbour
	routes   map[strategies.NodeID]strategies.Route
}

func newFleet(size int, inRange func(a, b strategies.NodeID) bool) *fleet {
	f := &fleet{inRange: inRange, random: rand.New(rand.NewPCG(1, 2))}
	for i := range size {
		options := Options{LinkCost: ExpectedTransmissions, Spares: 2, Vehicles: true, Hurry: 150 * time.Millisecond}
		f.nodes = append(f.nodes, &member{
			Gradient: New(strategies.Setup{Node: strategies.NodeID(i + 1), Seed: f.random.Uint64()}, options),
			heard:    map[strategies.NodeID]strategies.Neighbour{}, routes: map[strategies.NodeID]strategies.Route{},
		})
	}
	return f
}

// grid joins each node to the four beside it.
func grid(width int) func(a, b strategies.NodeID) bool {
	return func(a, b strategies.NodeID) bool {
		x, y := int(a-1)%width-int(b-1)%width, int(a-1)/width-int(b-1)/width
		return x*x+y*y == 1
	}
}

func (f *fleet) node(id strategies.NodeID) *member { return f.nodes[id-1] }

// seek has node 1 miss routes to the nodes from first to last.
func (f *fleet) seek(first, last strategies.NodeID) {
	for to := first; to <= last; to++ {
		f.node(1).misses = append(f.node(1).misses, strategies.Flow{Source: 1, Destination: to})
	}
}

func (f *fleet) input(n *member) strategies.Input {
	still := strategies.Sighting{Known: true}
	in := strategies.Input{Now: f.now, Self: strategies.Self{Sighting: still}, Misses: n.misses}
	for _, other := range f.nodes {
		id := other.self.node
		if other == n || !f.inRange(n.self.node, id) {
			continue
		}
		if _, known := n.heard[id]; !known || f.random.Float64() >= f.loss {
			n.heard[id] = strategies.Neighbour{ID: id, Inbound: 1, Outbound: 1, Heard: f.now, Sighting: still, Beacon: other.beacon}
			for _, message := range other.messages {
				in.Messages = append(in.Messages, strategies.Message{Peer: id, Payload: message.Payload})
			}
		}
		in.Neighbours = append(in.Neighbours, n.heard[id])
	}
	return in
}

func (f *fleet) run(span time.Duration) {
	for range span / tick {
		f.now = f.now.Add(tick)
		var inputs []strategies.Input
		for _, n := range f.nodes {
			inputs = append(inputs, f.input(n))
		}
		for i, n := range f.nodes {
			out := n.Step(inputs[i])
			n.misses, n.beacon, n.messages = nil, slices.Clone(out.Beacon), out.Messages
			for _, route := range out.Routes {
				route.NextHops = slices.Clone(route.NextHops)
				n.routes[route.Destination] = route
			}
			if out.BeaconNow {
				f.early++
			}
		}
	}
}

// reaches follows the best next hops from node 1.
func (f *fleet) reaches(to strategies.NodeID) bool {
	at := strategies.NodeID(1)
	for range f.nodes {
		route := f.node(at).routes[to]
		if route.Expires <= f.now || !f.inRange(at, route.NextHops[0].Node) {
			return false
		}
		if at = route.NextHops[0].Node; at == to {
			return true
		}
	}
	return false
}

func (f *fleet) wantReached(t *testing.T, first, last strategies.NodeID) {
	t.Helper()
	for to := first; to <= last; to++ {
		if !f.reaches(to) {
			t.Fatalf("node %d is not reached at %v", to, f.now)
		}
	}
}

// loops reports whether any next hops towards a node, spares too, close a loop.
func (f *fleet) loops(to strategies.NodeID) bool {
	const open, done = 1, 2
	state := map[strategies.NodeID]int{}
	var visit func(*member) bool
	visit = func(n *member) bool {
		if id := n.self.node; state[id] == 0 {
			state[id] = open
			if slices.ContainsFunc(n.routes[to].NextHops, func(hop strategies.NextHop) bool { return visit(f.node(hop.Node)) }) {
				return true
			}
			state[id] = done
		}
		return state[n.self.node] == open
	}
	return slices.ContainsFunc(f.nodes, visit)
}

func TestRoutesBeyondTheBeaconHealAndNeverLoop(t *testing.T) {
	const size = 72
	whole := grid(9)
	f := newFleet(size, whole)
	f.loss = 0.2
	f.seek(2, size)
	f.run(10 * time.Second)
	f.wantReached(t, 2, size)

	for range 15 {
		cut := map[strategies.NodeID]bool{}
		for range 16 {
			cut[strategies.NodeID(f.random.IntN(2*size))] = true
		}
		f.inRange = func(a, b strategies.NodeID) bool { return whole(a, b) && !cut[a+b] }
		for range 10 {
			f.run(tick)
			for to := range strategies.NodeID(size) {
				if f.loops(to + 1) {
					t.Fatalf("a loop towards node %d at %v", to+1, f.now)
				}
			}
		}
	}
	f.inRange = whole
	f.run(10 * time.Second)
	f.wantReached(t, 2, size)
}

func TestAbsentNodesNeitherStarveOthersNorHurryBeacons(t *testing.T) {
	for _, absent := range []strategies.NodeID{1, 100, maxPaths + 100} {
		f := newFleet(9, grid(3))
		for range 10 {
			f.early = 0
			f.seek(100, 99+absent)
			f.run(time.Second)
		}
		if f.early > len(f.nodes) {
			t.Errorf("%d absent: %d early beacons in the last second", absent, f.early)
		}
		f.seek(2, 9)
		f.run(3 * time.Second)
		f.wantReached(t, 2, 9)
	}
}

func TestInACrowdFewAdvertiseANeighbourButTheOnlyRelayDoes(t *testing.T) {
	const size = 40
	// Node 1 hears only node 2, and the others hear each other.
	f := newFleet(size, func(a, b strategies.NodeID) bool { return min(a, b) > 1 || a+b == 3 })
	f.seek(2, size)
	f.run(3 * time.Second)
	f.wantReached(t, 2, size)
	adverts := 0
	for _, n := range f.nodes[2:] {
		adverts += len(n.Gradient.beacon.adverts)
	}
	if adverts > size*2*advertisers {
		t.Errorf("the crowd's beacons hold %d adverts", adverts)
	}
}

func TestRememberedAdvertsEnd(t *testing.T) {
	far := advert{origin: origin{node: 9}, distance: distance{cost: perfectHop}, hops: 1}
	lost := far
	lost.distance.cost = unreachable
	run := func(epoch uint16, adverts ...advert) []byte {
		return (&beacon{adverts: adverts, epoch: epoch, hasEpoch: true}).append(nil)
	}
	for name, test := range map[string]struct {
		after           time.Duration
		beacon, message []byte
		routed          bool
	}{
		"not while they are fresh": {after: advertMemory, beacon: run(7), routed: true},
		"with age":                 {after: advertMemory + tick, beacon: run(7)},
		"when withdrawn":           {after: tick, beacon: run(7), message: run(7, lost)},
		"at a restart":             {after: tick, beacon: run(8)},
		"when the beacon has all":  {after: tick, beacon: encode()},
	} {
		s := newStepper()
		step := func(now strategies.Instant, beacon, message []byte) strategies.Output {
			return s.Step(strategies.Input{
				Now: now, Messages: []strategies.Message{{Peer: 2, Payload: message}},
				Neighbours: []strategies.Neighbour{{ID: 2, Inbound: 1, Outbound: 1, Heard: now, Beacon: beacon}},
			})
		}
		step(0, run(7), run(7, far))
		if out := step(strategies.Instant(test.after), test.beacon, test.message); len(out.Routes[0].NextHops) > 0 != test.routed {
			t.Errorf("%s: %+v", name, out.Routes)
		}
	}
}
