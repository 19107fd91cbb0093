package core

import (
	"slices"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

func queued(class wire.Class, source nodeID, kind wire.Kind, seq wire.Seq) *packet {
	return &packet{Packet: wire.Packet{Class: class, Source: source, Kind: kind, Seq: seq}, rank: classRanks[class]}
}

func order(q *queue) (seqs []wire.Seq) {
	for p := range q.all() {
		seqs = append(seqs, p.Seq)
	}
	return seqs
}

func TestCommandsGoFirstAndBulkLast(t *testing.T) {
	var q queue
	for _, p := range []*packet{
		queued(wire.Bulk, 1, 0, 7), queued(wire.Record, 1, 0, 6), queued(wire.Live, 1, 0, 4), {Packet: wire.Packet{Seq: 3}, message: 7, rank: rankMessage},
		queued(wire.Live, 2, 0, 5), queued(wire.Vital, 1, 0, 2), queued(wire.Command, 1, 0, 1),
	} {
		q.push(p, 0)
	}
	if got := order(&q); !slices.Equal(got, []wire.Seq{1, 2, 3, 4, 5, 6, 7}) {
		t.Errorf("order %v", got)
	}
}

func TestSourcesTakeTurnsOfADatagram(t *testing.T) {
	var q queue
	for source := range nodeID(2) {
		for i := range wire.Seq(5) {
			p := queued(wire.Live, source+1, 0, 10*wire.Seq(source+1)+i)
			p.Payload = make([]byte, fullDatagram/2-packetOverhead)
			q.push(p, 0)
		}
	}
	q.push(queued(wire.Live, 3, 0, 30), 0)
	if got := order(&q); !slices.Equal(got, []wire.Seq{10, 11, 20, 21, 30, 12, 13, 22, 23, 14, 24}) {
		t.Errorf("order %v", got)
	}
}

func TestOnlyUnderPressureTheNewestOfAKindWins(t *testing.T) {
	var q queue
	late := instant(pressureDelay)
	q.push(queued(wire.Live, 1, 7, 1), 0)
	q.push(queued(wire.Live, 1, 7, 2), 0) // a burst
	q.push(queued(wire.Live, 2, 7, 3), 0) // another source
	q.push(queued(wire.Live, 1, 0, 4), 0)
	q.push(queued(wire.Live, 1, 0, 5), late) // no kind
	q.push(queued(wire.Live, 1, 7, 9), late) // takes the place of 2
	if lost, why := q.push(queued(wire.Live, 1, 7, 8), late); lost == nil || lost.Seq != 8 || why != dropSuperseded {
		t.Errorf("a late copy cost %+v", lost)
	}
	if got := order(&q); !slices.Equal(got, []wire.Seq{1, 9, 3, 4, 5}) {
		t.Errorf("order %v", got)
	}
}

func TestAFullQueueDropsFromTheHeaviestSourceOfTheLowestClass(t *testing.T) {
	var q queue
	q.push(queued(wire.Live, 1, 0, 1), 0)
	q.push(queued(wire.Live, 2, 0, 2), 0)
	q.push(queued(wire.Live, 2, 7, 3), 0)
	q.push(queued(wire.Live, 2, 0, 4), 0)
	q.push(queued(wire.Record, 1, 0, 5), 0)
	for q.length < maxQueued {
		q.push(queued(wire.Command, 3, 0, 100), 0)
	}
	for _, want := range []wire.Seq{5, 3, 2} {
		if lost, why := q.push(queued(wire.Command, 3, 0, 100), 0); lost.Seq != want || why != dropQueueFull || q.length != maxQueued {
			t.Errorf("dropped %d, want %d", lost.Seq, want)
		}
	}
}

func TestSeenOutlastsAPacketAndThenForgets(t *testing.T) {
	var s seen
	const seq = 1<<32 - 1
	first := instant(seenPeriod - 1)
	s.add(0, 1, 0, 0)
	if !s.add(first, 1, seq, 0) || !s.add(first, 2, seq, 0) || !s.add(first, 1, seq, 1) || !s.add(first, 1, seq-1, 0) {
		t.Error("distinct packets were confused")
	}
	if s.add(first.Add(time.Second), 1, seq, 0) || s.add(first.Add(wire.MaxLifetime), 1, seq, 0) {
		t.Error("a copy passed within its lifetime")
	}
	for block := range wire.Seq(3 * maxSeenBlocks) {
		s.add(first.Add(wire.MaxLifetime), 3, block*64, 0)
	}
	if size := len(s.young) + len(s.old); size > 2*maxSeenBlocks {
		t.Errorf("%d blocks", size)
	}
}

func TestPeerClock(t *testing.T) {
	var pc peerClock
	offset := wire.Clock(1<<32 - 3000) // wraps during the test
	delayAt := func(now, late time.Duration) time.Duration {
		return pc.delay(instant(now), wire.ClockAt(instant(now-late))+offset, clockPeriod)
	}
	delayAt(time.Second, 300*time.Millisecond)
	if got := delayAt(2*time.Second, 0); got != 0 {
		t.Errorf("after a late first sample: %v", got)
	}
	// This process was frozen, and now reads what piled up.
	for late := 40 * time.Second; late >= 0; late -= time.Second {
		if got := delayAt(45*time.Second, late); got != late {
			t.Fatalf("%v late reads as %v", late, got)
		}
	}
	// The peer was suspended, and its clock stood still.
	offset -= 20_000
	for now := 65 * time.Second; now < 65*time.Second+2*clockPeriod; now += beaconInterval {
		delayAt(now, 0)
	}
	if got := delayAt(76*time.Second, 0); got != 0 {
		t.Errorf("after a suspension: %v", got)
	}
}
