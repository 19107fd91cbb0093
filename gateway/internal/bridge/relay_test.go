package bridge

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

// A transcript is an outlet that writes down what it is given.
type transcript []string

func (t *transcript) Publish(m publisher.Message, _ time.Time) {
	*t = append(*t, fmt.Sprintf("%s %s", m.Topic, m.Payload))
}

func (t *transcript) Retain(m publisher.Message) {
	*t = append(*t, fmt.Sprintf("retain %s %s", m.Topic, m.Payload))
}

func (*transcript) Withdraw(string) {}

func (t *transcript) Announce(_, topic string, presence publisher.Presence) {
	*t = append(*t, fmt.Sprintf("announce %s %s", topic, [...]string{"elsewhere", "true", "false"}[presence]))
}

func (t *transcript) expect(test *testing.T, want ...string) {
	test.Helper()
	if !slices.Equal(*t, want) {
		test.Errorf("published\n%s\nwant\n%s", strings.Join(*t, "\n"), strings.Join(want, "\n"))
	}
	*t = nil
}

// newTestRelay is gateway 1000 at noon, long connected.
func newTestRelay() (*relay, *transcript) {
	out := new(transcript)
	r := newRelay(1000, topicsOf("", "f"), out, nil, slog.New(slog.DiscardHandler))
	r.connect(noon.Add(-time.Hour), 0)
	r.sweptAt = noon
	return r, out
}

// sweepTo lets time pass.
func (r *relay) sweepTo(end time.Time) {
	for now := r.sweptAt; now.Before(end); {
		if now = now.Add(sweepInterval); now.After(end) {
			now = end
		}
		r.sweep(now)
	}
}

func (r *relay) deliver(now time.Time, d meshnet.Delivery) { r.receive(now, report.Read(d)) }

func (r *relay) see(topic, payload string, retained bool) {
	r.seenAtBroker(r.sweptAt, publisher.Message{Topic: "mavmesh/f/" + topic, Payload: []byte(payload)}, retained)
}

func delivery(payload []byte) meshnet.Delivery {
	return meshnet.Delivery{Source: 7, Hops: 3, Sent: noon, Lifetime: 2 * time.Second, Payload: payload}
}

func stateAt(t testing.TB, seq meshnet.Seq, lat float64, sent time.Time) meshnet.Delivery {
	payload, err := report.AppendState(nil, vehicle.State{
		System: 2, Time: sent, Boot: time.Second, HasBoot: true, Fix: true, Mode: "AUTO", Armed: true, Battery: 0.82, HasBattery: true,
		Motion: motion.State{Position: motion.Position{Lat: lat, Lon: 149.17641, Alt: 684.2}, Velocity: motion.Velocity{North: -22.1}},
	}, sent)
	if err != nil {
		t.Fatal(err)
	}
	d := delivery(payload)
	d.Seq, d.Kind, d.Sent = seq, 1, sent
	return d
}

func TestTopicsAndPayloads(t *testing.T) {
	r, out := newTestRelay()
	autopilot := mavlink.Encoder{System: 2, Component: 1}
	r.deliver(noon, stateAt(t, 1, -35.36777, noon))
	r.deliver(noon, delivery(report.AppendLinks(nil, report.Links{Strategy: "aodv", Route: &report.Route{NextHop: 4, Hops: 3}})))
	r.deliver(noon, delivery(report.AppendFrame(nil, autopilot.Encode(&common.MessageNamedValueFloat{Name: "a/#\"\n", Value: float32(math.NaN())}))))
	r.see("7/gateway", `{"node":1000}`, false)
	r.sweepTo(noon.Add(minDrain))
	out.expect(t,
		`announce mavmesh/f/7/online true`,
		`retain mavmesh/f/7/gateway {"node":1000,"rtt_ms":0}`,
		`mavmesh/f/7/msg/NAMED_VALUE_FLOAT {"time_boot_ms":0,"name":"a/#\"\u000a","value":null,"_sysid":2,"_compid":1,"_time":"2026-01-01T12:00:00Z"}`,
		`retain mavmesh/f/7/state {"node":7,"sysid":2,"time":"2026-01-01T12:00:00Z","boot_ms":1000,"fix":true,"lat":-35.36777,"lon":149.17641,`+
			`"alt_m":684.2,"vn":-22.1,"ve":0,"vd":0,"turn":null,"battery":0.82,"mode":"AUTO","armed":true,"hops":3,"seq":1,"published_by":1000}`,
		`retain mavmesh/f/7/links {"time":"2026-01-01T12:00:00Z","node":7,"gateway":false,"strategy":"aodv","fallback":false,`+
			`"route":{"next_hop":4,"hops":3,"fallback":false},"neighbours":[],"seq":0,"published_by":1000}`)
}

func TestAMessageOfAnUnknownDialectIsPublishedAsItsBytes(t *testing.T) {
	frame := mavlink.Frame{0xFD, 1, 0, 0, 0, 2, 1, 0x31, 0xD4, 0, 9, 0, 0}
	m := topicsOf("", "f").message(7, frame, noon)
	if want := `{"_frame":"fd01000000020131d400090000","_sysid":2,"_compid":1,"_time":"2026-01-01T12:00:00Z"}`; m.Topic != "mavmesh/f/7/msg/UNKNOWN_54321" || string(m.Payload) != want {
		t.Errorf("%s %s", m.Topic, m.Payload)
	}
}

func TestStateNeverStepsBack(t *testing.T) {
	r, out := newTestRelay()
	r.source(7, maxSources).turn.phase = ours
	r.deliver(noon, stateAt(t, math.MaxUint32, 1, noon))
	r.deliver(noon, stateAt(t, 2, 2, noon.Add(-time.Millisecond)))         // newer, with an error in its age
	r.deliver(noon, stateAt(t, 1, 9, noon))                                // overtaken
	r.deliver(noon.Add(3*time.Second), stateAt(t, 3, 9, noon))             // too old to be current
	r.deliver(noon, stateAt(t, 3_000_000_000, 3, noon.Add(time.Second)))   // after a restart
	r.deliver(noon, stateAt(t, 2_999_999_000, 4, noon.Add(2*time.Second))) // and after an unlucky one

	var lats []float64
	for _, line := range (*out)[1:] {
		var state vehicle.Document
		if err := json.Unmarshal([]byte(strings.Fields(line)[2]), &state); err != nil || state.Time.Before(noon) {
			t.Fatalf("%s: %v", line, err)
		}
		lats = append(lats, *state.Lat)
	}
	if !slices.Equal(lats, []float64{1, 2, 3, 4}) || r.drops["superseded"] != 1 || r.drops["expired"] != 1 {
		t.Errorf("published %v, dropped %v", lats, r.drops)
	}
}

func TestOnlineFollowsWhatIsHeard(t *testing.T) {
	r, out := newTestRelay()
	sign := delivery([]byte{99, 0, 0})
	r.deliver(noon, sign)
	r.sweepTo(noon.Add(report.OfflineAfter - 1))
	out.expect(t, "announce mavmesh/f/7/online true")

	r.sweepTo(noon.Add(report.OfflineAfter))
	r.deliver(noon.Add(20*time.Second), sign) // carried by a relay all this time
	r.sweepTo(noon.Add(time.Minute))
	out.expect(t, "announce mavmesh/f/7/online false")

	sign.Sent = noon.Add(time.Minute)
	r.deliver(sign.Sent, sign)
	r.stop(sign.Sent)
	r.deliver(sign.Sent, sign)
	out.expect(t, "announce mavmesh/f/7/online true", "announce mavmesh/f/7/online false")
}

func TestWrongPresenceAtTheBrokerIsMended(t *testing.T) {
	r, out := newTestRelay()
	r.connect(noon, 0)
	r.see("8/online", "true", true) // left by a broker that crashed
	r.see("9/online", "true", true) // and one that another gateway hears
	r.see("9/links", `{"time":"2026-01-01T12:00:00Z","seq":1,"published_by":1001}`, false)
	r.see("10/online", "false", true)
	r.sweepTo(noon.Add(settleTime))
	out.expect(t, "announce mavmesh/f/8/online false")
	r.sweepTo(noon.Add(report.OfflineAfter))
	out.expect(t, "announce mavmesh/f/9/online false")

	sign := delivery([]byte{99, 0, 0})
	sign.Sent = r.sweptAt
	r.deliver(sign.Sent, sign)
	r.see("7/online", "true", false)
	r.see("7/online", "false", false) // the will of the gateway that it came from
	out.expect(t, "announce mavmesh/f/7/online true", "announce mavmesh/f/7/online true")
}

func TestABrokerThatRestartsEmptyGetsTheLatestAgain(t *testing.T) {
	r, out := newTestRelay()
	r.deliver(noon, stateAt(t, 1, 1, noon))
	r.sweepTo(noon.Add(time.Minute))
	want := []string{"announce mavmesh/f/7/online false", (*out)[1], (*out)[2]}
	*out = nil
	r.disconnect()
	r.connect(r.sweptAt, 0)
	r.sweepTo(noon.Add(2 * time.Minute))
	out.expect(t, want...)
}

func TestOnlineIsSaidAgainForAWhileAfterAnOutage(t *testing.T) {
	r, out := newTestRelay()
	r.disconnect()
	r.connect(noon, 0)
	for sign := delivery([]byte{99, 0, 0}); sign.Sent.Before(noon.Add(time.Minute)); sign.Sent = r.sweptAt {
		r.deliver(sign.Sent, sign)
		r.sweepTo(sign.Sent.Add(time.Second))
	}
	out.expect(t, slices.Repeat([]string{"announce mavmesh/f/7/online true"}, 1+maxReminders)...)
}

func TestClearingAStateForgetsAWrongTime(t *testing.T) {
	r, out := newTestRelay()
	r.source(7, maxSources).turn.phase = ours
	r.see("7/state", `{"time":"2099-01-01T00:00:00Z"}`, true)
	r.deliver(noon, stateAt(t, 1, 1, noon.Add(time.Millisecond)))
	r.see("7/state", "", false)
	r.deliver(noon, stateAt(t, 2, 1, noon.Add(time.Second)))
	if len(*out) != 3 || !strings.Contains((*out)[1], "2099-01-01T00:00:00.001Z") || !strings.Contains((*out)[2], "2026-01-01T12:00:01Z") {
		t.Error(*out)
	}
}

func TestOtherGatewaysNodesLeaveRoomForOurOwn(t *testing.T) {
	r, out := newTestRelay()
	for i := range 2 * maxSources {
		r.see(fmt.Sprint(2000+i, "/online"), "false", true)
	}
	r.deliver(noon, delivery([]byte{99, 0, 0}))
	out.expect(t, "announce mavmesh/f/7/online true")
	r.see("7/online", "false", false)
	out.expect(t, "announce mavmesh/f/7/online true")
}

func FuzzSeenAtBroker(f *testing.F) {
	f.Add("7/state", `{"time":"9999-12-31T23:59:59.999Z","seq":3,"published_by":2}`, true)
	f.Add("7/state", `{"time":"9998-12-31T23:59:59.999-23:00"}`, false)
	f.Add("7/gateway", `{"node":1,"rtt_ms":65535}`, false)
	f.Add("07/online", "false", false)
	f.Fuzz(func(t *testing.T, topic, payload string, retained bool) {
		r, out := newTestRelay()
		r.see(topic, payload, retained)
		r.sweepTo(noon.Add(report.AgeError))
		r.deliver(r.sweptAt, stateAt(t, 1, 1, r.sweptAt))
		r.sweepTo(noon.Add(3 * report.OfflineAfter))
		if !strings.Contains(strings.Join(*out, "\n"), "retain mavmesh/f/7/state") {
			t.Errorf("it silenced the gateway: %q", *out)
		}
	})
}
