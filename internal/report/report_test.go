package report

import (
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

var here = motion.Position{Lat: -35.3, Lon: 149.1, Alt: 600}

func sampleLinks() Links {
	return Links{Strategy: "horizon", Route: &Route{NextHop: 2, Hops: 3, Fallback: true}, Neighbours: []Neighbour{
		{Node: 1, Gateway: true, State: LinkState(meshnet.LinkUp), Inbound: 1},
		{
			Node: 2, State: LinkState(meshnet.LinkUp), Quality: 0.45, Inbound: 0.9, Outbound: 0.5, RoundTripMillis: 12,
			DistanceMetres: new(410.0), LifetimeSeconds: new(7.3),
			Turn: &vehicle.TurnDocument{Lat: -35.3677712, Lon: 149.1751301, Radius: 116, Direction: "cw", Source: "autopilot"},
		},
	}}
}

func TestLinksSurviveTheMeshAndJSON(t *testing.T) {
	want := sampleLinks()
	got, err := Parse(AppendLinks(nil, want), time.Time{})
	if err != nil || !reflect.DeepEqual(*got.Links, want) {
		t.Fatalf("got %+v, error %v", got.Links, err)
	}
	text, err := json.Marshal(want)
	var read Links
	if err != nil || json.Unmarshal(text, &read) != nil || !reflect.DeepEqual(read, want) {
		t.Errorf("%s became %+v", text, read)
	}
}

func withVitals() Links {
	links := sampleLinks()
	links.Vitals = &Vitals{Periodic: 65000, Backlog: 300_000, Queued: 12, DiskFull: true, Position: &motion.Position{Lat: -35.3, Lon: 149.1, Alt: -20}}
	links.Load = &Load{Level: 0.87, Share: 1200, Own: new(300_000)}
	return links
}

func TestVitalsAndLoadFollowWhatEarlierReleasesRead(t *testing.T) {
	want := withVitals()
	payload := AppendLinks(nil, want)
	if got, err := Parse(payload, time.Time{}); err != nil || !reflect.DeepEqual(*got.Links, want) {
		t.Errorf("got %+v, error %v", got.Links, err)
	}
	payload[1] &^= linksLoad // a flag that no earlier release knows
	want.Load = nil
	if got, err := Parse(payload, time.Time{}); err != nil || !reflect.DeepEqual(*got.Links, want) {
		t.Errorf("without the load: %+v, error %v", got.Links, err)
	}
	payload[1] &^= linksVitals // and one that the first does not
	if got, err := Parse(payload, time.Time{}); err != nil || !reflect.DeepEqual(*got.Links, sampleLinks()) {
		t.Errorf("without them: %+v, error %v", got.Links, err)
	}
}

func TestACrowdOfNeighboursFitsAndKeepsTheNextHop(t *testing.T) {
	links := withVitals()
	links.Strategy = "a-strategy-with-the-longest-name"
	for id := range strategies.NodeID(300) {
		better := links.Neighbours[1]
		better.Node, better.Quality = 10+id, 1
		links.Neighbours = append(links.Neighbours, better)
	}
	payload := AppendLinks(nil, links)
	got, err := Parse(payload, time.Time{})
	if err != nil || len(payload) > meshnet.MaxPayload {
		t.Fatalf("%d bytes, error %v", len(payload), err)
	}
	if l := got.Links; l.Neighbours[0].Node != 2 || len(l.Neighbours)+l.Unlisted != 302 {
		t.Errorf("first %d, %d listed, %d not", l.Neighbours[0].Node, len(l.Neighbours), l.Unlisted)
	}
}

func TestLifetimeIsPredictedFromNowAndAlongTheTurn(t *testing.T) {
	leaving := motion.State{Position: here.Offset(800, 0), Velocity: motion.Velocity{North: 20}}
	circling := leaving
	circling.Turn = motion.Turn{Centre: here.Offset(800, 100), Radius: 100, Direction: motion.Clockwise}
	status := meshnet.Status{Now: strategies.Instant(time.Second), Strategy: "aodv", Sighting: strategies.Sighting{Known: true, Motion: motion.State{Position: here}}}
	status.Neighbours = make([]meshnet.NeighbourStatus, 3)
	status.Neighbours[0].Sighting = strategies.Sighting{Known: true, Motion: leaving}
	status.Neighbours[1].Sighting = strategies.Sighting{Known: true, Motion: circling}

	var links Links
	links.Describe(status, 1000)
	n := links.Neighbours
	if *n[0].DistanceMetres != 820 || math.Abs(*n[0].LifetimeSeconds-9) > 0.1 || n[0].Turn != nil {
		t.Errorf("leaving: %v m, %v s", *n[0].DistanceMetres, *n[0].LifetimeSeconds)
	}
	if *n[1].LifetimeSeconds != LifetimeHorizon.Seconds() || n[1].Turn.Radius != 100 {
		t.Errorf("circling: %v s, %+v", *n[1].LifetimeSeconds, n[1].Turn)
	}
	if n[2].DistanceMetres != nil || n[2].LifetimeSeconds != nil {
		t.Errorf("with no position: %+v", n[2])
	}
}

func TestAStateIsDatedByTheReceiversClock(t *testing.T) {
	wrongClock, sent := time.Unix(5, 0), time.Unix(1_800_000_000, 0)
	payload, err := AppendState(nil, vehicle.State{System: 7, Time: wrongClock}, wrongClock.Add(150*time.Millisecond))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := Parse(payload, sent); err != nil || got.State.System != 7 || sent.Sub(got.State.Time) != 150*time.Millisecond {
		t.Errorf("got %+v, error %v", got.State, err)
	}
}

func TestParseTellsLaterVersionsFromNonsense(t *testing.T) {
	if _, err := Parse([]byte{99, 0, 0}, time.Time{}); !errors.Is(err, ErrUnknown) {
		t.Errorf("a later type: %v", err)
	}
	whole := AppendLinks(nil, withVitals())
	bad := [][]byte{AppendLinks(nil, Links{Strategy: "\x1b[2J"}), AppendFrame(nil, []byte("no frame"))}
	for size := range whole {
		bad = append(bad, whole[:size])
	}
	for _, payload := range bad {
		if _, err := Parse(payload, time.Time{}); !errors.Is(err, ErrMalformed) {
			t.Errorf("%x: %v", payload, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(AppendLinks(nil, withVitals()))
	state, _ := AppendState(nil, vehicle.State{Fix: true, Motion: motion.State{Position: here}}, time.Time{})
	f.Add(state)
	f.Fuzz(func(t *testing.T, payload []byte) {
		got, err := Parse(payload, time.Unix(1_800_000_000, 0))
		var document any = got.Links
		if got.State != nil {
			document = got.State.Document()
		}
		if _, jsonErr := json.Marshal(document); err == nil && jsonErr != nil {
			t.Error(jsonErr)
		}
	})
}
