package channel

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

// joined returns a gateway, node 1, that has told a vehicle, node 2, "first".
func joined(t testing.TB) (w *world, gateway, vehicle *node) {
	w = newWorld(t)
	gateway, vehicle = w.add(1, identity.Gateway), w.add(2, identity.Vehicle)
	gateway.say(2, "first")
	w.run(3 * step)
	vehicle.expect("first")
	return w, gateway, vehicle
}

func TestRelaysCannotReadOrChangeAMessage(t *testing.T) {
	w, gateway, vehicle := joined(t)
	w.relay = after()
	gateway.say(2, "disarm")
	sealed := w.recorded[len(w.recorded)-1]
	if bytes.Contains(sealed.payload, []byte("disarm")) || vehicle.from != gateway.id.Member() {
		t.Errorf("% x came from %v", sealed.payload, vehicle.from)
	}
	for bit := range 8 * len(sealed.payload) {
		forged := flight{from: 1, to: 2, payload: bytes.Clone(sealed.payload)}
		forged.payload[bit/8] ^= 1 << (bit % 8)
		w.land(forged)
	}
	vehicle.expect("first")
	w.land(sealed)
	vehicle.expect("first", "disarm")
}

func TestAReplayIsNeverDelivered(t *testing.T) {
	w, gateway, vehicle := joined(t)
	for _, restart := range []func(){func() {}, gateway.restart, vehicle.restart, func() { w.run(3 * idleAfter) }} {
		restart()
		gateway.say(2, "renew")
		w.run(time.Second)
		vehicle.got = nil
		for _, f := range slices.Clone(w.recorded) {
			w.land(f)
		}
		w.run(time.Second)
		gateway.say(2, "fresh")
		w.run(time.Second)
		if vehicle.expect("fresh"); vehicle.late > 0 {
			t.Errorf("%d replays passed as far as the check of their age", vehicle.late)
		}
	}
}

func TestAMessageGoesOnlyWhereItWasSent(t *testing.T) {
	w, _, _ := joined(t)
	other := w.add(3, identity.Vehicle)
	for _, f := range slices.Clone(w.recorded) {
		f.to = 3
		w.land(f)
	}
	if other.expect(); len(other.incoming) > 0 {
		t.Error("a hello for another node was answered")
	}
}

func TestNobodyPassesForTheGateway(t *testing.T) {
	w, _, vehicle := joined(t)
	stranger := newWorld(t).add(1, identity.Gateway)
	stranger.world = w
	member := w.add(3, identity.Vehicle)
	for _, impostor := range []*node{stranger, member} {
		w.relay, w.recorded = after(), nil
		impostor.say(2, "disarm")
		hello := w.recorded[0]
		hello.from, w.recorded = 1, nil
		if w.land(hello); len(w.recorded) > 0 {
			t.Errorf("node %d was welcomed as the gateway", impostor.id.Member().Node)
		}
	}
	w.relay = after(step)
	w.run(time.Second)
	if vehicle.from != member.id.Member() {
		t.Errorf("under its own id, a member's letter is from %v", vehicle.from)
	}
}

func TestARevokedNodesSessionEnds(t *testing.T) {
	w, gateway, vehicle := joined(t)
	report, err := identity.Revoke(w.dir, 1, true)
	if err == nil {
		err = vehicle.id.Learn(report.Text)
	}
	if err != nil {
		t.Fatal(err)
	}
	gateway.say(2, "by the old session")
	gateway.restart()
	gateway.say(2, "by a new one")
	w.run(time.Second)
	vehicle.expect("first")
}

func TestARelayCannotHideADelay(t *testing.T) {
	w, gateway, vehicle := joined(t)
	w.run(time.Minute)
	for _, delay := range []time.Duration{lifetime - 100*time.Millisecond, lifetime} {
		w.relay = after(delay)
		gateway.say(2, delay.String())
		w.run(10 * time.Second)
	}
	vehicle.expect("first", "1.9s")
}

func TestASlowHandshakeMakesNoMessageLookYounger(t *testing.T) {
	for _, slow := range []byte{typeHello, typeWelcome} {
		w := newWorld(t)
		gateway, vehicle := w.add(1, identity.Gateway), w.add(2, identity.Vehicle)
		w.relay = func(payload []byte) []time.Duration {
			return []time.Duration{map[byte]time.Duration{slow: time.Second, typeSealed: lifetime}[payload[0]]}
		}
		for range 10 {
			gateway.say(2, "late")
			w.run(time.Second)
		}
		if vehicle.expect(); vehicle.late == 0 {
			t.Error("no session was made")
		}
	}
}

func TestAChannelMendsItself(t *testing.T) {
	for name, upset := range map[string]func(w *world, gateway, vehicle *node){
		"the vehicle restarts":  func(_ *world, _, vehicle *node) { vehicle.restart() },
		"the gateway restarts":  func(_ *world, gateway, _ *node) { gateway.restart() },
		"the gateway slept":     func(w *world, gateway, _ *node) { w.run(time.Minute); gateway.lost = time.Minute },
		"the sender forgets it": func(w *world, _, _ *node) { w.run(idleAfter + time.Minute) },
	} {
		w, gateway, vehicle := joined(t)
		w.run(time.Second)
		upset(w, gateway, vehicle)
		gateway.say(2, "may be lost")
		w.run(100 * time.Millisecond)
		gateway.say(2, "next")
		if w.run(time.Second); !slices.Contains(vehicle.got, "next") {
			t.Errorf("after %s it got %q", name, vehicle.got)
		}
	}
}

func TestACommandAfterHoursOfReceiptsIsInTime(t *testing.T) {
	w, gateway, vehicle := joined(t)
	for range 4 * 60 {
		w.now = w.now.Add(time.Minute)
		if err := gateway.Send(w.now, 2, Way{}, Message{Receipts, nil, w.now.Add(lifetime)}); err != nil {
			t.Fatal(err)
		}
		w.run(3 * step)
	}
	vehicle.got, w.relay = nil, after(lifetime*9/10)
	gateway.say(2, "return")
	w.run(lifetime)
	vehicle.expect("return")
}

func TestMessagesComeOnceAndInOrderOverABadPath(t *testing.T) {
	for seed := range uint64(5) {
		w, gateway, vehicle := joined(t)
		random, lost := rand.New(rand.NewPCG(seed, 0)), 0
		w.relay = func(payload []byte) (delays []time.Duration) {
			for range []int{0, 1, 1, 1, 1, 1, 1, 1, 2, 3}[random.IntN(10)] {
				delays = append(delays, time.Duration(random.Int64N(int64(holdTime-2*step))))
			}
			if len(delays) == 0 && payload[0] == typeSealed {
				lost++
			}
			return delays
		}
		vehicle.got = nil
		const count = 8000 // past a renewal
		for i := range count {
			gateway.say(2, strconv.Itoa(count*10+i))
			w.run(50 * time.Millisecond)
		}
		w.run(lifetime)
		if !slices.IsSorted(vehicle.got) || len(vehicle.got) != count-lost || len(slices.Compact(vehicle.got)) != count-lost {
			t.Errorf("seed %d: %d of %d came, %d were lost, sorted: %v", seed, len(vehicle.got), count, lost, slices.IsSorted(vehicle.got))
		}
	}
}

func TestAFloodOfHellosIsPacedAndEndsNoSession(t *testing.T) {
	w, gateway, vehicle := joined(t)
	hello := w.recorded[0]
	w.relay, w.recorded = after(), nil
	for range 5000 {
		w.land(hello)
	}
	if len(w.recorded) > costlyBurst || len(vehicle.incoming[1].offered) > maxHandshakes {
		t.Errorf("%d were answered", len(w.recorded))
	}
	w.relay = after(step)
	gateway.say(2, "second")
	w.run(step)
	vehicle.expect("first", "second")
}

func (w *world) hellos() (count int) {
	for _, f := range w.recorded {
		if f.payload[0] == typeHello {
			count++
		}
	}
	return count
}

func TestASlowPathGetsFewHandshakes(t *testing.T) {
	for _, delay := range []time.Duration{400 * time.Millisecond, 900 * time.Millisecond} {
		w := newWorld(t)
		gateway, vehicle := w.add(1, identity.Gateway), w.add(2, identity.Vehicle)
		w.relay, w.honest = after(delay), true
		for range 300 {
			gateway.say(2, "beat")
			w.run(time.Second)
		}
		if w.hellos() > 4 || len(vehicle.got) < 297 {
			t.Errorf("at %v: %d hellos in five minutes, and %d messages came", delay, w.hellos(), len(vehicle.got))
		}
	}
}

func TestAReadingOfTheClockMendsASlowWelcomeAndHidesNoDelay(t *testing.T) {
	w := newWorld(t)
	gateway, vehicle := w.add(1, identity.Gateway), w.add(2, identity.Vehicle)
	w.relay, w.honest = func(payload []byte) []time.Duration {
		return []time.Duration{map[byte]time.Duration{typeWelcome: 1500 * time.Millisecond}[payload[0]]}
	}, true
	gateway.say(2, "first")
	w.run(3 * time.Second)
	gateway.say(2, "second")
	w.run(time.Second)
	hellos := w.hellos()
	for _, f := range slices.Clone(w.recorded) {
		if f.payload[0] == typeLost {
			f.payload = bytes.Clone(f.payload)
			f.payload[lostSize+1] |= 0x70 // some 14 s later
			w.land(f)
		}
	}
	vehicle.got, w.honest = nil, false
	for _, delay := range []time.Duration{lifetime - 100*time.Millisecond, lifetime} {
		w.relay = after(delay)
		gateway.say(2, delay.String())
		w.run(10 * time.Second)
	}
	if vehicle.expect("1.9s"); w.hellos() > hellos || gateway.drops[dropForged] == 0 {
		t.Errorf("%d more hellos, and %d readings refused", w.hellos()-hellos, gateway.drops[dropForged])
	}
}

func TestARenewalOnASlowPathDoesNotReplaceAQuickSession(t *testing.T) {
	w, gateway, vehicle := joined(t)
	w.relay, w.honest = after(1200*time.Millisecond), true
	w.run(renewAfter)
	for range 30 {
		gateway.say(2, "beat")
		w.run(time.Second)
	}
	if vehicle.late > 0 || w.hellos() < 2 {
		t.Errorf("%d were late, after %d hellos", vehicle.late, w.hellos())
	}
}

func TestAFleetIsGreetedAsFastAsItAnswers(t *testing.T) {
	const last = 2 + 4*maxGreeted
	w := newWorld(t)
	gateway := w.add(1, identity.Gateway)
	for id := strategies.NodeID(2); id < last; id++ {
		w.add(id, identity.Vehicle)
		if err := gateway.Send(w.now, id, Way{Class: meshnet.Vital}, Message{Commands, []byte("beat"), w.now.Add(lifetime)}); err != nil {
			t.Fatal(err)
		}
	}
	w.add(last, identity.Vehicle)
	if gateway.say(last, "land"); w.hellos() != maxGreeted+1 {
		t.Errorf("%d hellos went at once", w.hellos())
	}
	w.run(9 * step)
	for id := strategies.NodeID(2); id < last; id++ {
		w.nodes[id].expect("beat")
	}
}

func TestAHelloTellsWhatItsSenderUnderstands(t *testing.T) {
	w, gateway, vehicle := joined(t)
	if vehicle.version != TakesBatches {
		t.Errorf("it is version %d", vehicle.version)
	}
	gateway.restart()
	gateway.outgoing[2] = &outgoing{to: 2, run: runID{1, 2, 3, 4, 5, 6, 7, 8}} // as in the first release
	gateway.say(2, "second")
	w.run(3 * step)
	if vehicle.expect("first", "second"); vehicle.version != 0 {
		t.Errorf("a random name is version %d", vehicle.version)
	}
}

func TestTheLargestMessageFitsAPacket(t *testing.T) {
	w, gateway, _ := joined(t)
	s := gateway.outgoing[2].session
	sealed := s.seal(header{counter: 1<<42 - 1, stamp: (1<<42 - 1) * time.Millisecond, waited: maxLife, life: maxLife}, make([]byte, MaxBody))
	if len(sealed) != meshnet.MaxPayload || gateway.Send(w.now, 2, Way{}, Message{Commands, make([]byte, MaxBody+1), w.now.Add(lifetime)}) == nil {
		t.Errorf("it takes %d bytes", len(sealed))
	}
}

func FuzzReceive(f *testing.F) {
	w, gateway, vehicle := joined(f)
	for _, real := range w.recorded {
		f.Add(real.payload)
	}
	f.Add([]byte{typeLost, 1, 2, 3, 4})
	w.relay = after()
	f.Fuzz(func(t *testing.T, payload []byte) {
		w.now, w.recorded = w.now.Add(costlyGap), nil
		w.land(flight{from: 1, to: 2, payload: payload})
		w.land(flight{from: 2, to: 1, payload: payload})
		if len(vehicle.got)+len(gateway.got)+vehicle.late+gateway.late != 1 {
			t.Fatal("it was delivered")
		}
	})
}
