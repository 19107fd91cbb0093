package stream

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/all"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/internal/dialect"
	"github.com/mavmesh/mavmesh/mavlink/internal/mavtest"
	"github.com/mavmesh/mavmesh/mavlink/tlog"
)

type timed struct {
	at       time.Duration
	frame    mavlink.Frame
	kind     Kind
	priority Priority
	ground   bool // it comes from the ground
}

// shape drives a shaper as its documentation asks, and checks what holds for any load.
func shape(t *testing.T, config ShaperConfig, load []timed) (out []timed) {
	t.Helper()
	s := NewShaper(config)
	offered, count := map[*byte]time.Duration{}, 0
	drain := func(now time.Duration) {
		for r, ok := s.Take(now); ok; r, ok = s.Take(now) {
			f, patience := r.Frame, maxAge
			if r.Kind == 0 && Classify(f) == Other {
				patience = maxOneOffAge
			}
			if age := now - offered[&f[0]]; age > patience || r.Kind == 0 && Classify(f) == Periodic || r.Kind >= MaxKind {
				t.Fatalf("%s came out with kind %d after %v", f.Name(), r.Kind, age)
			}
			out = append(out, timed{at: now, frame: f, kind: r.Kind, priority: r.Priority})
		}
		if deadline, ok := s.Deadline(); ok && deadline <= now {
			t.Fatalf("the deadline %v has passed at %v", deadline, now)
		}
	}
	for _, in := range append(load, timed{at: 1000 * time.Hour}) {
		for deadline, ok := s.Deadline(); ok && deadline < in.at; deadline, ok = s.Deadline() {
			drain(deadline)
		}
		if in.ground {
			s.Overhear(in.at, in.frame)
		} else if in.frame != nil {
			count++
			offered[&in.frame[0]] = in.at
			s.Offer(in.at, in.frame)
			drain(in.at)
		}
	}
	if stats := s.Stats(); int(stats.Released) != len(out) || int(stats.Released+stats.Thinned+stats.Stale+stats.Flooded) != count {
		t.Errorf("%d in and %d out were counted as %+v", count, len(out), stats)
	}
	return out
}

// rates returns the frames a second of each message, and the periodic bytes a second, over a span of time.
func rates(frames []timed, from, to time.Duration, overhead int) (hertz map[string]float64, bytesPerSecond float64) {
	hertz = map[string]float64{}
	for _, f := range frames {
		if from <= f.at && f.at < to {
			hertz[f.frame.Name()] += 1 / (to - from).Seconds()
			if Classify(f.frame) == Periodic {
				bytesPerSecond += float64(len(f.frame)+overhead) / (to - from).Seconds()
			}
		}
	}
	return hertz, bytesPerSecond
}

func planeLog(t *testing.T) (load []timed) {
	r, err := tlog.Open("../testdata/plane.tlog")
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	first, _ := r.Next()
	for record, err := r.Next(); err == nil; record, err = r.Next() {
		load = append(load, timed{at: record.Time.Sub(first.Time), frame: record.Frame})
	}
	return load
}

// onboardLink is like PX4's: 24 kB/s, most of it in a few fast streams.
func onboardLink(length time.Duration) (load []timed) {
	hertz := map[string]int{
		"HIGHRES_IMU": 50, "ATTITUDE": 100, "ATTITUDE_QUATERNION": 50, "GLOBAL_POSITION_INT": 50, "LOCAL_POSITION_NED": 30,
		"ODOMETRY": 20, "ALTITUDE": 10, "ATTITUDE_TARGET": 10, "POSITION_TARGET_LOCAL_NED": 10, "SERVO_OUTPUT_RAW": 10,
		"VFR_HUD": 10, "GPS_RAW_INT": 10, "SYS_STATUS": 5, "EXTENDED_SYS_STATE": 5, "ORBIT_EXECUTION_STATUS": 5,
		"HEARTBEAT": 1, "BATTERY_STATUS": 1, "ESTIMATOR_STATUS": 1, "SYSTEM_TIME": 1, "VIBRATION": 1, "STATUSTEXT": 1,
	}
	for _, m := range all.Dialect.Messages {
		d := dialect.Of(m)
		if hertz[d.Name] == 0 {
			continue
		}
		full, _ := d.Codec.Read(&message.MessageRaw{Payload: bytes.Repeat([]byte{1}, 255)}, true)
		f := mavtest.Encode(full)
		for at := time.Duration(0); at < length; at += time.Second / time.Duration(hertz[d.Name]) {
			load = append(load, timed{at: at, frame: slices.Clone(f)})
		}
	}
	slices.SortStableFunc(load, func(a, b timed) int { return int((a.at - b.at).Microseconds()) })
	return load
}

func TestUnderBudgetNothingIsDelayedOrDropped(t *testing.T) {
	for budget, load := range map[int][]timed{2500: planeLog(t), 0: onboardLink(2 * time.Second)} {
		out := shape(t, ShaperConfig{Budget: budget}, load)
		if !slices.EqualFunc(out, load, func(a, b timed) bool { return a.at == b.at && bytes.Equal(a.frame, b.frame) }) {
			t.Errorf("a budget of %d changed the stream: %d in, %d out", budget, len(load), len(out))
		}
	}
}

func TestOverBudgetVitalStreamsKeepTheirRatesAndNoneStarves(t *testing.T) {
	const from, to = 5 * time.Second, 25 * time.Second
	for name, c := range map[string]struct {
		config ShaperConfig
		load   []timed
		least  float64 // hertz, for any stream that fast
	}{
		"PX4":           {ShaperConfig{Budget: DefaultBudget}, onboardLink(to), 0.3},
		"PX4, overhead": {ShaperConfig{Budget: DefaultBudget, Overhead: 20}, onboardLink(to), 0.3},
		"ArduPlane":     {ShaperConfig{Budget: 1000}, planeLog(t), 0.3},
	} {
		in, offered := rates(c.load, from, to, 0)
		out, used := rates(shape(t, c.config, c.load), from, to, c.config.Overhead)
		t.Logf("%s: %.0f B/s became %.0f B/s: %.3v", name, offered, used, out)
		if budget := float64(c.config.Budget); used > 1.02*budget || used < 0.95*budget {
			t.Errorf("%s: used %.0f B/s of %.0f", name, used, budget)
		}
		for message, hertz := range in {
			want := min(hertz, c.least)
			if every := vital[message]; every > 0 {
				want = min(hertz, 1/every.Seconds())
			}
			if out[message] < 0.94*want {
				t.Errorf("%s: %s at %.2f Hz, want %.2f", name, message, out[message], want)
			}
		}
	}
}

func TestSlowStreamsPassWholeBesideFastOnes(t *testing.T) {
	out, _ := rates(shape(t, ShaperConfig{Budget: DefaultBudget}, onboardLink(20*time.Second)), 0, 20*time.Second, 0)
	for _, name := range []string{"ESTIMATOR_STATUS", "SYSTEM_TIME", "VIBRATION", "STATUSTEXT"} {
		if out[name] < 0.99 {
			t.Errorf("%s at %.2f Hz, want 1", name, out[name])
		}
	}
}

func TestSignedFramesKeepTheirOrderAndTheirRates(t *testing.T) {
	load, place := onboardLink(30*time.Second), map[*byte]int{}
	for i := range load {
		load[i].frame = append(load[i].frame, make([]byte, 13)...)
		load[i].frame[2] = 1 // the shaper checks neither checksum nor signature
		place[&load[i].frame[0]] = i
	}
	out := shape(t, ShaperConfig{Budget: DefaultBudget}, load)
	if !slices.IsSortedFunc(out, func(a, b timed) int { return place[&a.frame[0]] - place[&b.frame[0]] }) {
		t.Error("a signed frame was released after a later one")
	}
	hertz, bytesPerSecond := rates(out, 5*time.Second, 30*time.Second, 0)
	if bytesPerSecond > 1.02*DefaultBudget || bytesPerSecond < 0.9*DefaultBudget {
		t.Errorf("%.0f bytes a second passed", bytesPerSecond)
	}
	for name, least := range map[string]float64{"HEARTBEAT": 0.95, "GLOBAL_POSITION_INT": 4.5, "BATTERY_STATUS": 0.95, "VIBRATION": 0.9, "STATUSTEXT": 0.95} {
		if hertz[name] < least {
			t.Errorf("%s passed at %.2f Hz", name, hertz[name])
		}
	}
}

func TestTinyBudgetStillCarriesHeartbeatsAndPositions(t *testing.T) {
	out, _ := rates(shape(t, ShaperConfig{Budget: 100}, onboardLink(20*time.Second)), 0, 20*time.Second, 0)
	if out["HEARTBEAT"] < 0.99 || out["GLOBAL_POSITION_INT"] < 0.25 {
		t.Errorf("got %.3v", out)
	}
}

func TestLastFrameOfABurstIsReleased(t *testing.T) {
	var load []timed
	for i := range 500 {
		load = append(load, timed{frame: mavtest.Encode(&all.MessageAttitude{TimeBootMs: uint32(i), Yawspeed: 1})})
	}
	out := shape(t, ShaperConfig{Budget: DefaultBudget}, load)
	if len(out) != DefaultBudget/40+1 || !bytes.Equal(out[len(out)-1].frame, load[499].frame) {
		t.Errorf("%d frames came out, the last %x", len(out), out[len(out)-1].frame)
	}
}

func TestKindsTellSendersAndInstancesApart(t *testing.T) {
	gimbal := mavlink.Encoder{System: 1, Component: 154}
	var load []timed
	for _, f := range []mavlink.Frame{
		mavtest.Encode(&all.MessageBatteryStatus{}),
		mavtest.Encode(&all.MessageBatteryStatus{Id: 1}),
		gimbal.Encode(&all.MessageBatteryStatus{}),
		mavtest.Encode(&all.MessageNamedValueFloat{Name: "rpm"}),
		mavtest.Encode(&all.MessageNamedValueFloat{Name: "rpm2"}),
		mavtest.Encode(&all.MessageNamedValueFloat{Name: "rpm\x00junk", Value: 1}),
		mavtest.Encode(&all.MessageBatteryStatus{BatteryRemaining: 50}),
	} {
		load = append(load, timed{frame: f})
	}
	var kinds []Kind
	for _, f := range shape(t, ShaperConfig{}, load) {
		kinds = append(kinds, f.kind)
	}
	if want := []Kind{1, 2, 3, 4, 5, 4, 1}; !slices.Equal(kinds, want) {
		t.Errorf("got %v, want %v", kinds, want)
	}
}

func TestKindsAreBounded(t *testing.T) {
	aircraft := func(at time.Duration, n int) timed {
		return timed{at: at, frame: mavtest.Encode(&all.MessageAdsbVehicle{IcaoAddress: uint32(n)})}
	}
	var load []timed
	for i := range 1000 {
		load = append(load, aircraft(0, i))
	}
	load = append(load, timed{frame: mavtest.Encode(&all.MessageGlobalPositionInt{})}, aircraft(2*kindTimeout, 1000))
	out := shape(t, ShaperConfig{}, load)
	if got, want := []Kind{out[maxKinds].kind, out[999].kind, out[1000].kind, out[1001].kind},
		[]Kind{maxKinds + 1, maxKinds + 1, maxKinds + 2, 1}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNeglectedShaperIsBoundedAndReleasesNothingOld(t *testing.T) {
	s, f := NewShaper(ShaperConfig{}), mavtest.Encode(&all.MessageAttitude{})
	for range maxReady + 7 {
		s.Offer(0, f)
	}
	if _, _, ok := s.Next(2 * maxAge); ok || s.Stats() != (ShaperStats{Stale: maxReady, Unclaimed: 7}) {
		t.Errorf("got %+v", s.Stats())
	}
}

func BenchmarkShaper(b *testing.B) {
	b.Run("thinning", func(b *testing.B) { benchmarkShaper(b, DefaultBudget) })
	b.Run("off", func(b *testing.B) { benchmarkShaper(b, 0) })
}

func benchmarkShaper(b *testing.B, budget int) {
	s, load := NewShaper(ShaperConfig{Budget: budget}), onboardLink(time.Second)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		in := load[i%len(load)]
		now := in.at + time.Duration(i/len(load))*time.Second
		s.Offer(now, in.frame)
		for ok := true; ok; {
			_, _, ok = s.Next(now)
		}
	}
}
