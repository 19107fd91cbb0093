package sim

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/strategies"
)

// chain is node 1, which sends 20 packets through node 2 to the gateway, node 3.
func chain() *scenario.Scenario {
	s := &scenario.Scenario{
		Duration: 30 * time.Second, Gateways: []int{3}, Radio: scenario.Radio{Range: 300, AssumedRange: 400}, Energy: scenario.DefaultEnergy(),
		Flows: []scenario.Flow{{From: 1, To: 3, Bytes: 500, Rate: 1, Start: 5 * time.Second, Stop: 25 * time.Second}},
	}
	for i := range 3 {
		s.Mobility = append(s.Mobility, scenario.Group{Model: scenario.Fixed, At: []float64{200 * float64(i), 0, 0}})
	}
	return s
}

type stepFunc func(strategies.Input) strategies.Output

func (f stepFunc) Step(in strategies.Input) strategies.Output { return f(in) }

func scripted(step func(strategies.Setup, strategies.Input) strategies.Output) Strategy {
	return InProcess(strategies.Definition{Name: "scripted", New: func(setup strategies.Setup) (strategies.Strategy, error) {
		return stepFunc(func(in strategies.Input) strategies.Output { return step(setup, in) }), nil
	}})
}

func TestAChainIsMeasuredInFull(t *testing.T) {
	r := run(t, chain(), "horizon", 1)
	if r.Sent != 20 || r.Delivery1s != 1 || r.Limit1s != 1 || *r.MeanHops != 2 || r.ControlPackets != 0 || len(r.Drops) != 0 || r.NetworkLifetime != nil {
		t.Errorf("got %+v", r)
	}
	const headers, handshake = 64, 3*1200 + 151 + 55 + 31 + 6*64
	for name, test := range map[string]struct{ got, low, high float64 }{
		"delay":         {*r.DelayP50, 11.7, 12.6}, // 10 ms at the source, and two frames
		"link lifetime": {*r.LinkLifetime, 15.4, 15.5},
		"beacons":       {float64(r.Beacons), 3 * 59, 3 * 72},
		"data":          {float64(r.AirByKind.Data), 40 * (500 + 24 + headers), 40 * (530 + 24 + headers)},
		"handshakes":    {float64(r.AirByKind.Handshake), 2 * handshake, 2 * handshake},
		"energy":        {r.Energy, 3 * 29.5 * 0.819, 3 * 30 * 0.825},
	} {
		if test.got < test.low || test.got > test.high {
			t.Errorf("%s: %+v", name, test)
		}
	}
}

func TestEveryClassCrossesAChain(t *testing.T) {
	s := chain()
	s.Commands, s.RealLifetimes, s.Flows[0].Rate = true, true, 4
	s.Flows = append(s.Flows, scenario.Flow{From: 1, To: 3, Class: scenario.Bulk, Bytes: 1000, Rate: 5, Start: 10 * time.Second, Stop: 20 * time.Second})
	r := run(t, s, "horizon", 1)
	// Each of two vehicles gets 19 heartbeats.
	if r.Sent != 80+2*19 || r.Delivery1s != 1 || *r.WorstFlow1s != 1 || *r.Fresh1s != 1 || *r.Commands2s != 1 || *r.BulkRate != 5000 || math.Abs(*r.VitalGap-1) > 0.1 {
		t.Errorf("got %+v, with a gap of %v s and %v of the commands", r, *r.VitalGap, *r.Commands2s)
	}
}

func TestMessagesAreCountedOncePerTransmission(t *testing.T) {
	sent := false
	r, err := Run(t.Context(), Job{Scenario: chain(), Strategy: scripted(func(setup strategies.Setup, in strategies.Input) (out strategies.Output) {
		if setup.Node == 2 && len(in.Neighbours) == 2 && !sent {
			sent, out.Messages = true, []strategies.Message{{Payload: make([]byte, 10)}, {Peer: 1, Payload: make([]byte, 7)}}
		}
		return out
	})}, nil)
	if err != nil || r.ControlPackets != 2 || r.ControlBytes != 17 || r.Drops["no_route"] != 20 || r.DelayP50 != nil {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestAnEmptyBatterySilencesItsNode(t *testing.T) {
	s := chain()
	s.Energy = scenario.Energy{Battery: scenario.Span{15}, Transmit: 1, Receive: 1, Idle: 1}
	r := run(t, s, "horizon", 1)
	if r.EmptyNodes != 2 || math.Abs(*r.NetworkLifetime-15.3) > 0.4 || r.Delivered != 11 || r.Drops["battery_empty"] != 9 {
		t.Errorf("got %+v", r)
	}
}

func TestAStrategyKnowsItsChargeAndOnlyTheAssumedRange(t *testing.T) {
	s := chain()
	s.Energy = scenario.Energy{Battery: scenario.Span{100}, Transmit: 1, Receive: 1, Idle: 1}
	last := map[strategies.NodeID]strategies.Self{}
	_, err := Run(t.Context(), Job{Scenario: s, Strategy: scripted(func(setup strategies.Setup, in strategies.Input) strategies.Output {
		if last[setup.Node] = in.Self; setup.RangeMetres != 400 {
			t.Errorf("it was told %v m", setup.RangeMetres)
		}
		return strategies.Output{}
	})}, nil)
	if err != nil || math.Abs(last[1].Battery-0.71) > 0.015 || !last[1].Sighting.Known || last[3].HasBattery {
		t.Errorf("got %+v, %v", last, err)
	}
}

func TestNonsenseFromAStrategyEndsTheRun(t *testing.T) {
	_, err := Run(t.Context(), Job{Scenario: chain(), Strategy: scripted(func(strategies.Setup, strategies.Input) strategies.Output {
		return strategies.Output{Beacon: make([]byte, 2000)}
	})}, nil)
	if err == nil || !strings.Contains(err.Error(), "its output was refused: 2000 beacon bytes") {
		t.Errorf("got %v", err)
	}
}

func TestTheSameSeedGivesTheSameResultInAnyCompany(t *testing.T) {
	s := load(t, example)
	s.Duration, s.Radio.Model = 15*time.Second, scenario.FreeSpace
	jobs := []Job{jobOf(t, s, "aodv", 1), jobOf(t, s, "aodv", 2), jobOf(t, s, "horizon", 1)}
	var results []Result
	done := 0.0
	err := RunAll(t.Context(), slices.Concat(jobs, jobs), func(share float64) { done = share }, func(r Result) error {
		results = append(results, r)
		return nil
	})
	if err != nil || done != 1 || !reflect.DeepEqual(results[:3], results[3:]) || results[0].AirBytes == results[1].AirBytes || results[2].Strategy != "horizon" {
		t.Errorf("got %+v, %v, %v done", results, err, done)
	}
}

func TestARunStopsWhenAsked(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	calls := 0
	_, err := Run(ctx, jobOf(t, load(t, example), "aodv", 1), func(time.Duration) { calls++; cancel() })
	if !errors.Is(err, context.Canceled) || calls != 1 {
		t.Errorf("got %v after %d batches", err, calls)
	}
}

func TestTheTableHasMeansWithStudentsIntervals(t *testing.T) {
	results := make([]Result, 3)
	for i, share := range []float64{0.5, 0.6, 0.7} {
		results[i].Strategy, results[i].Delivery1s, results[i].Limit1s = "aodv", share, 0.9
	}
	var table strings.Builder
	err := WriteTable(&table, results)
	if words := strings.Join(strings.Fields(table.String()), " "); err != nil || !strings.HasSuffix(words, "aodv 60.0 ±24.8 0.0 ±0.0 - - - - physical limit 90.0 ±0.0 0.0 ±0.0") {
		t.Errorf("got %s%v", &table, err)
	}
	for degrees, want := range map[int]float64{10: 2.228, 30: 2.042, 120: 1.980} {
		if got := student(degrees); math.Abs(got-want) > 0.001 {
			t.Errorf("t(%d) is %v, want %v", degrees, got, want)
		}
	}
}
