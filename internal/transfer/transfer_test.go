package transfer

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
)

var (
	narrow = path{rate: 5000, delay: 20 * time.Millisecond}
	medium = path{rate: 30_000, delay: 10 * time.Millisecond}
	fast   = path{rate: 4_000_000, delay: 5 * time.Millisecond}
)

// downloading returns a world that has just been asked for log 1.
func downloading(t testing.TB, p path, size int64, seed uint64) *world {
	w := newWorld(t, p, seed)
	w.logSize = size
	w.askLog(first, 1, 0)
	return w
}

func TestALogFillsAnyPathWithAShortQueueAndFewAcknowledgements(t *testing.T) {
	for p, size := range map[path]int64{narrow: 400_001, medium: 1_000_001, fast: 5_000_001} {
		w := downloading(t, p, size, 1)
		took := w.finishLog(first, 5*time.Minute)
		w.expectLog(first, 1, 0)
		share := float64(size) / took.Seconds() / float64(p.rate)
		if share < 0.75 || w.longestQueue > 1200*time.Millisecond || w.acked > w.sent/200 || w.drops != (drops{}) {
			t.Errorf("%+v: %.2f of the rate, a queue of %v, %d bytes back, drops %+v", p, share, w.longestQueue, w.acked, w.drops)
		}
	}
}

func TestALogIsWholeAndInOrderOverABadPath(t *testing.T) {
	for seed := range uint64(10) {
		w := downloading(t, path{30_000, 10 * time.Millisecond, 250 * time.Millisecond, 0.1}, 300_001, seed)
		w.run(3 * time.Second)
		w.loss = 1 // a relay dies
		before := w.sent
		w.run(20 * time.Second)
		if w.loss = 0.1; w.sent-before > 20_000 {
			t.Errorf("seed %d: %d bytes went into the silence", seed, w.sent-before)
		}
		w.finishLog(first, 2*time.Minute)
		if w.expectLog(first, 1, 0); w.sent > 300_001*109/90*13/10 {
			t.Errorf("seed %d: it took %d bytes", seed, w.sent)
		}
	}
}

func TestTheAutopilotIsAskedOnlyForWhatCanWait(t *testing.T) {
	w := downloading(t, medium, 100<<20, 1)
	for range 300 {
		if w.run(100 * time.Millisecond); w.streams[first].waitingBytes() > 3*pieceSize {
			t.Fatalf("%d bytes wait", w.streams[first].waitingBytes())
		}
	}
	if w.requests < 4 {
		t.Errorf("it was asked %d times", w.requests)
	}
}

func TestFramesLostOnTheSerialLineDoNotStopALog(t *testing.T) {
	for seed := range uint64(5) {
		w := downloading(t, fast, 20*pieceSize+1, seed)
		w.serialLoss = 0.2
		w.finishLog(first, time.Minute)
		if frames := w.got(first, logData); !slices.IsSortedFunc(frames, func(a, b mavlink.Frame) int { return int(pieceOf(a).start - pieceOf(b).start) }) {
			t.Errorf("seed %d: out of order", seed)
		}
	}
}

func TestASilentAutopilotIsNotAskedForEver(t *testing.T) {
	w := downloading(t, fast, 1000, 1)
	w.serialLoss = 1
	if w.run(time.Minute); w.requests != maxTries {
		t.Errorf("it was asked %d times", w.requests)
	}
}

func TestWhatCannotBeSlowedIsBoundedAndLeavesLongGaps(t *testing.T) {
	w := newWorld(t, medium, 1)
	w.SetHome(first)
	w.logSize, w.sending = 20<<20, &logPiece{1, 0, 1 << 32}
	w.run(10 * time.Second)
	frames, gaps := slices.Collect(w.streams[first].pending(logs)), 0
	for i := range frames[1:] {
		if pieceOf(frames[i]).end != pieceOf(frames[i+1]).start {
			gaps++
		}
	}
	if w.streams[first].waitingBytes() > laneLimits[logs] || w.drops.full == 0 || gaps > 0 {
		t.Errorf("%d bytes wait with %d gaps; dropped %+v", w.streams[first].waitingBytes(), gaps, w.drops)
	}
}

func TestAStationsRetriesCostNothing(t *testing.T) {
	w := downloading(t, narrow, 200_001, 1)
	for w.reached(first) < w.logSize-5000 {
		from := w.reached(first)
		if w.run(700 * time.Millisecond); w.askLog(first, 1, from) {
			t.Fatalf("the retry from %d was passed on", from)
		}
	}
	w.finishLog(first, time.Minute)
	w.expectLog(first, 1, 0)
	if w.run(2 * time.Second); !w.askLog(first, 1, w.logSize-91) {
		t.Error("a request for what the station has lost was not passed on")
	}
}

func TestEveryGapThatAStationAsksForAtOnceIsFilled(t *testing.T) {
	w := newWorld(t, medium, 1)
	w.logSize = 1 << 20
	for gap := range uint32(20) {
		w.ask(first, &common.MessageLogRequestData{Id: 1, Ofs: 9000 * gap, Count: 900})
	}
	if w.run(time.Second); len(w.got(first, logData)) != 200 {
		t.Errorf("%d frames came", len(w.got(first, logData)))
	}
}

func TestANewRequestOrAnEndDiscardsTheOldLog(t *testing.T) {
	for name, id := range map[string]uint16{"another log": 2, "the same from its start": 1, "the end": 0} {
		w := downloading(t, medium, 900_001, 1)
		w.run(7 * time.Second)
		for w.sending == nil {
			w.run(step)
		}
		if id == 0 {
			w.ask(first, &common.MessageLogRequestEnd{})
		} else {
			w.askLog(first, id, 0)
		}
		before := len(w.stations[first.Node].frames)
		w.run(time.Minute)
		s := w.stations[first.Node]
		old := slices.IndexFunc(append(s.frames[before:], nil), func(f mavlink.Frame) bool { return f == nil || pieceOf(f).start == 0 })
		if old*109 > medium.rate || w.drops.cancelled == 0 {
			t.Errorf("%s: %d old frames came", name, old)
		}
		if s.frames = s.frames[before+old:]; id != 0 {
			w.expectLog(first, int64(id), 0)
		}
	}
}

func TestAListGoesBeforeALogAndToEachGatewayThatAsked(t *testing.T) {
	w := downloading(t, medium, 5<<20, 1)
	w.run(5 * time.Second)
	w.ask(first, &common.MessageParamRequestList{})
	w.ask(second, &common.MessageParamRequestList{})
	w.sayList()
	w.until(3*time.Second, func() bool { return len(w.got(first, paramValue)) == 1000 })
	w.until(7*time.Second, func() bool { return len(w.got(second, paramValue)) == 1000 })
	for i, f := range w.got(second, paramValue) {
		if number(f, 6, 2) != int64(i) {
			t.Fatalf("parameter %d came in place of %d", number(f, 6, 2), i)
		}
	}
	if w.reached(second) > 0 {
		t.Error("the log went to a gateway that did not ask")
	}
}

func TestAListArrivesByteForByteInHalfItsSize(t *testing.T) {
	w := newWorld(t, narrow, 1)
	w.ask(first, &common.MessageParamRequestList{})
	var list []byte
	for i := range 1000 {
		f := w.autopilot.Encode(parameter(i, w.random.Float32()))
		w.Offer(w.now, f)
		list = append(list, f...)
	}
	if w.run(5 * time.Second); !bytes.Equal(slices.Concat(w.got(first, paramValue)...), list) || w.sent > len(list)/2 {
		t.Errorf("%d frames came, in %d bytes", len(w.got(first, paramValue)), w.sent)
	}
}

func TestAListThatIsAskedForAgainAndAgainStillEnds(t *testing.T) {
	w := newWorld(t, narrow, 1)
	for range 5 {
		w.ask(first, &common.MessageParamRequestList{})
		w.sayList()
		w.run(2 * time.Second)
	}
	seen := map[item]bool{}
	for _, f := range w.got(first, paramValue) {
		seen[itemOf(f)] = true
	}
	if len(seen) != 1000 || w.streams[first].waitingBytes() > 40_000 {
		t.Errorf("%d came, and %d bytes wait", len(seen), w.streams[first].waitingBytes())
	}
}

func TestLoneRepliesDoNotWait(t *testing.T) {
	w := downloading(t, narrow, 5<<20, 1)
	w.run(time.Second)
	if !w.say(parameter(1, 1)) || !w.say(&common.MessageLogEntry{Id: 1}) || !w.say(&common.MessageMissionItemInt{}) || !w.say(ftp(128, 5, 0)) {
		t.Error("one waits behind a log")
	}
	w.ask(first, &common.MessageParamRequestList{})
	w.sayList()
	w.ask(first, &common.MessageParamRequestRead{ParamIndex: 900})
	w.ask(first, &common.MessageParamRequestRead{ParamIndex: -1, ParamId: "P901"})
	if !w.say(parameter(900, 1)) || !w.say(parameter(901, 1)) || w.say(parameter(902, 1)) {
		t.Error("answers are not told from the list")
	}
}

func TestAnOlderValueNeverFollowsANewer(t *testing.T) {
	for _, g := range []Gateway{first, older} {
		for _, index := range []int{20, 50, 999} { // under way, and waiting
			w := newWorld(t, narrow, 1)
			w.ask(g, &common.MessageParamRequestList{})
			w.sayList()
			w.ask(g, &common.MessageParamSet{ParamId: parameter(index, 0).ParamId})
			if direct := w.say(parameter(index, 2)); !direct && g.Batches {
				t.Error("the reply waits")
			}
			w.run(20 * time.Second)
			var values []int64
			for _, f := range w.got(g, paramValue) {
				if number(f, 6, 2) == int64(index) {
					values = append(values, number(f, 0, 4))
				}
			}
			if !slices.IsSorted(values) || values[len(values)-1] != number(w.autopilot.Encode(parameter(0, 2)), 0, 4) {
				t.Errorf("%v, parameter %d: %x", g, index, values)
			}
		}
	}
}

func ftp(operation, answers byte, offset uint32) *common.MessageFileTransferProtocol {
	m := &common.MessageFileTransferProtocol{TargetSystem: 1}
	if answers != 0 {
		m.TargetSystem, m.TargetComponent = 255, 190
		copy(m.Payload[12:], bytes.Repeat([]byte{byte(offset)}, 239))
	}
	m.Payload[3], m.Payload[5] = operation, answers
	binary.LittleEndian.PutUint32(m.Payload[8:], offset)
	return m
}

func TestABurstIsNotAskedForTwice(t *testing.T) {
	w := newWorld(t, narrow, 1)
	burst := func(from uint32) {
		if !w.ask(first, ftp(ftpBurst, 0, from)) {
			t.Fatalf("the burst from %d was not asked for", from)
		}
		for i := range uint32(100) {
			w.say(ftp(128, ftpBurst, from+239*i))
		}
	}
	burst(0)
	if w.run(time.Second); w.ask(first, ftp(ftpBurst, 0, 239*8)) {
		t.Error("a retry was passed on")
	}
	w.until(10*time.Second, func() bool { return len(w.got(first, fileTransfer)) == 100 })
	burst(239 * 100)
	w.ask(first, ftp(ftpTerminate, 0, 0))
	if w.run(10 * time.Second); len(w.got(first, fileTransfer)) > 120 {
		t.Errorf("%d frames came", len(w.got(first, fileTransfer)))
	}
}

func TestEitherEndMayRestart(t *testing.T) {
	w := downloading(t, medium, 600_001, 1)
	w.run(3 * time.Second)
	s := w.stations[first.Node]
	s.Receiver = Receiver{}
	w.run(3 * time.Second)
	w.Sender, w.sending = NewSender(w, 2), nil
	w.run(2 * time.Second)
	w.askLog(first, 1, w.reached(first))
	w.finishLog(first, time.Minute)
	// A new gateway cannot know what the last had shown and not yet acknowledged.
	var reached int64
	s.frames = slices.DeleteFunc(s.frames, func(f mavlink.Frame) bool {
		repeated := pieceOf(f).end <= reached
		reached = max(reached, pieceOf(f).end)
		return repeated
	})
	w.expectLog(first, 1, 0)
}

func TestALogMovesToTheGatewayThatAsksNext(t *testing.T) {
	w := downloading(t, medium, 600_001, 1)
	w.run(3 * time.Second)
	from := w.reached(first)
	w.askLog(second, 1, from)
	w.finishLog(second, 30*time.Second)
	w.expectLog(second, 1, from)
}

func TestAnEndThatComesAgainByASlowerGatewayDoesNotStopTheNextLog(t *testing.T) {
	w := newWorld(t, medium, 1)
	w.logSize = 600_001
	end := w.station.Encode(&common.MessageLogRequestEnd{})
	w.FromGround(w.now, first, end)
	w.askLog(first, 1, 0)
	w.run(100 * time.Millisecond)
	w.FromGround(w.now, second, end)
	w.finishLog(first, time.Minute)
	w.expectLog(first, 1, 0)
}

func TestAStreamedLogGoesToTheGatewayWhoseStationAcknowledgesIt(t *testing.T) {
	w := newWorld(t, medium, 1)
	w.SetHome(first)
	for _, c := range []struct {
		acknowledgers []Gateway
		want          Gateway
	}{{nil, first}, {[]Gateway{second, first}, second}, {[]Gateway{older}, older}} {
		for _, g := range c.acknowledgers {
			w.ask(g, &common.MessageLoggingAck{TargetSystem: 1})
		}
		w.say(&common.MessageLoggingData{})
		if w.run(10 * time.Second); len(w.got(c.want, loggingData)) != 1 {
			t.Errorf("%v has %d frames", c.want, len(w.got(c.want, loggingData)))
		}
	}
}

func TestAStreamToADeadGatewayIsGivenUp(t *testing.T) {
	w := downloading(t, medium, 5<<20, 1)
	w.loss = 1
	if w.run(giveUpAfter + time.Second); len(w.streams) > 0 || w.drops.abandoned == 0 || w.sent > 2*minWindow {
		t.Errorf("%d streams, %d bytes sent, dropped %+v", len(w.streams), w.sent, w.drops)
	}
}

func TestASlowStationSlowsTheStream(t *testing.T) {
	w := downloading(t, fast, 200_001, 1)
	s := w.stations[first.Node]
	s.gap = 200 * time.Millisecond
	took := w.until(time.Minute, func() bool {
		if len(s.held) > 12 {
			t.Fatalf("%d batches wait at the gateway", len(s.held))
		}
		return w.reached(first) == w.logSize
	})
	if w.expectLog(first, 1, 0); took > 47*time.Second {
		t.Errorf("it took %v", took)
	}
}

func TestAnOlderGatewayGetsSingleFramesAtThePaceOfTheLink(t *testing.T) {
	w := newWorld(t, narrow, 1)
	w.logSize = 200_001
	w.askLog(older, 1, 0)
	w.finishLog(older, time.Minute)
	if w.expectLog(older, 1, 0); w.longestQueue > 2*time.Second {
		t.Errorf("a queue of %v", w.longestQueue)
	}
}

func FuzzReceive(f *testing.F) {
	encoder := mavlink.Encoder{System: 1, Component: 1}
	f.Add(batch{base: 5, number: 5, stamp: 1, frames: []mavlink.Frame{encoder.Encode(parameter(1, 1)), encoder.Encode(parameter(2, 1))}}.encode())
	f.Add(batch{base: 5, number: 9, stamp: 1}.encode())
	f.Add(ack{next: newWorld(f, fast, 1).streamTo(time.Time{}, first).base + 1, stamp: 1, arrived: []byte{6}}.encode())
	f.Fuzz(func(t *testing.T, payload []byte) {
		w := downloading(t, narrow, 9000, 1)
		w.run(10 * step)
		w.Receive(w.now, meshnet.Delivery{Source: first.Node, Payload: payload})
		var r Receiver
		if r.Receive(meshnet.Delivery{Payload: payload}) && r.Ready() {
			frames, _, _ := r.Next()
			if again, _ := parseBatch(batch{frames: frames}.encode()); !bytes.Equal(slices.Concat(frames...), slices.Concat(again.frames...)) {
				t.Errorf("% x came out as % x", frames, again.frames)
			}
		}
		r.Ack()
	})
}
