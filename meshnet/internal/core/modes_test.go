package core

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// fixedRoutes gives each node one route to any gateway.
func fixedRoutes(carry bool, routes map[nodeID]route) *strategies.Definition {
	return scripted(func(self nodeID, in strategies.Input) strategies.Output {
		r := routes[self]
		r.Expires = in.Now.Add(time.Minute)
		return strategies.Output{Routes: []route{r}, Carry: carry}
	})
}

func via(mode strategies.Mode, noReturn bool, ids ...nodeID) route {
	r := route{Mode: mode, NoReturn: noReturn}
	for _, id := range ids {
		r.NextHops = append(r.NextHops, strategies.NextHop{Node: id, Weight: 1})
	}
	return r
}

func after(wait time.Duration, ids ...nodeID) route {
	r := route{Mode: strategies.Contended}
	for _, id := range ids {
		r.Upstream = append(r.Upstream, strategies.Upstream{Node: id, Wait: wait})
	}
	return r
}

func TestNoReturnPassesOverThePreviousHop(t *testing.T) {
	for _, mode := range []strategies.Mode{strategies.Ranked, strategies.Weighted, strategies.Paired} {
		net := newNetwork(t, 1, 3, fixedRoutes(false, map[nodeID]route{3: via(mode, true, 2), 2: via(mode, true, 3, 1)}))
		net.join(1, 2, 3)
		net.run(2 * time.Second)
		net.stream(3, 20, telemetry)
		if got, back := net.nodes[1].distinct(), net.nodes[3].status().Relayed; got != 20 || back != 0 {
			t.Errorf("mode %d: %d of 20 arrived, and %d came back", mode, got, back)
		}
	}
}

func TestNoReturnLetsACarriedPacketBackAfterASecond(t *testing.T) {
	net := newNetwork(t, 1, 3, fixedRoutes(true, map[nodeID]route{3: via(strategies.Ranked, true, 2), 2: via(strategies.Ranked, true, 3)}))
	net.join(2, 3)
	net.run(2 * time.Second)
	net.nodes[3].send(text)
	start := net.now
	net.await("return", 3*time.Second, func() bool { return net.nodes[3].status().Relayed == 1 })
	if took := net.now - start; took < returnAfter {
		t.Errorf("it came back after %v", took)
	}
}

func TestPairedCopiesOnlyAtTheSourceAndOnlyOnce(t *testing.T) {
	net := newNetwork(t, 1, 5, fixedRoutes(true, map[nodeID]route{
		5: via(strategies.Paired, false, 4), 4: via(strategies.Paired, false, 2, 3),
		3: via(strategies.Paired, false, 1), 2: via(strategies.Paired, false, 1),
	}))
	net.join(1, 2, 4, 3, 1)
	net.join(4, 5)
	net.run(2 * time.Second)
	relayed := func() uint64 { return net.nodes[2].status().Relayed + net.nodes[3].status().Relayed }
	if net.stream(4, 20, telemetry); net.nodes[2].status().Relayed != 20 || relayed() != 40 {
		t.Errorf("20 own packets were relayed %d times", relayed())
	}
	if net.stream(5, 20, telemetry); relayed() != 60 || net.nodes[1].distinct() != 40 {
		t.Errorf("after 20 more of another node: %d relayed, %d arrived", relayed(), net.nodes[1].distinct())
	}
	net.path(4, 2).loss, net.path(4, 3).loss = 1, 1
	net.nodes[4].send(text)
	if net.run(time.Second); net.nodes[4].status().Queued != 2 {
		t.Errorf("resending left %d copies", net.nodes[4].status().Queued)
	}
}

func TestContendedRelaysOnlyIfNoBetterNodeDoes(t *testing.T) {
	const short, long = 20 * time.Millisecond, 80 * time.Millisecond
	for name, test := range map[string]struct {
		second route
		deaf   bool
		copies uint64
		wait   time.Duration
	}{
		"the better relay cancels the other": {second: after(long, 4), copies: 1, wait: short},
		"the other stands in":                {second: after(long, 4), deaf: true, copies: 1, wait: long},
		"a copy from upstream cancels none":  {second: after(long, 4, 2), copies: 2, wait: short},
		"not upstream, not relayed":          {second: after(0), copies: 1, wait: short},
	} {
		t.Run(name, func(t *testing.T) {
			first := after(short, 4)
			if test.deaf {
				first = after(0)
			}
			net := newNetwork(t, 1, 4, fixedRoutes(false, map[nodeID]route{4: after(0), 2: first, 3: test.second}))
			net.join(1, 2, 4, 3, 1)
			net.join(2, 3)
			net.run(2 * time.Second)
			net.stream(4, 20, telemetry)
			net.run(time.Second)
			gateway := net.nodes[1]
			if got, extra := gateway.distinct(), gateway.status().Drops["duplicate"]; got != 20 || extra != 20*(test.copies-1) {
				t.Fatalf("%d of 20 arrived, with %d duplicates", got, extra)
			}
			for _, p := range gateway.delivered {
				if p.Age < test.wait || p.Age > test.wait+3*broadcastJitter {
					t.Errorf("a packet took %v, with a wait of %v", p.Age, test.wait)
				}
			}
		})
	}
}

func TestContendingAndPairingDoNotAllocate(t *testing.T) {
	net := newNetwork(t, 1, 4, fixedRoutes(false, map[nodeID]route{2: after(time.Second, 3), 3: via(strategies.Paired, true, 2, 4)}))
	net.join(1, 2, 3, 4)
	net.run(2 * time.Second)
	net.stream(3, 1, telemetry) // makes the links
	net.run(2 * time.Second)
	relay, source := net.nodes[2].core, net.nodes[3].core
	relay.actions, source.actions = idle{}, idle{}
	_, upstream := relay.find(3)
	_, better := relay.find(1)
	p := wire.Packet{Class: wire.Live, Source: 4, Lifetime: time.Minute, Payload: make([]byte, 40)}
	buffer := make([]byte, 0, wire.MaxBody)
	allocations := testing.AllocsPerRun(50, func() {
		p.Seq++
		relay.receivePacket(upstream, &p, 0, true)
		relay.receivePacket(better, &p, 0, true)
		err := source.Send(source.now, p)
		later := source.now.Add(batchDelay)
		if err != nil || source.NextDatagram(later, 2, buffer) == nil || source.NextDatagram(later, 4, buffer) == nil {
			t.Fatalf("no pair was sent: %v", err)
		}
		for _, n := range source.neighbours {
			source.Acknowledged(later, n.id, n.hop.handed)
		}
	})
	if allocations != 0 || relay.held.length != 0 {
		t.Errorf("%v allocations a packet, and %d still wait", allocations, relay.held.length)
	}
}

func TestUnusableModesAreRefused(t *testing.T) {
	for want, bad := range map[string]route{
		"unknown mode":        {Mode: strategies.Contended + 1},
		"weight 0":            {Mode: strategies.Paired, NextHops: []strategies.NextHop{{Node: 2}}},
		"wait -1s":            after(-time.Second, 2),
		"wait 1h":             after(time.Hour, 2),
		"upstream neighbours": after(0, make([]nodeID, strategies.MaxUpstream+1)...),
	} {
		if err := validateRoute(&bad); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	full := after(0, make([]nodeID, strategies.MaxUpstream)...)
	if validate(&strategies.Output{Routes: slices.Repeat([]route{full}, strategies.MaxRoutes)}) == nil {
		t.Error("an output too large for a plugin's call was taken")
	}
}
