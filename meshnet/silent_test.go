package meshnet

import (
	"testing"
	"testing/synctest"
	"time"
)

// countCopies returns how many broadcasts node 1 sends to each port in a span of time.
func (s *swarm) countCopies(span time.Duration) (copies map[int]int, total int) {
	copies = map[int]int{}
	s.change(func() {
		s.tap = func(from, to int, packet []byte) {
			if from == 1 && packet[0] < 0x40 {
				copies[to]++
				total++
			}
		}
	})
	time.Sleep(span)
	s.change(func() { s.tap = nil })
	return copies, total
}

func ports(first, count int) (list []int) {
	for i := range count {
		list = append(list, first+i)
	}
	return list
}

func TestAbsentPeersTakeTurnsAndALiveOneGetsEveryCopy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const live = 700
		s := newSwarm(t)
		gateway := s.start(1, append(ports(100, 511), live, everyone.Port)...)
		awaitDelivery(t, s.start(live), gateway, 20*time.Second) // it lists nobody, and its turn is last

		copies, total := s.countCopies(42 * time.Second)
		if absent := total - copies[live] - copies[everyone.Port]; absent > 43*silentCopiesPerSecond || copies[live] != copies[everyone.Port] {
			t.Errorf("%d copies to absent peers, and %d of %d to the live one", absent, copies[live], copies[everyone.Port])
		}
		for _, port := range ports(100, 511) {
			if copies[port] < 2 {
				t.Fatalf("peer %d was tried %d times", port, copies[port])
			}
		}
		if gateway.Status().Drops["socket_busy"] == 0 {
			t.Error("the withheld copies were not counted")
		}
	})
}

func TestAFewAbsentPeersGetEveryCopy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSwarm(t)
		s.start(1, append(ports(100, 10), everyone.Port)...)
		if copies, total := s.countCopies(time.Minute); total == 0 || total != 11*copies[everyone.Port] {
			t.Errorf("copies: %v", copies)
		}
	})
}

func TestPeersThatVanishAtOnceAreSoonRationed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, peers := newSwarm(t), ports(100, 30)
		gateway := s.start(1, peers...)
		for _, port := range peers {
			s.start(port)
		}
		await(t, "full fleet", 5*time.Second, func() bool { return len(neighboursOf(gateway)) == len(peers) })
		s.change(func() { s.muted[1] = true })
		time.Sleep(minSilence)
		if _, total := s.countCopies(10 * time.Second); total > 10*silentCopiesPerSecond+silentCopyBurst {
			t.Errorf("%d copies in 10 s", total)
		}
	})
}

func TestACallerThatBeaconsSlowlyIsNotSilent(t *testing.T) {
	c := caller{heard: time.Unix(1, 0)}
	// It slows down at a stroke, and then loses three beacons in a row.
	for _, gap := range []time.Duration{time.Second / 2, 4 * time.Second, 4 * time.Second, 15 * time.Second} {
		next := caller{heard: c.heard.Add(gap)}
		if c.silent(next.heard) {
			t.Errorf("silent after %v", gap)
		}
		c = next.after(c)
	}
	if !c.silent(c.heard.Add(maxSilence)) {
		t.Error("it is never silent")
	}
}
