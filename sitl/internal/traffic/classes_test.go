package traffic

import (
	"reflect"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	gateway = 9
	ms      = time.Millisecond
	lost    = time.Hour
)

// flow sends 100 bytes at a rate for the first ten seconds.
func flow(class scenario.Class, from, to int, rate float64) scenario.Flow {
	return scenario.Flow{From: from, To: to, Bytes: 100, Rate: rate, Stop: 10 * time.Second, Class: class}
}

func scenarioOf(flows ...scenario.Flow) *scenario.Scenario {
	return &scenario.Scenario{Duration: time.Minute, Gateways: []int{gateway}, Flows: flows}
}

// fly scores a run in which each packet takes the time that delay gives it.
func fly(s *scenario.Scenario, delay func(Send) time.Duration) Score {
	l := NewLedger(s)
	underWay := map[int][]byte{}
	arriveBy := func(now time.Duration) {
		for number, payload := range underWay {
			if send := l.Sends[number]; send.At+delay(send) <= now {
				l.Arrive(send.At+delay(send), send.Flow.To, 1, payload)
				delete(underWay, number)
			}
		}
	}
	for number, send := range l.Sends {
		arriveBy(send.At)
		if p, ok := l.Send(number, nil); ok {
			underWay[number] = p.Payload
		}
	}
	arriveBy(s.Duration)
	return l.Score(make([]time.Duration, len(l.Sends)), Air{})
}

func always(delay time.Duration) func(Send) time.Duration {
	return func(Send) time.Duration { return delay }
}

// silent loses the packets of node 1 that are sent in a span of time.
func silent(from, until time.Duration) func(Send) time.Duration {
	return func(s Send) time.Duration {
		if s.Flow.From == 1 && from <= s.At && s.At < until {
			return lost
		}
		return 0
	}
}

func check(t *testing.T, name string, got *float64, want float64) {
	t.Helper()
	if got == nil {
		t.Errorf("%s is missing, want %v", name, want)
	} else if *got != Round(want) {
		t.Errorf("%s is %v, want %v", name, *got, Round(want))
	}
}

func TestFreshnessIsTheTimeWithAYoungPacket(t *testing.T) {
	for name, test := range map[string]struct {
		rate             float64
		delay            func(Send) time.Duration
		fresh1s, fresh2s float64
	}{
		"prompt":        {10, always(10 * ms), 1, 1},
		"late":          {10, always(950 * ms), 0.5, 1},
		"too late":      {10, always(2 * time.Second), 0, 0},
		"lost":          {10, always(lost), 0, 0},
		"once a second": {1, always(250 * ms), 0.75, 1},
		// The packet of 2.9 s is too old from 3.9 s or 4.9 s, and the next comes at 6 s.
		"silent": {10, silent(3*time.Second, 6*time.Second), 1 - 2.1/9.9, 1 - 1.1/9.9},
		"overtaken": {2, func(s Send) time.Duration {
			if s.At%time.Second == 0 {
				return 900 * ms
			}
			return 0
		}, 1, 1},
	} {
		s := fly(scenarioOf(flow("", 1, gateway, test.rate)), test.delay)
		check(t, name+": fresh_1s", s.Fresh1s, test.fresh1s)
		check(t, name+": fresh_2s", s.Fresh2s, test.fresh2s)
	}
}

func TestFreshnessEndsWithTheRun(t *testing.T) {
	s := scenarioOf(flow("", 1, gateway, 10))
	s.Duration = 1500 * ms
	score := fly(s, silent(100*ms, 1200*ms))
	if check(t, "fresh_1s", score.Fresh1s, 0.6); score.Fresh2s != nil {
		t.Errorf("fresh_2s is %v, though no packet became that old", *score.Fresh2s)
	}
}

func TestFlowsWeighEquallyAndTheWorstIsNamed(t *testing.T) {
	s := fly(scenarioOf(flow("", 1, gateway, 2), flow("", 2, gateway, 18)), silent(5*time.Second, lost))
	check(t, "delivery_1s", &s.Delivery1s, 0.95)
	check(t, "worst_flow_1s", s.WorstFlow1s, 0.5)
	check(t, "fresh_1s", s.Fresh1s, (4.5/9.5+1)/2)
	if s.Commands2s != nil || s.VitalGap != nil || s.BulkRate != nil {
		t.Errorf("got %+v", s)
	}
}

func TestThePacketsOfARandomFlowAreScoredAsOneFlow(t *testing.T) {
	random := flow("", 1, 0, 20)
	random.Random = true
	s := scenarioOf(random)
	s.Mobility = []scenario.Group{{Model: scenario.RandomWaypoint, Nodes: gateway}}
	score := fly(s.Drawn(1), silent(5*time.Second, lost))
	if check(t, "worst_flow_1s", score.WorstFlow1s, score.Delivery1s); score.Delivery1s == 0 || score.Fresh1s == nil {
		t.Errorf("got %+v", score)
	}
}

func TestEachClassHasItsOwnFigures(t *testing.T) {
	s := fly(scenarioOf(
		flow(scenario.Live, 1, gateway, 10), flow(scenario.Vital, gateway, 1, 1),
		flow(scenario.Command, gateway, 1, 1), flow(scenario.Bulk, 1, gateway, 5),
	), func(s Send) time.Duration {
		switch s.Flow.Class {
		case scenario.Command:
			return s.At / 3
		case scenario.Bulk:
			return 5100 * ms
		}
		return 500 * ms
	})
	if s.Sent != 110 || s.Delivered != 110 || s.Delivery1s != 1 || s.Limit1s != 1 {
		t.Errorf("got %+v", s)
	}
	check(t, "delay_p99_ms", s.DelayP99, 500)
	check(t, "fresh_1s", s.Fresh1s, 1) // the gateway's heartbeats alone would give half
	check(t, "commands_2s", s.Commands2s, 0.7)
	check(t, "vital_gap_s", s.VitalGap, 1)
	check(t, "bulk_bytes_per_s", s.BulkRate, 250)
}

func TestAVitalGapCountsFromTheStartAndUntilTheStop(t *testing.T) {
	for want, delay := range map[float64]func(Send) time.Duration{
		3: silent(4*time.Second, 6*time.Second), 4: silent(0, 4*time.Second), 5: silent(6*time.Second, lost), 10: silent(0, lost),
	} {
		check(t, "vital_gap_s", fly(scenarioOf(flow(scenario.Vital, 1, gateway, 1), flow(scenario.Vital, 2, gateway, 1)), delay).VitalGap, want)
	}
}

func TestABulkFlowIsPacedByItsReceipts(t *testing.T) {
	const window = windowPackets * 100 // bytes
	receiptsTake := func(delay func(Send) time.Duration) func(Send) time.Duration {
		return func(s Send) time.Duration {
			if s.Flow.Class == receipts {
				return delay(s)
			}
			return 0
		}
	}
	// The last receipt for the first window leaves at 31 ms, and is repeated a second later.
	lostAtFirst := func(s Send) time.Duration {
		if s.At < time.Second {
			return lost
		}
		return 0
	}
	for name, test := range map[string]struct {
		delay func(Send) time.Duration
		bytes float64
	}{
		"a quick path":    {always(0), 20_000 * 100},
		"a slow path":     {always(900 * ms), 11 * window},               // a window for each round trip
		"slow receipts":   {receiptsTake(always(900 * ms)), 23 * window}, // the first arrives at once
		"no receipts":     {receiptsTake(always(lost)), 2 * window},      // a window for each lifetime
		"a window lost":   {silent(0, time.Second), 10_000 * 100},
		"receipts resent": {receiptsTake(lostAtFirst), window + (20_000-1032)*100},
	} {
		bulk := flow(scenario.Bulk, 1, gateway, 1000)
		bulk.Stop = 20 * time.Second
		check(t, name, fly(scenarioOf(bulk), test.delay).BulkRate, test.bytes/20)
	}
}

func TestPacketsAreMarkedAsRealNodesMarkThem(t *testing.T) {
	const up = strategies.AnyGateway
	s := scenarioOf(
		flow(scenario.Live, 1, gateway, 1), flow(scenario.Vital, 1, gateway, 1), flow(scenario.Bulk, 1, gateway, 1),
		flow(scenario.Vital, gateway, 1, 1), flow(scenario.Command, gateway, 1, 1),
		flow(scenario.Command, gateway, 2, 1), flow(scenario.Command, 2, 1, 1),
	)
	s.RealLifetimes = true
	l := NewLedger(s)
	for number, want := range []meshnet.Packet{
		{Destination: up, Class: meshnet.Live, Kind: 1, Lifetime: 2 * time.Second},
		{Destination: up, Class: meshnet.Vital, Kind: 2, Lifetime: 2 * time.Second},
		{Destination: up, Class: meshnet.Bulk, Confirm: true, Lifetime: 10 * time.Second},
		{Destination: 1, Class: meshnet.Command, Confirm: true, Control: true, Lifetime: 2 * time.Second}, // its receipts
		{Destination: 1, Class: meshnet.Vital, Confirm: true, Control: true, Lifetime: 1500 * ms},
		{Destination: 1, Class: meshnet.Command, Confirm: true, Control: true, Lifetime: 1900 * ms},
		{Destination: 2, Class: meshnet.Command, Confirm: true, Lifetime: 1900 * ms}, // nothing comes from node 2
		{Destination: 1, Class: meshnet.Command, Confirm: true, Lifetime: 1900 * ms},
	} {
		got := l.packet(number, nil)
		if got.Payload = nil; !reflect.DeepEqual(got, want) {
			t.Errorf("packet %d is %+v, want %+v", number, got, want)
		}
	}
	s.RealLifetimes = false
	if got, _ := NewLedger(s).Send(0, nil); got.Kind != 0 || got.Lifetime != time.Minute {
		t.Errorf("without real lifetimes a live flow sends %+v", got)
	}
}
