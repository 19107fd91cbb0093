package ground

import (
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/internal/channel"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

// batch delivers one that asks for an acknowledgement.
func (r *rig) batch(number byte, frames ...mavlink.Frame) *rig {
	r.deliver(meshnet.Delivery{Source: 10, Sent: r.now, Payload: append([]byte{5, 0, 0, 0, 0, 0, 0, number, 0, 1}, slices.Concat(frames...)...)})
	r.Release(r.now)
	return r
}

func TestABatchIsAcknowledgedOnlyOnceItsStationHasRoom(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, parked)
	r.pilot(&common.MessageLogRequestData{TargetSystem: 1})
	r.behind = 'B'
	r.batch(0, r.frame(1, 1, &common.MessageLogData{})).goesTo("A B")
	r.behind = 'A'
	if r.batch(1, r.frame(1, 1, &common.MessageLogData{})).goesTo(""); len(r.acks) != 1 || r.Release(r.now).IsZero() {
		t.Errorf("%d acknowledgements, or no call is asked for", len(r.acks))
	}
	r.behind = '-'
	r.Release(r.now)
	if r.goesTo("A B"); len(r.acks) != 2 || r.acks[1].Destination != 10 || r.published != 2 {
		t.Errorf("%d published; acknowledged by %+v", r.published, r.acks)
	}
}

func TestARetryForWhatComesNextSeldomTakesAir(t *testing.T) {
	log := func(from uint32) message.Message {
		return &common.MessageLogRequestData{TargetSystem: 1, Id: 1, Ofs: from, Count: 1<<32 - 1}
	}
	burst := func(from byte) message.Message {
		return &common.MessageFileTransferProtocol{TargetSystem: 1, Payload: [251]byte{3: 15, 8: from}}
	}
	for _, c := range []struct{ first, piece, retry, lastPiece, beyond message.Message }{
		{log(0), &common.MessageLogData{Id: 1, Count: 90}, log(90), &common.MessageLogData{Id: 1, Ofs: 90, Count: 10}, log(100)},
		{
			burst(0), &common.MessageFileTransferProtocol{Payload: [251]byte{3: 128, 4: 90, 5: 15}},
			burst(90), &common.MessageFileTransferProtocol{Payload: [251]byte{3: 128, 4: 90, 5: 15, 6: 1, 8: 90}}, burst(180),
		},
	} {
		r := newRig(t)
		r.vehicle(10, 1, parked)
		r.pilot(c.first).goesTo("10")
		r.pilot(c.first).goesTo("10") // the first may be lost
		r.batch(0, r.frame(1, 1, c.piece))
		r.pilot(c.retry).goesTo("")
		r.wait(3 * time.Second)
		r.pilot(c.retry).goesTo("10")
		r.pilot(c.retry).goesTo("")
		r.batch(1, r.frame(1, 1, c.lastPiece))
		r.pilot(c.beyond).goesTo("10")
	}
}

func TestATwinsBatchIsPublishedButNotShown(t *testing.T) {
	r := newRig(t)
	r.vehicle(20, 1, parked)
	if r.batch(0, r.frame(1, 1, &common.MessageLogData{})).goesTo("{1 20 [10]}"); r.published != 1 {
		t.Error("it was not published")
	}
}

func TestSignedTelemetryWaitsASecondAtMostForTheTransferThatItOvertook(t *testing.T) {
	r := newRig(t)
	r.batch(0, r.signedBeat(1))
	r.shown = nil
	r.deliver(r.packet(10, r.signedBeat(3)))
	r.deliver(r.packet(10, r.signedBeat(6)))
	run := func(d time.Duration, want ...uint64) {
		t.Helper()
		for range d / stationPoll {
			r.wait(stationPoll)
			r.Release(r.now)
		}
		if got := r.signedOrder(); !slices.Equal(got, want) {
			t.Errorf("they came as %v, want %v", got, want)
		}
	}
	run(signedLead/2, 1)
	r.batch(1, r.signedBeat(2), r.signedBeat(4))
	run(2*resequenceTime, 1, 2, 3, 4)
	run(signedLead/2, 1, 2, 3, 4, 6)
}

func TestSignedFramesStopWaitingOnceATransferHasEnded(t *testing.T) {
	r := newRig(t)
	r.batch(0, r.signedBeat(1))
	last := uint64(1)
	for range (signedPause + signedLead) / (4 * resequenceTime) { // so often that one always waits
		last++
		r.deliver(r.packet(10, r.signedBeat(last)))
		r.wait(4 * resequenceTime)
		r.Release(r.now)
	}
	if got := r.signedOrder(); !slices.IsSorted(got) || got[len(got)-1] != last {
		t.Errorf("of %d, these came: %v", last, got)
	}
}

func TestHeartbeatsAreVitalAndUploadsGiveWayToCommands(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, flying)
	if r.pilot(stationBeat); r.way.Class != meshnet.Vital || r.last.Topic != channel.Commands {
		t.Errorf("a heartbeat goes as %+v", r.way)
	}
	for operation, topic := range map[byte]channel.Topic{7: channel.Feeds, 4: channel.Commands} {
		if r.pilot(&common.MessageFileTransferProtocol{TargetSystem: 1, Payload: [251]byte{3: operation}}); r.last.Topic != topic {
			t.Errorf("operation %d has topic %d", operation, r.last.Topic)
		}
	}
}

func TestACommandIsStillTriedForAVehicleThatHasGoneQuiet(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, flying)
	r.wait(time.Minute)
	if r.pilot(command(1)).goesTo("10"); r.way.Back || r.last.Deadline.Sub(r.now) >= 2*time.Second {
		t.Errorf("it goes as %+v until %v", r.way, r.last.Deadline)
	}
	r.pilot(stationBeat).goesTo("B")
	r.pilot(command(0)).goesTo("B")
	for node, known := range map[strategies.NodeID]bool{10: true, 11: false} {
		if err := r.Command(r.now, node, r.frame(250, 1, command(1)), r.now.Add(time.Second)); (err == nil) != known {
			t.Errorf("by the node id %d: %v", node, err)
		}
	}
}

func TestBatchedTelemetryIsNotTakenForAHandover(t *testing.T) {
	r := newRig(t)
	for range 10 {
		late := r.packet(10, r.frame(1, 1, flying))
		r.wait(800 * time.Millisecond)
		r.deliver(late)
		r.wait(2 * time.Second)
		r.tick().goesTo("")
	}
	for range 20 { // the channel is idle again
		r.vehicle(10, 1, flying)
		r.wait(time.Second)
	}
	r.wait(300 * time.Millisecond)
	r.tick().goesTo("10")
}
