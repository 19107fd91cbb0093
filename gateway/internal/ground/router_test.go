package ground

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"github.com/bluenviron/gomavlib/v3/pkg/x25"

	"github.com/mavmesh/mavmesh/internal/channel"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

var (
	parked      = &common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_PX4}
	flying      = &common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_PX4, BaseMode: common.MAV_MODE_FLAG_SAFETY_ARMED}
	stationBeat = &common.MessageHeartbeat{Type: common.MAV_TYPE_GCS, Autopilot: common.MAV_AUTOPILOT_INVALID}
)

func command(system uint8) message.Message { return &common.MessageCommandLong{TargetSystem: system} }

// A rig is a router with two stations: A is system 255, and B is 254. Peer a shares A's endpoint.
type rig struct {
	*Router
	t         *testing.T
	now       time.Time
	went      []string
	shown     []mavlink.Frame
	last      channel.Message
	claims    []Claim
	recorded  int
	published int
	acks      []meshnet.Packet
	behind    endpoint.Peer
	way       channel.Way
	encoders  map[mavlink.Address]*mavlink.Encoder
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, behind: '-', now: time.Unix(1e6, 0), encoders: map[mavlink.Address]*mavlink.Encoder{}}
	r.restart()
	return r
}

func (r *rig) restart() {
	r.Router = New(r.now, r, r.claims, true)
	r.station('A', r.frame(255, 190, stationBeat))
	r.station('B', r.frame(254, 190, stationBeat))
	r.went = nil
}

func (r *rig) ToStations(f mavlink.Frame, _ time.Time, to func(endpoint.Peer) bool) {
	r.shown = append(r.shown, f)
	for _, name := range "AB" {
		if to(endpoint.Peer(name)) {
			r.went = append(r.went, string(name))
		}
	}
}

func (r *rig) ToVehicle(node strategies.NodeID, way channel.Way, m channel.Message) error {
	r.went, r.last, r.way = append(r.went, fmt.Sprint(node)), m, way
	return nil
}

func (r *rig) BulkToStations(f mavlink.Frame, to func(endpoint.Peer) bool) {
	r.ToStations(f, r.now, to)
}

func (r *rig) ToMesh(p meshnet.Packet) error {
	r.acks = append(r.acks, p)
	return nil
}

func (r *rig) IsBehind(station endpoint.Peer) bool { return station == r.behind }
func (r *rig) Publish(time.Time, report.Arrival)   { r.published++ }
func (r *rig) Record(time.Time, mavlink.Frame)     { r.recorded++ }
func (r *rig) Report(c companion.Conflict)         { r.went = append(r.went, fmt.Sprint(c)) }
func (r *rig) Remember(claims []Claim)             { r.claims = claims }

func (r *rig) frame(system mavlink.SystemID, component mavlink.ComponentID, m message.Message) mavlink.Frame {
	sender := mavlink.Address{System: system, Component: component}
	if r.encoders[sender] == nil {
		r.encoders[sender] = &mavlink.Encoder{System: system, Component: component}
	}
	return r.encoders[sender].Encode(m)
}

func (r *rig) wait(d time.Duration) { r.now = r.now.Add(d) }

func (r *rig) station(name rune, f mavlink.Frame) *rig {
	r.went = nil
	r.FromStation(r.now, r.now, endpoint.Input{Frame: f, From: endpoint.Peer(name), Via: string(unicode.ToUpper(name))})
	return r
}

func (r *rig) pilot(m message.Message) *rig { return r.station('A', r.frame(255, 190, m)) }

func (r *rig) deliver(d meshnet.Delivery) *rig {
	r.went = nil
	r.FromMesh(r.now, report.Read(d))
	return r
}

func (r *rig) packet(node strategies.NodeID, f mavlink.Frame) meshnet.Delivery {
	return meshnet.Delivery{Source: node, Sent: r.now, Lifetime: 30 * time.Second, Payload: report.AppendFrame(nil, f)}
}

func (r *rig) vehicle(node strategies.NodeID, system mavlink.SystemID, m message.Message) *rig {
	return r.deliver(r.packet(node, r.frame(system, 1, m)))
}

func (r *rig) tick() *rig {
	r.went = nil
	r.Tick(r.now)
	return r
}

func (r *rig) goesTo(want string) {
	r.t.Helper()
	if got := strings.Join(r.went, " "); got != want {
		r.t.Errorf("it went to %q, want %q", got, want)
	}
}

func TestFramesFollowTheRoutingRules(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, flying).goesTo("A B")
	r.vehicle(20, 2, flying).goesTo("A B")
	r.vehicle(20, 2, command(254)).goesTo("B")
	r.vehicle(20, 2, command(1)).goesTo("")
	r.pilot(stationBeat).goesTo("B 10 20")
	r.pilot(command(2)).goesTo("20")
	r.pilot(command(254)).goesTo("B")
	r.pilot(command(3)).goesTo("")
	if r.pilot(&common.MessageGpsRtcmData{}).goesTo("B 10 20"); r.last.Topic != channel.Feeds {
		t.Error("corrections would hold up commands")
	}

	twice := r.frame(255, 190, command(1))
	r.station('A', twice).goesTo("10")
	r.station('B', twice).goesTo("")
	r.station('a', twice).goesTo("10")
	r.wait(reachTime)
	r.pilot(stationBeat).goesTo("")
}

func TestNoTelemetryFromTheGroundLinkReachesAnAutopilot(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, flying)
	r.station('A', r.frame(1, 1, &common.MessageStatustext{})).goesTo("") // an echo
	r.station('A', r.frame(7, 1, &common.MessageAttitude{})).goesTo("")   // by another radio
	r.station('A', r.frame(7, 1, flying)).goesTo("")
	r.station('A', r.frame(7, 1, &common.MessageParamValue{})).goesTo("")
	r.station('A', r.frame(51, 68, &common.MessageRadioStatus{})).goesTo("")
	r.station('A', r.frame(1, 190, stationBeat)).goesTo("B 10") // a station with a vehicle's id
	r.pilot(&common.MessageSystemTime{}).goesTo("B 10")
}

func TestAVehicleOnABackupRadioTooGetsACommandOneWay(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, flying)
	r.station('B', r.frame(1, 1, flying)).goesTo("")
	r.station('B', r.frame(1, 1, command(255))).goesTo("A")
	r.station('B', r.frame(1, 1, command(1))).goesTo("")
	r.pilot(command(1)).goesTo("10")
	r.wait(reachTime)
	r.pilot(command(1)).goesTo("B")
}

func TestASigningKeyGoesOnlyToVehicles(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, flying)
	before := r.recorded
	if r.pilot(&common.MessageSetupSigning{SecretKey: [32]byte{1}}).goesTo("10"); r.recorded != before || before == 0 {
		t.Errorf("the tlog went from %d frames to %d", before, r.recorded)
	}
}

func TestNothingOldIsShownOrSent(t *testing.T) {
	r := newRig(t)
	older, newer := r.packet(10, r.frame(1, 1, flying)), r.packet(10, r.frame(1, 1, flying))
	older.Kind, older.Seq, newer.Kind, newer.Seq = 3, 1, 3, 2
	r.deliver(newer).goesTo("A B")
	r.deliver(older).goesTo("")
	if r.pilot(stationBeat); r.last.Deadline.Sub(r.now) >= 2*time.Second {
		t.Errorf("a heartbeat lives for %v", r.last.Deadline.Sub(r.now))
	}
	r.went = nil
	r.FromStation(r.now, r.now.Add(-2*time.Second), endpoint.Input{Frame: r.frame(255, 190, command(1)), From: 'A'})
	r.goesTo("")

	text := r.packet(10, r.frame(1, 1, &common.MessageStatustext{}))
	r.wait(freshText + time.Second)
	r.deliver(text).goesTo("")
}

func TestATwinIsWithheldForAsLongAsTheHolderMayFly(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, flying)
	r.vehicle(20, 1, parked).goesTo("{1 10 [20]}")
	r.vehicle(20, 1, parked).goesTo("")
	r.pilot(command(1)).goesTo("10")
	r.pilot(stationBeat).goesTo("B 10")

	r.wait(30 * time.Minute)
	r.restart()
	r.wait(30 * time.Minute)
	r.vehicle(20, 1, parked).goesTo("{1 10 [20]}")
	r.pilot(command(1)).goesTo("")
	if err := r.Command(r.now, 20, r.frame(250, 1, command(1)), r.now.Add(time.Second)); err != nil || r.last.Deadline.Sub(r.now) != time.Second {
		t.Errorf("by its node id: %v, until %v", err, r.last.Deadline)
	}

	r.vehicle(10, 1, parked).goesTo("A B")
	r.wait(holdDisarmed + time.Second)
	r.vehicle(20, 1, parked).goesTo("A B")
	r.pilot(command(1)).goesTo("20")
}

func TestTripletsAreReportedOnceAMinute(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, flying)
	r.vehicle(20, 1, parked)
	r.vehicle(30, 1, parked).goesTo("{1 10 [20 30]}")
	r.wait(reportEvery - time.Second)
	r.vehicle(30, 1, parked).goesTo("")
	r.wait(time.Second)
	r.vehicle(20, 1, parked).goesTo("{1 10 [20 30]}")
	r.vehicle(30, 1, parked).goesTo("")
}

func TestRenumberingEndsAConflict(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, parked)
	straggler := r.packet(20, r.frame(1, 1, parked))
	r.vehicle(20, 1, parked)
	r.wait(time.Second)
	r.vehicle(20, 2, parked).goesTo("A B")
	r.deliver(straggler).goesTo("")
	r.pilot(command(2)).goesTo("20")
	if conflicts := r.Conflicts(r.now); len(conflicts) > 0 {
		t.Errorf("%v remain", conflicts)
	}
}

func TestAVehicleOfAnotherGatewayIsShownOnce(t *testing.T) {
	r := newRig(t)
	r.vehicle(10, 1, flying)
	r.tick().goesTo("")
	r.HeardElsewhere(r.now, 20)
	r.tick().goesTo("20")
	r.tick().goesTo("")

	frame := r.frame(2, 1, flying)
	copied := r.packet(20, frame)
	copied.Payload = report.AppendCopy(nil, frame)
	r.deliver(copied).goesTo("A B")
	r.pilot(command(2)).goesTo("20")
	r.deliver(r.packet(20, frame)).goesTo("")

	r.wait(elsewhereTime)
	r.vehicle(20, 2, flying).goesTo("A B")
	r.tick().goesTo("10") // it has fallen silent
}

func (r *rig) signedBeat(at uint64) mavlink.Frame {
	f := r.frame(1, 1, flying)
	f, f[2] = f[:len(f)-2], 1
	sum := x25.New()
	sum.Write(append(slices.Clone(f[1:]), 50))
	f = append(binary.LittleEndian.AppendUint16(f, sum.Sum16()), 0)
	return append(binary.LittleEndian.AppendUint64(f, at), 0, 0, 0, 0)
}

func (r *rig) signedOrder() (order []uint64) {
	for _, f := range r.shown {
		order = append(order, f.SignedAt())
	}
	return order
}

func TestSignedFramesAreShownInTheOrderOfTheirSigning(t *testing.T) {
	r := newRig(t)
	r.shown = nil
	for _, at := range []uint64{3, 1, 2, 5, 4} {
		r.deliver(r.packet(10, r.signedBeat(at))).goesTo("")
		r.wait(time.Millisecond)
	}
	for next := r.Release(r.now); !next.IsZero(); {
		next = r.Release(next)
	}
	if order := r.signedOrder(); !slices.Equal(order, []uint64{1, 2, 3, 4, 5}) {
		t.Errorf("they came as %v", order)
	}
}
