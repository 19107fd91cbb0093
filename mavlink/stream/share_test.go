package stream

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/all"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/internal/dialect"
	"github.com/mavmesh/mavmesh/mavlink/internal/mavtest"
)

// Loads last for flight, and are measured from settled on.
const settled, flight = 30 * time.Second, 60 * time.Second

func by(component int, m message.Message) mavlink.Frame {
	return (&mavlink.Encoder{System: 1, Component: mavlink.ComponentID(component)}).Encode(m)
}

// private returns a frame of 52 bytes with an id that no dialect has. The shaper checks no checksum.
func private(id int) mavlink.Frame {
	f := by(191, &mavtest.MessagePrivate{Data: [40]uint8{39: 1}})
	f[7], f[8], f[9] = byte(id), byte(id>>8), 0x70
	return f
}

// repeat returns count frames at every interval of a flight.
func repeat(interval time.Duration, count int, frame func(i int) mavlink.Frame) (load []timed) {
	for at := time.Duration(0); at < flight; at += interval {
		for i := range count {
			load = append(load, timed{at: at, frame: frame(i)})
		}
	}
	return load
}

func steady(interval time.Duration, component int, m message.Message) []timed {
	return repeat(interval, 1, func(int) mavlink.Frame { return by(component, m) })
}

func merge(loads ...[]timed) []timed {
	load := slices.Concat(loads...)
	slices.SortStableFunc(load, func(a, b timed) int { return cmp.Compare(a.at, b.at) })
	return load
}

// hover is a heartbeat and 5 positions, which are 221 bytes a second, and more ATTITUDE than any budget holds.
func hover() []timed {
	return merge(steady(time.Second, 1, &all.MessageHeartbeat{Autopilot: all.MAV_AUTOPILOT_PX4, MavlinkVersion: 3}),
		steady(positionInterval, 1, &all.MessageGlobalPositionInt{Hdg: 256}), steady(10*time.Millisecond, 1, &all.MessageAttitude{Yawspeed: 1}))
}

func only(frames []timed, is func(timed) bool) []timed {
	return slices.DeleteFunc(slices.Clone(frames), func(f timed) bool { return !is(f) })
}

func called(name string) func(timed) bool {
	return func(f timed) bool { return f.frame.Name() == name }
}

// settledBytes returns the bytes a second of frames of any class.
func settledBytes(frames []timed) (rate float64) {
	for _, f := range frames {
		if settled <= f.at && f.at < flight {
			rate += float64(len(f.frame)) / (flight - settled).Seconds()
		}
	}
	return rate
}

func TestNoMessageCrowdsOutAnother(t *testing.T) {
	const fast, half, allowed = 20 * time.Millisecond, (DefaultBudget - 221) / 2, DefaultBudget * allowanceShare
	for name, c := range map[string]struct {
		rival    []timed
		attitude float64 // bytes a second
		outside  float64 // of the budget
	}{
		"200 aircraft":     {repeat(time.Second, 200, func(i int) mavlink.Frame { return by(1, &all.MessageAdsbVehicle{IcaoAddress: uint32(i), Tslc: 1}) }), half, 0},
		"2,000 aircraft":   {repeat(time.Second, 2000, func(i int) mavlink.Frame { return by(1, &all.MessageAdsbVehicle{IcaoAddress: uint32(i), Tslc: 1}) }), half, 0},
		"100 names":        {repeat(time.Second, 100, func(i int) mavlink.Frame { return by(191, &all.MessageNamedValueFloat{Name: fmt.Sprint(i)}) }), half, 0},
		"200 heartbeats":   {repeat(time.Second, 200, func(i int) mavlink.Frame { return by(2+i, &all.MessageHeartbeat{MavlinkVersion: 3}) }), half - maxPreferred*21/2, 0},
		"200 batteries":    {repeat(time.Second, 200, func(i int) mavlink.Frame { return by(2+i, &all.MessageBatteryStatus{BatteryRemaining: 1}) }), half, 0},
		"large frames":     {steady(fast, 191, &all.MessageDebugFloatArray{Data: [58]float32{57: 1}}), half, 0},
		"unlisted":         {steady(fast/4, 191, &all.MessageObstacleDistance_3d{Frame: 1}), half, 0},
		"private":          {repeat(fast, 1, private), half, 0},
		"setpoints":        {steady(fast, 191, &all.MessageSetPositionTargetLocalNed{CoordinateFrame: 1}), half, 0},
		"commands":         {steady(fast, 191, &all.MessageCommandLong{Confirmation: 1}), half, 0},
		"texts":            {steady(fast/4, 1, &all.MessageStatustext{Text: "again and again"}), half, 0},
		"events":           {steady(fast/4, 1, &all.MessageEvent{LogLevels: 1}), half, 0},
		"500 slow private": {repeat(5*time.Second, 500, private), 0, 0},
		"500 rare private": {repeat(15*time.Second, 500, private), 0, allowed},
	} {
		out := shape(t, ShaperConfig{Budget: DefaultBudget}, merge(c.rival, hover()))
		hertz, _ := rates(only(out, func(f timed) bool { return f.frame.Component() == 1 }), settled, flight, 0)
		attitude, total := settledBytes(only(out, called("ATTITUDE"))), settledBytes(out)
		t.Logf("%s: %.0f B/s offered, %.0f passed with the copter's, %.0f of ATTITUDE", name, settledBytes(c.rival), total, attitude)
		if c.attitude > 0 && math.Abs(attitude/c.attitude-1) > 0.02 || attitude < 2*half/(1+unknownShares) {
			t.Errorf("%s left ATTITUDE %.0f B/s, want %.0f", name, attitude, c.attitude)
		}
		if math.Abs(total-DefaultBudget-c.outside) > 20 || math.Round(10*hertz["HEARTBEAT"]) != 10 || math.Round(10*hertz["GLOBAL_POSITION_INT"]) != 50 {
			t.Errorf("%s: %.0f B/s passed: %.3v", name, total, hertz)
		}
	}
}

func TestSendersShareAMessageAndInstancesTakeTurns(t *testing.T) {
	names := repeat(time.Second, 100, func(i int) mavlink.Frame { return by(191, &all.MessageNamedValueFloat{Name: fmt.Sprint(100 + i)}) })
	camera := steady(200*time.Millisecond, 100, &all.MessageNamedValueFloat{Name: "own"})
	counts := map[Kind]int{}
	fromCamera := 0
	for _, f := range only(shape(t, ShaperConfig{Budget: DefaultBudget}, merge(names, camera, hover())), called("NAMED_VALUE_FLOAT")) {
		if f.frame.Component() == 100 {
			fromCamera++
		} else {
			counts[f.kind]++
		}
	}
	for kind, count := range counts {
		if count < 19 || count > 22 { // (889 - 115) B/s for a minute, in 100 names of 23 bytes
			t.Errorf("kind %d passed %d times", kind, count)
		}
	}
	if len(counts) != 100 || fromCamera != len(camera) {
		t.Errorf("%d names passed, and %d of the camera's %d frames", len(counts), fromCamera, len(camera))
	}
}

func TestAFullTableLeavesOtherMessagesTheirKinds(t *testing.T) {
	var load []timed
	for id := range 5000 {
		load = append(load, timed{frame: private(id)})
	}
	for id := range assuredKinds {
		load = append(load, timed{frame: by(1, &all.MessageBatteryStatus{Id: uint8(id)})})
	}
	s := NewShaper(ShaperConfig{})
	for _, in := range load {
		s.Offer(0, in.frame)
	}
	if want := manyKinds + unknownShares + assuredKinds; len(s.table.kinds) != want {
		t.Errorf("%d kinds, want %d", len(s.table.kinds), want)
	}
	s.Offer(2*kindTimeout, private(5000))
	if len(s.table.kinds) != 1 || len(s.table.shares) != 2 {
		t.Errorf("%d kinds and %d shares are left", len(s.table.kinds), len(s.table.shares))
	}
	// Each message has two shares, each with an overflow kind for either of two categories.
	if most := manyKinds + 2*(len(all.Dialect.Messages)+unknownShares)*(assuredKinds+2); most >= int(MaxKind) {
		t.Errorf("there can be %d kinds", most)
	}
}

func TestVitalFramesAreFewWhateverIsOffered(t *testing.T) {
	crowd := repeat(100*time.Millisecond, 100, func(i int) mavlink.Frame {
		return by(2+i/2, []message.Message{&all.MessageHeartbeat{Autopilot: all.MAV_AUTOPILOT_PX4}, &all.MessageGlobalPositionInt{}}[i%2])
	})
	for _, budget := range []int{0, DefaultBudget} {
		out := shape(t, ShaperConfig{Budget: budget}, merge(crowd, hover()))
		vital := only(out, func(f timed) bool { return f.priority == Vital && settled <= f.at && f.at < flight })
		own := only(vital, func(f timed) bool { return f.frame.Component() == 1 })
		if len(own) != 2*30 || len(vital) != (2+maxPreferred)*30 {
			t.Errorf("budget %d: %d vital frames in 30 s, %d of them the autopilot's", budget, len(vital), len(own))
		}
	}
}

func TestAnAutopilotNeedNotBeComponentOne(t *testing.T) {
	load := merge(steady(time.Second, 7, &all.MessageHeartbeat{Autopilot: all.MAV_AUTOPILOT_PX4}), steady(positionInterval, 7, &all.MessageGlobalPositionInt{}))
	out := only(shape(t, ShaperConfig{}, load), func(f timed) bool { return f.priority == Vital && f.at >= settled })
	if positions := len(only(out, called("GLOBAL_POSITION_INT"))); positions != 30 {
		t.Errorf("%d vital positions in 30 s", positions)
	}
}

func TestARecordedFlightKeepsItsHeartbeatsAndPositionsOnAnyBudget(t *testing.T) {
	load := only(planeLog(t), func(f timed) bool { return f.frame.System() == 1 })
	offered := map[*byte]time.Duration{}
	for _, in := range load {
		offered[&in.frame[0]] = in.at
	}
	for _, budget := range []int{120, 250, 430} { // what shares of 200 to 600 leave for frames
		out := shape(t, ShaperConfig{Budget: budget, Overhead: 6}, load)
		if got, want := len(only(out, called("HEARTBEAT"))), len(only(load, called("HEARTBEAT"))); got != want {
			t.Errorf("budget %d: %d of %d heartbeats", budget, got, want)
		}
		positions := only(out, func(f timed) bool { return f.priority == Vital && f.frame.MessageID() == globalPosition })
		for i, p := range positions[1:] {
			if gap, age := p.at-positions[i].at, p.at-offered[&p.frame[0]]; gap > 1250*time.Millisecond || age > 260*time.Millisecond {
				t.Errorf("budget %d: a position %v old after %v", budget, age, gap)
			}
		}
		if len(positions) < 30 || len(only(out, func(f timed) bool { return f.at > 5*time.Second && f.frame.Name() == "ATTITUDE" })) == 0 {
			t.Errorf("budget %d: %d vital positions, or no attitude", budget, len(positions))
		}
	}
}

// The checks are those that shape makes of any load: counts, ages and deadlines.
func TestRandomFramesOfEveryMessageAreAllAccountedFor(t *testing.T) {
	random, noise := rand.New(rand.NewPCG(1, 2)), mavtest.Noise(1, 1<<16)
	var audience Audience
	var load []timed
	mostFeeds := 0
	for at := time.Duration(0); at < 3*flight; at += time.Duration(random.ExpFloat64() * float64(10*time.Millisecond)) {
		m := all.Dialect.Messages[random.IntN(1+random.IntN(len(all.Dialect.Messages)))]
		m, _ = dialect.Of(m).Codec.Read(&message.MessageRaw{Payload: slices.Clone(noise[random.IntN(1<<15):][:1+random.IntN(255)])}, true)
		in := timed{at: at, frame: by(1+random.IntN(8), m), ground: random.IntN(10) == 0}
		if audience.Overhear(at, in.frame, in.ground); in.ground || audience.HasGround(at, in.frame) {
			load = append(load, in)
		}
		mostFeeds = max(mostFeeds, len(audience.feeds))
	}
	for _, budget := range []int{0, 120, DefaultBudget} {
		bytes, earned := 0.0, float64(budget)*(3*flight+maxOneOffAge).Seconds()
		for _, f := range shape(t, ShaperConfig{Budget: budget}, load) {
			if f.priority == Vital || f.priority == Ordinary {
				bytes += float64(len(f.frame))
			}
		}
		if most := earned*(1+2*allowanceShare) + allowances[unlisted] + allowances[notice] + DefaultBudget; budget > 0 && bytes > most {
			t.Errorf("a budget of %d passed %.0f bytes, want at most %.0f", budget, bytes, most)
		}
	}
	if mostFeeds != maxFeeds {
		t.Errorf("up to %d streams were followed", mostFeeds)
	}
}
