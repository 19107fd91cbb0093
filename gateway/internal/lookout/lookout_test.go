package lookout

import (
	"encoding/json"
	"log/slog"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/logbook"
	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

func metresApart(p overview.Point, q motion.Position) float64 {
	return motion.Distance(motion.Position{Lat: p[0], Lon: p[1], Alt: q.Alt}, q)
}

func TestRoutesFollowNextHopsAndEndAtALoop(t *testing.T) {
	f := newField(t)
	f.add(1, hears(base, 60), hears(2, 60))
	f.add(2, hears(1, 60), hears(base, 60), hears(9, 60))
	f.add(3, hears(4, 60))
	f.add(4, hears(3, 60))
	f.run(2 * time.Second)
	for id, want := range map[strategies.NodeID][]strategies.NodeID{2: {1, base}, 3: {4}, 9: {}, base: {}} {
		if got := f.shown(id).Route; !slices.Equal(got, want) {
			t.Errorf("node %d goes by %v", id, got)
		}
	}
	for _, l := range f.view.Links {
		if l.Routed == (l.A == 2) || l.BreakSeconds != nil {
			t.Errorf("link %+v", l)
		}
	}
	if len(f.view.Links) != 5 || f.shown(9).Reach != overview.Overheard {
		t.Errorf("links %+v, and node 9 %s", f.view.Links, f.shown(9).Reach)
	}
}

func TestABreakIsAWarningOnlyWithNoOtherWay(t *testing.T) {
	f := newField(t)
	f.add(1, hears(base, 60), hears(2, 8))
	two := f.add(2, hears(1, 8), hears(3, 60), hears(base, 40))
	f.add(3, hears(2, 60))
	f.run(2 * time.Second)
	if f.wantWarnings(); *f.shown(3).CutOffSeconds != 40 || f.shown(1).CutOffSeconds != nil {
		t.Errorf("node 3 is cut off in %v s", *f.shown(3).CutOffSeconds)
	}

	two.links.Neighbours[2].State = report.LinkState(meshnet.LinkUp + 1) // one-way
	f.run(5*time.Second + Interval)
	f.wantWarnings("Link 1–2 breaks in 8 s, with no other way for nodes 2, 3")
	if f.wantEvents("link_breaking"); *f.shown(3).CutOffSeconds != 7.5 {
		t.Errorf("half a second after the report, %v s are left", *f.shown(3).CutOffSeconds)
	}
}

func TestALostVehicleIsPredictedAlongItsTurn(t *testing.T) {
	f := newField(t)
	v := f.add(1, hears(base, 60))
	v.state.Motion.Turn = motion.Turn{Centre: origin.Offset(0, 100), Radius: 100, Direction: motion.Clockwise}
	f.own.Neighbours = []report.Neighbour{hears(1, 60)}
	f.run(2 * time.Second)
	last := v.state.Motion
	if path := f.shown(1).Path; metresApart(path[10], last.Advance(10*time.Second).Position) > 2 {
		t.Errorf("the path is %v", path)
	}

	v.cut, f.own.Neighbours = true, nil
	f.run(12 * time.Second)
	n := f.shown(1)
	if metresApart(*n.Position, last.Position) > 1 || metresApart(overview.Point{n.Predicted.Lat, n.Predicted.Lon}, v.state.Motion.Position) > 2 ||
		*n.AgeSeconds != 12 || n.Path != nil || len(f.view.Links) != 0 {
		t.Errorf("shown as %+v, with links %v", n, f.view.Links)
	}
	f.wantWarnings("Vehicle 1 is out of reach, last heard 12 s ago")
	v.cut = false
	f.run(time.Second)
	f.wantWarnings()

	v.cut = true
	f.run(10 * time.Second)
	f.own.Revoked = []strategies.NodeID{1} // it is given up, and not back
	f.run(time.Second)
	f.wantWarnings()
	f.wantEvents("out_of_reach", "recovered", "out_of_reach")
}

func TestEachTroubleIsAWarningOnceItHasLasted(t *testing.T) {
	f := newField(t)
	low := f.add(1, hears(base, 60))
	low.state.Battery, low.state.HasBattery = 0.2, true
	f.add(2, hears(base, 60)).links.Fallback = true
	f.add(3, hears(base, 60)).links.Vitals.DiskFails = true
	f.add(4, hears(base, 60)).links.Strategy = "aodv"
	f.add(5, hears(base, 60)).state.Fix = false
	f.own.Broker = &companion.BrokerStatus{URL: "tcp://b:1883"}
	f.own.Outbox = &record.Backlog{Bytes: 900, LimitBytes: 1000}
	f.own.Conflicts = []companion.Conflict{{System: 7, Shown: 2, Withheld: []strategies.NodeID{4}}}
	f.run(time.Second)
	f.wantEvents("sysid_conflict", "outbox", "disk", "low_battery")

	low.state.Battery = 0.09
	f.run(20 * time.Second)
	f.wantWarnings(
		"Vehicle 1 has 9% battery left",
		"Nodes 2, 4 share system id 7: ground stations see only node 2",
		"Node 3 cannot write its records: its disk is full or failing",
		"Vehicle 5 is armed and has no position fix",
		"The broker at tcp://b:1883 is down: records wait on this gateway's disk",
		"Node 2 routes by its fallback: horizon is not answering",
		"Node 4 runs aodv, and this gateway horizon",
		"This gateway's outbox is 90% full; bring the broker back, or raise --outbox-limit",
	)
	f.wantEvents("sysid_conflict", "outbox", "disk", "low_battery", "low_battery", "fallback", "broker_down", "no_fix", "other_strategy")
}

func TestARecordedTextIsOneHarmlessEvent(t *testing.T) {
	f := newField(t)
	sender, err := record.OpenSender(1, record.NewStart(), record.InFolders(filepath.Join(t.TempDir(), "r-"), record.DefaultLimit, slog.New(slog.DiscardHandler)))
	if err != nil {
		t.Fatal(err)
	}
	book, autopilot := logbook.New(sender), mavlink.Encoder{System: 1, Component: 1}
	var tracker vehicle.Tracker
	for _, m := range []message.Message{
		&common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_PX4},
		&common.MessageStatustext{Severity: common.MAV_SEVERITY_CRITICAL, Text: "<b>\x1b[2J\u009b\u202e\nx"},
	} {
		frame := autopilot.Encode(m)
		tracker.Observe(time.Now(), frame)
		book.Observe(time.Now(), frame, &tracker)
	}
	if err := sender.Flush(); err != nil {
		t.Fatal(err)
	}
	batches := sender.Due(time.Now().Add(time.Minute), record.Routed)
	for _, p := range slices.Concat(batches, batches) {
		f.Receive(f.now, report.Read(meshnet.Delivery{Source: 1, Sent: f.now, Payload: p.Payload}))
	}
	texts := slices.DeleteFunc(f.Events(0, maxEvents), func(e overview.Event) bool { return e.Kind != "statustext" })
	if len(texts) != 1 || texts[0].Text != "<b>\ufffd[2J\ufffd\ufffd x" || texts[0].Level != overview.Alarm || texts[0].ID == "" {
		t.Errorf("got %+v", texts)
	}
}

func TestEachSwapIsMarkedOnceAndHistoryIsBounded(t *testing.T) {
	f := newField(t)
	f.add(1, hears(base, 60))
	f.run(11 * time.Minute)
	f.own.Strategy = "aodv"
	f.run(5 * time.Second)
	f.own.Params = map[string]string{"hello": "2s"}
	f.run(5 * time.Second)
	f.wantEvents("swap", "swap")

	samples := f.Samples(0)
	marked := slices.DeleteFunc(slices.Clone(samples), func(s Sample) bool { return s.Swap != "aodv" })
	if len(samples) != maxSamples || len(marked) != 2 || len(f.Samples(samples[maxSamples-3].Seq)) != 2 || len(f.Trails()[1]) != trailPoints {
		t.Errorf("%d samples, %d marked, and a trail of %d", len(samples), len(marked), len(f.Trails()[1]))
	}
}

// Whatever a captured vehicle or a client of the broker says, the view stays JSON.
func FuzzReceive(f *testing.F) {
	state := vehicle.State{Fix: true, Motion: motion.State{Position: origin, Turn: motion.Turn{Centre: origin.Offset(0, 50), Radius: 50, Direction: 1}}}
	payload, _ := report.AppendState(nil, state, time.Time{})
	document, _ := json.Marshal(state.Document())
	f.Add(payload, document)
	f.Add(report.AppendLinks(nil, report.Links{Strategy: "a", Neighbours: []report.Neighbour{hears(0, 1), hears(1, 1)}}), []byte(`{"fix":true,"lat":1e300}`))
	f.Add([]byte{report.TypeRecords}, []byte(`{"fix":true,"lat":90,"lon":0,"alt_m":0,"vn":900,"ve":0,"vd":0,"turn":{"lat":90,"radius_m":-1e-9}}`))
	f.Fuzz(func(t *testing.T, payload, document []byte) {
		field := newField(t)
		field.Receive(field.now, report.Read(meshnet.Delivery{Source: 1, Kind: 1, Sent: field.now, Payload: payload}))
		field.HeardElsewhere(field.now, 2, document)
		for _, later := range []time.Duration{time.Second, time.Hour} {
			if _, err := json.Marshal([]any{field.Look(field.now.Add(later), field.own), field.Events(0, maxEvents)}); err != nil {
				t.Error(err)
			}
		}
	})
}

func BenchmarkLookAt100(b *testing.B) {
	f := newField(b)
	for id := range strategies.NodeID(100) {
		var neighbours []report.Neighbour
		for step := range strategies.NodeID(10) {
			neighbours = append(neighbours, hears(101+(id+step+1)%100, 30), hears(101+(id+99-step)%100, 30))
		}
		f.add(101+id, neighbours...)
	}
	f.run(2 * time.Second)
	for b.Loop() {
		if _, err := json.Marshal(f.Look(f.now, f.own)); err != nil {
			b.Fatal(err)
		}
	}
}
