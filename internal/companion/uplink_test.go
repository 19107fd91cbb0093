package companion

import (
	"bytes"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

// A bench is an uplink between a made-up autopilot and a mesh that only records.
type bench struct {
	t         *testing.T
	uplink    *uplink
	now       time.Time
	autopilot mavlink.Encoder
	sent      []sentPacket
	self      strategies.Self
	share     int
}

type sentPacket struct {
	meshnet.Packet
	report.Report
	at time.Time
}

func newBench(t *testing.T, budget int) *bench {
	b := &bench{t: t, now: time.Unix(0, 0), autopilot: mavlink.Encoder{System: 7, Component: 1}}
	b.uplink = newUplink(b, budget, b.now)
	return b
}

func (b *bench) Send(p meshnet.Packet) error {
	p.Payload = bytes.Clone(p.Payload)
	got, err := report.Parse(p.Payload, b.now)
	if err != nil {
		b.t.Error(err)
	}
	b.sent = append(b.sent, sentPacket{p, got, b.now})
	return nil
}

func (b *bench) Share() int                             { return b.share }
func (b *bench) SetSelf(self strategies.Self)           { b.self = self }
func (b *bench) Instant(t time.Time) strategies.Instant { return strategies.Instant(t.UnixNano()) }

func (b *bench) say(messages ...message.Message) {
	for _, m := range messages {
		b.receive(b.autopilot.Encode(m))
	}
}

// run passes time in steps of 20 ms, and calls each at every one.
func (b *bench) run(d time.Duration, each func(step int)) {
	for step := range int(d / (20 * time.Millisecond)) {
		each(step)
		if b.now = b.now.Add(20 * time.Millisecond); step%5 == 0 {
			b.uplink.tick(b.now, func() report.Links { return report.Links{Strategy: "horizon", Neighbours: make([]report.Neighbour, 4)} })
		}
	}
}

var heartbeat = &common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_PX4}

// fly sends about 13 kB/s, with the position at 50 Hz.
func (b *bench) fly(step int) {
	if step%50 == 0 {
		b.say(heartbeat, &common.MessageGpsRawInt{FixType: 3})
	}
	b.say(&common.MessageGlobalPositionInt{TimeBootMs: uint32(20 * step), Lat: 470_000_000 + int32(step), Lon: 80_000_000, Hdg: 1},
		&common.MessageAttitude{Yawspeed: 1}, &common.MessageHighresImu{FieldsUpdated: 1}, &common.MessageServoOutputRaw{Servo16Raw: 1},
		&common.MessageLocalPositionNed{Vz: 1})
}

func (b *bench) where(is func(sentPacket) bool) []sentPacket {
	return slices.DeleteFunc(slices.Clone(b.sent), func(p sentPacket) bool { return !is(p) })
}

func isState(p sentPacket) bool { return p.State != nil }

func TestAllPeriodicTrafficKeepsToTheBudget(t *testing.T) {
	for budget, minStates := range map[int]int{minBudget: 1, 500: 1, 2000: 5, 8000: 15} {
		const seconds = 60
		b := newBench(t, budget)
		b.run(seconds*time.Second, b.fly)
		total := 0
		for _, p := range b.sent {
			total += len(p.Payload) + packetOverhead
		}
		if rate := total / seconds; rate > budget*105/100 || rate < budget*85/100 {
			t.Errorf("a budget of %d sent %d bytes a second", budget, rate)
		}
		if states := len(b.where(isState)); states < minStates*seconds {
			t.Errorf("a budget of %d sent %d states", budget, states)
		}
	}
}

func TestTheLastPositionAlwaysLeaves(t *testing.T) {
	for _, budget := range []int{0, 2000} {
		b := newBench(t, budget)
		b.run(1060*time.Millisecond, b.fly)
		b.run(time.Second, func(int) {})
		states := b.where(isState)
		last := states[len(states)-1].State
		if want := (motion.Position{Lat: 47.0000052, Lon: 8}); last.Motion.Position != want || b.self.Sighting.Motion.Position != want {
			t.Errorf("budget %d: sent %+v, and told the mesh %+v", budget, last, b.self)
		}
		if !last.Time.Equal(time.UnixMilli(1040)) || budget == 0 && len(states) != 53 { // one for each step
			t.Errorf("budget %d: %d states, the last of %v", budget, len(states), last.Time)
		}
	}
}

func TestWhatComesOnlyOnceIsConfirmedAndPassesByteForByte(t *testing.T) {
	b := newBench(t, minBudget)
	b.run(time.Second, b.fly)
	for class, m := range map[meshnet.Class]message.Message{
		meshnet.Live:    &common.MessageStatustext{Text: "low battery"},
		meshnet.Command: &common.MessageParamValue{ParamId: "A"},
	} {
		frame := b.autopilot.Encode(m)
		for range 100 {
			b.receive(frame)
		}
		got := b.where(func(p sentPacket) bool {
			return bytes.Equal(p.Frame, frame) && p.Class == class && p.Confirm && p.Kind == 0
		})
		if len(got) != 100 {
			t.Errorf("%d of 100 %s", len(got), frame.Name())
		}
	}
}

func TestOnlyTheVehiclesOwnSystemIsForwarded(t *testing.T) {
	b := newBench(t, 0)
	station, radio := mavlink.Encoder{System: 255, Component: 190}, mavlink.Encoder{System: 51, Component: 68}
	other, gimbal := mavlink.Encoder{System: 8, Component: 1}, mavlink.Encoder{System: 7, Component: 154}
	b.receive(station.Encode(&common.MessageHeartbeat{Type: common.MAV_TYPE_GCS, Autopilot: common.MAV_AUTOPILOT_INVALID}))
	b.say(heartbeat)
	b.receive(radio.Encode(&common.MessageRadioStatus{}))
	b.receive(other.Encode(heartbeat))
	b.receive(gimbal.Encode(&common.MessageAttitude{}))

	frames := b.where(func(p sentPacket) bool { return p.Frame != nil })
	if len(frames) != 2 || frames[0].Frame.System() != 7 || frames[1].Frame.Component() != 154 || b.uplink.notOurs != 3 {
		t.Errorf("forwarded %+v", frames)
	}
}

// A gateway takes five seconds of silence for a node that is gone.
func TestANodeIsNeverSilentForLong(t *testing.T) {
	b := newBench(t, minBudget)
	b.run(20*time.Second, b.fly)
	b.run(20*time.Second, func(int) {}) // the autopilot dies
	last := time.Unix(0, 0)
	for _, p := range append(b.sent, sentPacket{at: b.now}) {
		if p.at.Sub(last) > 2200*time.Millisecond {
			t.Fatalf("nothing from %v to %v", last, p.at)
		}
		last = p.at
	}
}

func (b *bench) receive(frame mavlink.Frame) {
	if answersUs := b.uplink.observe(b.now, frame); !answersUs {
		b.uplink.offer(b.now, frame)
	}
	b.uplink.flush(b.now)
}

// since returns the packets sent in the last d, and their bytes a second.
func (b *bench) since(d time.Duration) (packets []sentPacket, rate int) {
	packets = b.where(func(p sentPacket) bool { return b.now.Sub(p.at) <= d })
	for _, p := range packets {
		rate += len(p.Payload) + packetOverhead
	}
	return packets, int(float64(rate) / d.Seconds())
}

func TestTheBudgetFollowsTheMeshDownAndBackAtOnce(t *testing.T) {
	for _, c := range []struct{ budget, share, want int }{{2000, 1000, 900}, {0, 1000, 900}, {2000, 5000, 2000}, {2000, 250, 225}} {
		b := newBench(t, c.budget)
		b.run(5*time.Second, b.fly)
		_, before := b.since(2 * time.Second)
		b.share = c.share
		b.run(22*time.Second, b.fly)
		if _, rate := b.since(20 * time.Second); rate > c.want*103/100 || rate < c.want*90/100 {
			t.Errorf("%+v: %d bytes a second", c, rate)
		}
		b.share = 0
		b.run(1100*time.Millisecond, b.fly)
		if _, rate := b.since(time.Second); rate < before*90/100 {
			t.Errorf("%+v: %d bytes a second afterwards, and %d before", c, rate, before)
		}
	}
}

func TestAHeartbeatAFreshPositionAndAStateASecondAreVital(t *testing.T) {
	for _, share := range []int{0, 200, 300, 400, 600} {
		b := newBench(t, 0)
		b.run(62*time.Second, func(step int) {
			b.share = share + share*(step/50%3)/4
			b.fly(step)
		})
		packets, _ := b.since(60 * time.Second)
		counts, last := map[string]int{}, map[string]time.Time{}
		for _, p := range slices.DeleteFunc(packets, func(p sentPacket) bool { return p.Class == meshnet.Live }) {
			name, born := "state", p.at
			if p.State != nil {
				born = p.State.Time
			} else if name = p.Frame.Name(); name == "GLOBAL_POSITION_INT" {
				m, _ := p.Frame.Decode()
				born = time.UnixMilli(int64(m.(*common.MessageGlobalPositionInt).TimeBootMs))
			}
			gap := p.at.Sub(last[name])
			if p.Class != meshnet.Vital || p.at.Sub(born) > 20*time.Millisecond || counts[name] > 0 && gap > 1020*time.Millisecond {
				t.Errorf("share %d: %s in class %d, %v old, after %v", share, name, p.Class, p.at.Sub(born), gap)
			}
			counts[name]++
			last[name] = p.at
		}
		if want := map[string]int{"HEARTBEAT": 60, "GLOBAL_POSITION_INT": 60, "state": 60}; !maps.Equal(counts, want) {
			t.Errorf("share %d: %v were vital", share, counts)
		}
	}
}
