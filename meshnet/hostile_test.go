package meshnet

import (
	"context"
	"crypto/tls"
	"math/rand/v2"
	"net"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/testutils/simnet"

	"github.com/mavmesh/mavmesh/meshnet/internal/core"
	"github.com/mavmesh/mavmesh/strategies"
)

// record returns what a port sends during a span, if wanted.
func (s *swarm) record(port int, span time.Duration, wanted func(first byte) bool) (packets [][]byte) {
	s.change(func() {
		s.tap = func(from, _ int, packet []byte) {
			if from == port && wanted(packet[0]) {
				packets = append(packets, packet)
			}
		}
	})
	time.Sleep(span)
	s.change(func() { s.tap = nil })
	if len(packets) == 0 {
		s.t.Fatal("nothing was recorded")
	}
	return packets
}

func isBroadcast(first byte) bool { return first < 0x40 }

// inject hands a node a packet at once, from any port.
func (s *swarm) inject(from, to int, packet []byte) {
	_ = s.PerfectRouter.SendPacket(simnet.Packet{From: addressOf(from), To: addressOf(to), Data: slices.Clone(packet)})
	synctest.Wait()
}

func TestReplayedBeaconsMakeNoNeighbourAndMoveNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSwarm(t)
		gateway, vehicle := s.start(1, 0), s.start(2, 0)
		recorded := s.record(2, 5*time.Second, isBroadcast)
		replay := func(check func() bool) {
			t.Helper()
			for _, packet := range recorded {
				s.inject(100, 1, packet)
				if time.Sleep(100 * time.Millisecond); !check() {
					t.Fatalf("%+v", gateway.Status())
				}
			}
		}
		replay(func() bool {
			defer gateway.unlock(gateway.lock())
			return gateway.addresses[2].address.(*net.UDPAddr).Port == 2
		})
		if got := gateway.Status().Drops["replayed"]; got != uint64(len(recorded)) {
			t.Errorf("%d of %d were counted", got, len(recorded))
		}

		nobody := func() bool { return len(neighboursOf(gateway)) == 0 }
		vehicle.Close()
		time.Sleep(3 * time.Second)
		replay(nobody)
		time.Sleep(3 * time.Minute) // it has left the table
		replay(nobody)
		gateway.Close()
		gateway = s.start(1, 0)
		replay(nobody)
	})
}

func TestARecordingUnderAnOldKeyDrawsOneAnswerAtMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSwarm(t)
		gateway, vehicle := s.start(1), s.start(2, 1)
		recorded := s.record(2, time.Second, isBroadcast)
		vehicle.Close()
		member(t, s.fleet, 3)
		s.revoke(3, gateway)
		time.Sleep(2 * answerFor)
		s.inject(100, 1, recorded[0])
		if answers := s.record(1, answerFor, isBroadcast); len(answers) != 1 {
			t.Errorf("%d answers", len(answers))
		}
	})
}

func TestAMemberThatPosesAsAGatewayIsTakenForNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSwarm(t)
		impostor := s.start(3, 0)
		now := impostor.lock()
		impostor.core = core.New(core.Config{Node: 3, Gateway: true, Boot: impostor.boot}, (*actions)(impostor))
		impostor.unlock(now)
		vehicle := s.start(2, 0)
		await(t, "link", 3*time.Second, func() bool { return linksUp(vehicle) == 1 })

		send(t, vehicle, strategies.AnyGateway, []byte("x"))
		time.Sleep(5 * time.Second)
		if status := vehicle.Status(); status.Neighbours[0].Gateway || status.Route != nil || len(impostor.Deliveries()) != 0 {
			t.Errorf("%+v, route %+v", status, status.Route)
		}
		impostor.Close() // as a relay to the real one, it could drop the packet
		receive(t, s.start(1, 0), 3*time.Second)
	})
}

// initials returns first packets of handshakes that a node will answer in full.
func (s *swarm) initials(count int, target *Node) [][]byte {
	stranger := s.startAs(member(s.t, newFleet(s.t), 7), 100)
	s.change(func() { s.muted[100] = true })
	config := stranger.diallerTLS(1, target.boot)
	ctx, cancel := context.WithCancel(s.t.Context())
	defer cancel()
	for range count {
		go func(config *tls.Config) {
			time.Sleep(time.Millisecond)
			_, _ = stranger.transport.Dial(ctx, addressOf(1), config, quicConfig())
		}(config)
	}
	return s.record(100, 10*time.Millisecond, isInitial)
}

func heapBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc + stats.StackInuse)
}

// Each kind of junk comes 1,000 times a second, from ever new addresses.
func TestAFloodOfJunkIsBoundedAndStopsNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSwarm(t)
		gateway, vehicle := s.start(1, 0), s.start(2, 0)
		replays := s.record(2, time.Second, isBroadcast)
		for range 2 { // earlier runs of a node that is about to come
			earlier := s.start(3, 0)
			replays = append(replays, s.record(3, time.Second, isBroadcast)...)
			earlier.Close()
		}
		const seconds = 6
		initials := s.initials(1000, gateway)
		time.Sleep(5 * time.Second)
		before := heapBytes()

		flooded := make(chan int32)
		go func() {
			random, most := rand.NewChaCha8([32]byte{}), int32(0)
			for i := range seconds * 1000 {
				noise := make([]byte, random.Uint64()%1400)
				_, _ = random.Read(noise)
				for _, packet := range [][]byte{noise, initials[i%len(initials)], replays[i%len(replays)]} {
					_ = s.PerfectRouter.SendPacket(simnet.Packet{From: addressOf(1000 + i), To: addressOf(1), Data: slices.Clone(packet)})
				}
				time.Sleep(time.Millisecond)
				most = max(most, gateway.handshakes.Load())
			}
			flooded <- most
		}()
		time.Sleep(2 * time.Second)
		awaitDelivery(t, vehicle, gateway, 50*time.Millisecond)
		s.change(func() { s.inRange = func(from, to int) bool { return from == 1 || to == 1 } })
		awaitDelivery(t, s.start(3, 0), gateway, 3*time.Second)

		most := <-flooded
		s.change(func() { s.air = nil })
		grown, drops := heapBytes()-before, gateway.Status().Drops
		t.Logf("at most %d handshakes at once; memory grew by %d kB", most, grown>>10)
		if most < initialBurst || most > maxHandshakes/2 || grown > 32<<20 {
			t.Error("the flood did not arrive, or was not bounded")
		}
		for _, reason := range []string{"foreign", "replayed", "handshake_limit", "no_connection"} {
			if drops[reason] == 0 {
				t.Errorf("no drop is counted as %s: %v", reason, drops)
			}
		}
		await(t, "end of the handshakes", 10*time.Second, func() bool { return gateway.handshakes.Load() == 0 })
	})
}

func TestHandshakesAreBoundedWhoeverSendsThem(t *testing.T) {
	var n Node
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for i := range maxHandshakes + 1 {
		if _, err := n.beginHandshake(ctx, &quic.ClientInfo{}); (err != nil) != (i == maxHandshakes) {
			t.Fatalf("handshake %d: %v", i, err)
		}
	}
	d := newDoorman()
	for port := range 3 * maxGuests {
		d.expect(addressOf(port), port%2 == 0)
	}
	if len(d.guests) != maxGuests {
		t.Errorf("%d guests", len(d.guests))
	}
}
