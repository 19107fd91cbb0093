package core

import (
	"slices"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

func TestAFullFrameOnASlowLinkIsNoWait(t *testing.T) {
	const perByte = 140 * time.Microsecond // 57 kbit/s
	var b baseTrip
	trip := func(bytes int) time.Duration { return perByte * time.Duration(bytes+tripOverhead) }
	b.add(0, 50, trip(50))
	if wait := b.add(1, 1200, trip(1200)); wait != 0 {
		t.Errorf("a full frame waited %v", wait)
	}
	if wait := b.add(2, 600, trip(600)+80*time.Millisecond); wait != 80*time.Millisecond {
		t.Errorf("a wait of 80 ms reads as %v", wait)
	}
}

func TestALongLinkIsNotBusy(t *testing.T) {
	net := linkedPair(t, 1)
	net.path(1, 2).delay, net.path(2, 1).delay = 150*time.Millisecond, 150*time.Millisecond
	net.stream(2, int(3*basePeriod/(50*time.Millisecond)), telemetry) // it forgets the short one
	if load := net.nodes[2].status().Load; load.Level != 0 || load.Share != 0 || load.Hold != batchDelay {
		t.Errorf("%+v", load)
	}
}

func TestOneLateAnswerDelaysNoTelemetry(t *testing.T) {
	net := linkedPair(t, 1)
	net.stream(2, 20, telemetry)
	net.path(2, 1).delay = 20 * time.Millisecond
	net.stream(2, 1, telemetry)
	net.path(2, 1).delay = 0
	net.stream(2, 2, telemetry)
	if load := net.nodes[2].status().Load; load.Hold != batchDelay {
		t.Errorf("%+v", load)
	}
}

func TestARelayThatMustWaitSlowsItsSourcesAndThenLetsThemGo(t *testing.T) {
	net := newNetwork(t, 1, 3, defaultStrategy)
	net.join(1, 2, 3)
	net.run(3 * time.Second)
	source, heavy := net.nodes[3], telemetry
	heavy.Payload = make([]byte, 200)
	net.stream(3, 40, heavy)
	for range 10 { // a queue grows beyond the relay
		net.path(2, 1).delay += 20 * time.Millisecond
		net.stream(3, 10, heavy)
	}
	load := source.status().Load
	if load.Share < int(minShare) || load.Share > 3500 || load.Hold <= batchDelay || len(load.Sources) != 1 || load.Sources[0].Node != 3 {
		t.Errorf("the source of 4,200 B/s has %+v", load)
	}
	if rate := load.Sources[0].BytesPerSecond; rate < 4000 || rate > 4400 {
		t.Errorf("4,200 B/s read as %d", rate)
	}
	net.path(2, 1).delay = 0
	net.stream(3, 100, heavy)
	if share := source.core.Share(source.clock()); share != 0 {
		t.Errorf("five seconds later its share is %d", share)
	}
}

func TestOnlySoMuchOfAFlowIsVital(t *testing.T) {
	c := linkedPair(t, 1).nodes[2].core
	var got []rank
	for range 5 {
		p := queued(wire.Command, 9, 0, 0)
		p.Payload, p.born = make([]byte, vitalBurst/4-packetOverhead), c.now
		c.police(p, 1, unlimited)
		got = append(got, p.rank)
	}
	if !slices.Equal(got, []rank{rankCommand, rankCommand, rankCommand, rankCommand, rankLive}) {
		t.Errorf("ranks %v", got)
	}
}

func TestWhatWouldExpireOnTheWayIsNotSent(t *testing.T) {
	c := linkedPair(t, 1).nodes[2].core
	var q queue
	for _, left := range []time.Duration{90 * time.Millisecond, 110 * time.Millisecond} {
		q.push(c.pool.get(&wire.Packet{Class: wire.Command, Source: 2, Lifetime: left}, c.now), c.now)
	}
	c.writer.Reset(0)
	if filled := c.fill(&q, allRanks, 100*time.Millisecond); filled.bytes != packetOverhead || c.counters.drops[dropExpired] != 1 {
		t.Errorf("%d bytes were written, and %d packets dropped", filled.bytes, c.counters.drops[dropExpired])
	}
}

func TestOneDatagramKeepsASourcesOrder(t *testing.T) {
	net := linkedPair(t, 1)
	for i, class := range []wire.Class{wire.Live, wire.Vital, wire.Live, wire.Command} {
		net.nodes[2].send(wire.Packet{Class: class, Kind: wire.Kind(i + 1), Lifetime: time.Second})
	}
	net.run(time.Second)
	var got []wire.Kind
	for _, p := range net.nodes[1].delivered {
		got = append(got, p.Kind)
	}
	if !slices.Equal(got, []wire.Kind{1, 2, 3, 4}) {
		t.Errorf("order %v", got)
	}
}

func TestSlotsOfARunOfIDsStayApart(t *testing.T) {
	const crowd = 100
	var slots []instant
	for id := range nodeID(crowd) {
		c := New(Config{Node: id + 1}, nil)
		// Each has run for another time, and so has another clock than the gateway's.
		ahead := time.Duration(id) * 1234 * time.Millisecond
		gateway := &neighbour{id: 1000}
		gateway.airClock.delay(instant(ahead), 0, basePeriod)
		slots = append(slots, c.slotAfter(instant(ahead), gateway, maxHold).Add(-ahead))
	}
	slices.Sort(slots)
	for i := 1; i < crowd; i++ {
		if gap := slots[i].Sub(slots[i-1]); gap < maxHold/crowd*2/5 || slots[i] >= instant(maxHold) {
			t.Fatalf("the slot at %v is %v after the last", slots[i], gap)
		}
	}
}

func TestAGatewayCallsACrowdInTurn(t *testing.T) {
	const size = 20
	net := newNetwork(t, 1, size, defaultStrategy)
	for id := range nodeID(size - 1) {
		net.join(1, id+2)
	}
	gateway, most := net.nodes[1], 0
	net.await("links", 2*time.Second, func() bool {
		dialling, up := 0, 0
		for _, n := range gateway.core.neighbours {
			if n.link.dialling {
				dialling++
			} else if n.link.up {
				up++
			}
		}
		most = max(most, dialling)
		return up == size-1
	})
	if most != maxCalls || gateway.dials < size-1-smallCrowd {
		t.Errorf("the gateway made %d calls, and %d at once", gateway.dials, most)
	}
}

func TestAGatewayThatNeverCallsKeepsNobodyOutForLong(t *testing.T) {
	net := linkedPair(t, 1)
	c, liar := net.nodes[2].core, &neighbour{peerRun: peerRun{heard: true}}
	c.uplink = nil
	waited := 0 * time.Second
	for range 2 * maxCallWait / time.Second {
		if c.noteCalling(liar, true); c.awaitsCall() {
			waited += time.Second
		}
		c.now = c.now.Add(time.Second)
	}
	if waited != maxCallWait {
		t.Errorf("it waited for %v", waited)
	}
}
