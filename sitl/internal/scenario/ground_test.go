package scenario

import (
	"slices"
	"testing"
	"time"
)

func TestTheGroundAddressesEachVehicleWhileItIsHeard(t *testing.T) {
	const s, ms = time.Second, time.Millisecond
	own := []Flow{
		{From: 1, To: 4, Start: 20 * s, Stop: 30 * s},
		{From: 1, To: 5, Start: 2500 * ms, Stop: 10 * s},
		{From: 2, To: 1, Start: 1 * s, Stop: 40 * s},
		{From: 3, To: 4, Start: 59500 * ms, Stop: 70 * s}, // too late for an answer
	}
	scenario := Scenario{Duration: time.Minute, Mobility: []Group{{Model: RandomWaypoint, Nodes: 5}}, Gateways: []int{4, 5}, Flows: own, Commands: true}
	want := slices.Concat(own, []Flow{
		{From: 5, To: 1, Class: Vital, Bytes: 51, Rate: 1, Start: 4 * s, Stop: 30 * s},
		{From: 5, To: 1, Class: Command, Bytes: 74, Rate: 1, Start: 4100 * ms, Stop: 30 * s},
		{From: 4, To: 2, Class: Vital, Bytes: 51, Rate: 1, Start: 2 * s, Stop: 70 * s},
		{From: 4, To: 2, Class: Command, Bytes: 74, Rate: 1, Start: 2200 * ms, Stop: 70 * s},
	})
	if got := scenario.AllFlows(); !slices.Equal(got, want) {
		t.Errorf("got %+v", got[len(own):])
	}
}
