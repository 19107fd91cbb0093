package core

import (
	"bytes"
	"container/heap"
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	airDelay       = time.Millisecond
	ackDelay       = 25 * time.Millisecond
	handshakeDelay = 10 * time.Millisecond
	pluginDelay    = 300 * time.Microsecond
)

// A network drives Cores in virtual time. Each node's clock starts at its boot.
type network struct {
	t      testing.TB
	random *rand.Rand
	now    time.Duration
	agenda agenda
	nodes  []*testNode // by id
	paths  map[[2]nodeID]*path
	// strategy is what a node runs when it boots; nil for none.
	strategy *strategies.Definition
	serial   uint32
}

// A path is one direction between two nodes in range.
type path struct {
	loss float64
	// maxDatagram, if not zero, drops larger datagrams and all handshakes.
	maxDatagram int
	// bulkLoss is the share of large datagrams, and of handshakes, that is lost.
	bulkLoss float64
	// delay is added to datagrams, as by a stalled connection.
	delay time.Duration
	// blocked has the sender's link take no datagram.
	blocked bool
}

type testNode struct {
	net      *network
	id       nodeID
	core     *Core
	bootedAt time.Duration
	wakeAt   time.Duration
	dead     bool
	strategy strategies.Strategy
	// links holds a connection's serial number, which both ends must agree on.
	links          map[nodeID]uint32
	handed         map[uint32]DatagramNumber // by connection
	unacknowledged map[uint32][]DatagramNumber

	delivered  []wire.Packet
	broadcasts []recording
	dials      int
	datagrams  int
}

type recording struct {
	from wire.Origin
	body []byte
}

// newNetwork boots nodes 1 to size. Node 1 is a gateway.
func newNetwork(t testing.TB, seed uint64, size int, strategy *strategies.Definition) *network {
	net := &network{t: t, random: rand.New(rand.NewPCG(seed, 0)), nodes: make([]*testNode, size+1), paths: map[[2]nodeID]*path{}, strategy: strategy}
	for id := 1; id <= size; id++ {
		net.boot(nodeID(id), id == 1)
	}
	return net
}

func (net *network) boot(id nodeID, gateway bool) {
	if old := net.nodes[id]; old != nil {
		old.dead = true
	}
	n := &testNode{net: net, id: id, bootedAt: net.now, wakeAt: -1, links: map[nodeID]uint32{}, handed: map[uint32]DatagramNumber{}, unacknowledged: map[uint32][]DatagramNumber{}}
	n.core = New(Config{Node: id, Gateway: gateway, Boot: wire.Boot(net.random.Uint64()), Seed: net.random.Uint64(), RangeMetres: 1000}, n)
	net.nodes[id] = n
	n.use(net.strategy)
}

func (net *network) join(ids ...nodeID) {
	for i := 1; i < len(ids); i++ {
		net.paths[[2]nodeID{ids[i-1], ids[i]}] = &path{}
		net.paths[[2]nodeID{ids[i], ids[i-1]}] = &path{}
	}
}

func (net *network) cut(a, b nodeID) {
	delete(net.paths, [2]nodeID{a, b})
	delete(net.paths, [2]nodeID{b, a})
}

func (net *network) path(from, to nodeID) *path { return net.paths[[2]nodeID{from, to}] }

func (net *network) setLoss(loss float64) {
	for _, p := range net.paths {
		p.loss = loss
	}
}

func (net *network) run(d time.Duration) {
	end := net.now + d
	for len(net.agenda) > 0 && net.agenda[0].at <= end {
		e := heap.Pop(&net.agenda).(event)
		if net.now = e.at; !e.node.dead {
			e.do()
			e.node.setTimer()
		}
	}
	net.now = end
}

func (net *network) await(what string, limit time.Duration, done func() bool) {
	net.t.Helper()
	start := net.now
	for !done() {
		if net.now-start >= limit {
			net.t.Fatalf("no %s after %v", what, limit)
		}
		net.run(5 * time.Millisecond)
	}
}

// stream sends count numbered packets, one every 50 ms.
func (net *network) stream(from nodeID, count int, template wire.Packet) {
	for range count {
		net.nodes[from].send(template)
		net.run(50 * time.Millisecond)
	}
}

func (n *testNode) clock() instant { return instant(n.net.now - n.bootedAt) }
func (n *testNode) status() Status { return n.core.Status(n.clock()) }

func (n *testNode) after(d time.Duration, do func()) {
	n.net.serial++
	heap.Push(&n.net.agenda, event{at: n.net.now + d, serial: n.net.serial, node: n, do: do})
}

func (n *testNode) setTimer() {
	at := max(n.bootedAt+time.Duration(n.core.Deadline()), n.net.now)
	if n.wakeAt >= 0 && n.wakeAt <= at {
		return
	}
	n.wakeAt = at
	n.after(at-n.net.now, func() {
		if n.wakeAt == at {
			n.wakeAt = -1
			n.core.Advance(n.clock())
		}
	})
}

func (n *testNode) use(definition *strategies.Definition) {
	name := ""
	if n.strategy = nil; definition != nil {
		var err error
		if n.strategy, err = definition.New(n.core.Setup()); err != nil {
			n.net.t.Fatal(err)
		}
		name = definition.Name
	}
	n.core.UseStrategy(n.clock(), name)
	n.setTimer()
}

// send numbers the payload, so that every packet of a test is distinct.
func (n *testNode) send(p wire.Packet) {
	n.net.serial++
	p.Payload = append(binary.BigEndian.AppendUint32(nil, n.net.serial), p.Payload...)
	if err := n.core.Send(n.clock(), p); err != nil {
		n.net.t.Fatal(err)
	}
	n.setTimer()
}

func (n *testNode) Broadcast(from wire.Origin, body []byte) {
	body = bytes.Clone(body)
	if len(n.broadcasts) < 100 {
		n.broadcasts = append(n.broadcasts, recording{from, body})
	}
	for _, to := range n.net.nodes[1:] {
		if p := n.net.path(n.id, to.id); p != nil && n.net.random.Float64() >= p.loss {
			to.after(airDelay, func() { to.core.ReceiveBroadcast(to.clock(), from, body) })
		}
	}
}

func (n *testNode) Dial(peer nodeID, boot wire.Boot) {
	n.dials++
	n.after(handshakeDelay, func() {
		to, out, back := n.net.nodes[peer], n.net.path(n.id, peer), n.net.path(peer, n.id)
		if to.dead || to.core.config.Boot != boot || out == nil || back == nil || out.maxDatagram+back.maxDatagram > 0 ||
			n.net.random.Float64() < out.bulkLoss+back.bulkLoss {
			n.after(2*time.Second, func() { n.core.DialFailed(n.clock(), peer) })
			return
		}
		n.net.serial++
		link := n.net.serial
		out.delay, back.delay = 0, 0
		n.open(to, link, true)
		to.open(n, link, false)
	})
}

func (n *testNode) open(peer *testNode, link uint32, dialled bool) {
	if n.core.LinkUp(n.clock(), peer.id, peer.core.config.Boot, peer.core.config.Gateway, dialled) {
		n.links[peer.id] = link
		n.DatagramDue(peer.id)
	}
	n.setTimer()
}

// Hangup does not tell the peer, as when the closing packet is lost.
func (n *testNode) Hangup(peer nodeID) { delete(n.links, peer) }
func (n *testNode) Forget(nodeID)      {}

func (n *testNode) DatagramDue(peer nodeID) { n.after(0, func() { n.drain(peer) }) }

func (n *testNode) drain(peer nodeID) {
	p := n.net.path(n.id, peer)
	if p != nil && p.blocked {
		n.after(airDelay, func() { n.drain(peer) })
		return
	}
	for {
		body := n.core.NextDatagram(n.clock(), peer, nil)
		if body == nil {
			return
		}
		n.datagrams++
		link := n.links[peer]
		n.handed[link]++
		number := n.handed[link]
		if p == nil || n.net.random.Float64() < p.loss || p.maxDatagram > 0 && len(body) > p.maxDatagram ||
			len(body) >= bulkBytes && n.net.random.Float64() < p.bulkLoss {
			continue
		}
		to := n.net.nodes[peer]
		to.after(airDelay+p.delay, func() {
			if to.links[n.id] == link {
				to.core.ReceiveDatagram(to.clock(), n.id, body)
				to.acknowledge(n, link, number, len(body), airDelay+p.delay)
			}
		})
	}
}

// acknowledge repeats what lost acknowledgements said, as QUIC does.
func (n *testNode) acknowledge(sender *testNode, link uint32, number DatagramNumber, bytes int, transit time.Duration) {
	n.unacknowledged[link] = append(n.unacknowledged[link], number)
	if p := n.net.path(n.id, sender.id); p != nil && n.net.random.Float64() >= p.loss {
		numbers := n.unacknowledged[link]
		delete(n.unacknowledged, link)
		sender.after(ackDelay+airDelay+p.delay, func() {
			for _, number := range numbers {
				if sender.links[n.id] == link {
					sender.core.Acknowledged(sender.clock(), n.id, number)
				}
			}
			if sender.links[n.id] == link {
				sender.core.Measured(sender.clock(), n.id, bytes, transit+airDelay+p.delay)
			}
		})
	}
}

func (n *testNode) Deliver(p *wire.Packet) {
	kept := *p
	kept.Payload = bytes.Clone(p.Payload)
	n.delivered = append(n.delivered, kept)
}

func (n *testNode) StepDue() {
	strategy := n.strategy
	n.after(0, func() {
		if n.strategy != strategy {
			return
		}
		in := n.core.TakeInput(n.clock())
		n.after(pluginDelay, func() {
			if n.strategy != strategy {
				return
			}
			if err := n.core.Apply(n.clock(), strategy.Step(in)); err != nil {
				n.net.t.Errorf("node %d: %v", n.id, err)
			}
		})
	})
}

// distinct returns how many packets n got, and fails if it got one twice.
func (n *testNode) distinct() int {
	n.net.t.Helper()
	got := map[string]bool{}
	for _, p := range n.delivered {
		if got[string(p.Payload)] {
			n.net.t.Fatalf("node %d got packet %x twice", n.id, p.Payload)
		}
		got[string(p.Payload)] = true
	}
	return len(got)
}

func (n *testNode) last() wire.Packet { return n.delivered[len(n.delivered)-1] }

// linkTo returns zero if the peer is not heard.
func (n *testNode) linkTo(peer nodeID) LinkState {
	for _, neighbour := range n.status().Neighbours {
		if neighbour.ID == peer {
			return neighbour.State
		}
	}
	return 0
}

type event struct {
	at     time.Duration
	serial uint32
	node   *testNode
	do     func()
}

type agenda []event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].serial < a[j].serial
}
func (a *agenda) Push(e any) { *a = append(*a, e.(event)) }
func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}

// A script is a strategy written in a test.
type script struct {
	step func(strategies.Input) strategies.Output
}

func (s *script) Step(in strategies.Input) strategies.Output { return s.step(in) }

func scripted(step func(self nodeID, in strategies.Input) strategies.Output) *strategies.Definition {
	return &strategies.Definition{Name: "script", New: func(setup strategies.Setup) (strategies.Strategy, error) {
		return &script{func(in strategies.Input) strategies.Output { return step(setup.Node, in) }}, nil
	}}
}

func routeVia(in strategies.Input, destination nodeID, mode strategies.Mode, hops ...strategies.NextHop) []strategies.Route {
	return []strategies.Route{{Destination: destination, Mode: mode, NextHops: hops, Expires: in.Now.Add(time.Minute)}}
}

var (
	telemetry = wire.Packet{Class: wire.Live, Lifetime: 2 * time.Second}
	sample    = wire.Packet{Class: wire.Live, Lifetime: 30 * time.Second}
	text      = wire.Packet{Class: wire.Live, Confirm: true, Lifetime: 30 * time.Second}
	command   = wire.Packet{Class: wire.Command, Confirm: true, Lifetime: 2 * time.Second}
)
