package stream

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/all"
	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink"
)

func burst(at time.Duration, count int, m message.Message) (load []timed) {
	for range count {
		load = append(load, timed{at: at, frame: by(1, m)})
	}
	return load
}

// checkAtOnce checks that every wanted frame came out when it went in, with no kind.
func checkAtOnce(t *testing.T, out, want []timed, priority Priority) {
	t.Helper()
	for i, w := range want {
		j := slices.IndexFunc(out, func(f timed) bool { return &f.frame[0] == &w.frame[0] })
		if j < 0 || out[j].at != w.at || out[j].kind != 0 || out[j].priority != priority {
			t.Fatalf("%s %d of %d, offered at %v, came out as %+v", w.frame.Name(), i, len(want), w.at, out[max(j, 0):j+1])
		}
	}
}

func floods() []timed {
	const fast = 10 * time.Millisecond
	return merge(hover(), repeat(fast, 1, private),
		steady(fast, 1, &all.MessageStatustext{Severity: all.MAV_SEVERITY_DEBUG, Text: "again"}),
		steady(fast, 1, &all.MessageCommandAck{Command: common.MAV_CMD_REQUEST_MESSAGE}),
		steady(fast, 191, &all.MessageSetAttitudeTarget{TypeMask: 1}))
}

func TestOneOffFramesPassAtOnceAmidFloods(t *testing.T) {
	texts := burst(settled, 20, &all.MessageStatustext{Severity: all.MAV_SEVERITY_CRITICAL, Text: strings.Repeat("x", 50), Id: 1})
	others := merge(burst(settled, 10, &all.MessageEvent{}), burst(settled, 10, &all.MessageTunnel{}))
	replies := merge(burst(settled, 25, &all.MessageAvailableModes{}), burst(settled, 1, &all.MessageCommandAck{Command: common.MAV_CMD_NAV_LAND}))
	out := shape(t, ShaperConfig{Budget: 500}, merge(floods(), texts, others, replies))
	checkAtOnce(t, out, merge(texts, others), Ordinary)
	checkAtOnce(t, out, replies, Urgent)
}

func TestUrgentFramesAreBoundedOnAnyBudget(t *testing.T) {
	for _, budget := range []int{0, DefaultBudget} {
		load := merge(floods(), steady(10*time.Millisecond, 1, &all.MessageLogData{Data: [90]uint8{89: 1}}))
		out, bytes := shape(t, ShaperConfig{Budget: budget}, load), 0
		for _, f := range only(out, func(f timed) bool { return f.priority == Urgent }) {
			if bytes += len(f.frame); f.at >= 2*time.Second {
				t.Fatalf("budget %d: %s is still urgent at %v", budget, f.frame.Name(), f.at)
			}
		}
		if bytes < 4000 || bytes > 4096+2*DefaultBudget*allowanceShare || budget == 0 && len(out) != len(load) {
			t.Errorf("budget %d: %d urgent bytes, and %d of %d frames", budget, bytes, len(out), len(load))
		}
	}
}

func TestEveryReplyToTheGroundIsUrgent(t *testing.T) {
	var requests, items []timed
	for i := range 2000 {
		at := settled + time.Duration(i)*2*time.Millisecond
		requests = append(requests, timed{at: at, frame: by(190, &all.MessageMissionRequestInt{Seq: uint16(i)}), ground: true})
		items = append(items, timed{at: at + time.Millisecond, frame: by(1, &all.MessageMissionItemInt{Seq: uint16(i), Autocontinue: 1})})
	}
	out := shape(t, ShaperConfig{Budget: 200}, merge(floods(), requests, items))
	checkAtOnce(t, out, items, Urgent)
	if urgent := only(out, func(f timed) bool { return f.priority == Urgent && f.at >= settled }); len(urgent) != len(items) {
		t.Errorf("%d urgent frames for %d requests", len(urgent), len(items))
	}
}

func TestALongTransferIsNeverThinnedAndStaysBulk(t *testing.T) {
	log := steady(2*time.Millisecond, 1, &all.MessageLogData{Data: [90]uint8{89: 1}})
	out := only(shape(t, ShaperConfig{Budget: 200}, merge(hover(), log)), called("LOG_DATA"))
	urgent := 4096 / len(log[0].frame)
	if len(out) != len(log) || out[urgent-1].priority != Urgent || slices.ContainsFunc(out[urgent:], func(f timed) bool { return f.priority != Bulk || f.kind != 0 }) {
		t.Errorf("%d of %d frames passed, or in the wrong priority", len(out), len(log))
	}
}

func TestStreamsThatFitTheBudgetPassOneForOne(t *testing.T) {
	for _, load := range [][]timed{
		steady(20*time.Millisecond, 1, &all.MessageStatustext{Text: "1234"}),
		repeat(time.Second, 20, func(int) mavlink.Frame { return private(1) }),
	} {
		checkAtOnce(t, shape(t, ShaperConfig{Budget: 1600, Overhead: 6}, load), load, Ordinary)
	}
}

func TestTextsBeyondTheAllowanceWaitInOrder(t *testing.T) {
	var texts []timed
	for i := range 180 {
		texts = append(texts, timed{at: settled, frame: by(1, &all.MessageStatustext{Text: fmt.Sprintf("%050d", i)})})
	}
	out := only(shape(t, ShaperConfig{Budget: DefaultBudget}, merge(hover(), texts)), called("STATUSTEXT"))
	if !slices.EqualFunc(out, texts, func(a, b timed) bool { return &a.frame[0] == &b.frame[0] && a.kind == 0 }) || out[179].at < settled+3*time.Second {
		t.Errorf("%d of %d passed, the last at %v", len(out), len(texts), out[len(out)-1].at)
	}
}

func TestAThinnedStreamSendsItsNewestFrameWithAKind(t *testing.T) {
	out := shape(t, ShaperConfig{Budget: 500}, merge(hover(), repeat(10*time.Millisecond, 1, private)))
	for _, f := range only(out, func(f timed) bool { return !f.frame.Known() && f.at > 2*time.Second }) {
		if f.kind == 0 {
			t.Fatalf("no kind at %v", f.at)
		}
	}
}

func TestSignedFloodsKeepTheirOrderAndTheirShares(t *testing.T) {
	load, place := floods(), map[*byte]int{}
	for i := range load {
		load[i].frame = append(load[i].frame, make([]byte, 13)...)
		load[i].frame[2] = 1
		place[&load[i].frame[0]] = i
	}
	out := shape(t, ShaperConfig{Budget: DefaultBudget}, load)
	if !slices.IsSortedFunc(out, func(a, b timed) int { return place[&a.frame[0]] - place[&b.frame[0]] }) {
		t.Error("a signed frame was released after a later one")
	}
	for _, name := range []string{"ATTITUDE", "STATUSTEXT", "COMMAND_ACK", "SET_ATTITUDE_TARGET", ""} {
		const fair = (DefaultBudget - 221 - 6*13) / 5
		if rate := settledBytes(only(out, called(name))); rate < 0.95*fair || rate > 1.05*fair {
			t.Errorf("%q passed at %.0f B/s, want %d", name, rate, fair)
		}
	}
}
