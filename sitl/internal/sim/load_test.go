package sim

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/sitl/internal/wifi"
)

// A fleet flies over a square with a gateway in the middle, and is switched on at once.
type fleet struct {
	vehicles    int
	side, reach float64
	bitrate     wifi.Bitrate
	loss        float64
}

const loadStart = 6 * time.Second

var (
	show40   = fleet{40, 400, 600, 6e6, 0.05}
	show100  = fleet{100, 400, 600, 6e6, 0.05}
	show200  = fleet{200, 400, 600, 6e6, 0.05}
	survey30 = fleet{30, 1500, 500, 6e6, 0.05}
	survey60 = fleet{60, 1500, 500, 6e6, 0.05}
)

// narrow has every frame take that many times as long as at 6 Mbit/s.
func narrow(times int) fleet { return fleet{15, 400, 600, wifi.Bitrate(6e6 / times), 0} }

func (f fleet) gateway() int { return f.vehicles + 1 }

// sending returns a scenario in which each vehicle sends packets of that size and rate for a span.
func (f fleet) sending(bytes int, rate float64, span time.Duration) *scenario.Scenario {
	s := &scenario.Scenario{
		Name: "load", Duration: loadStart + span + 2*time.Second, Gateways: []int{f.gateway()}, Energy: scenario.DefaultEnergy(),
		Radio: scenario.Radio{Range: f.reach, Loss: f.loss, Bitrate: f.bitrate},
		Mobility: []scenario.Group{
			{Model: scenario.RandomWaypoint, Nodes: f.vehicles, Area: []float64{f.side, f.side}, Speed: scenario.Span{10, 20}, Altitude: scenario.Span{100}},
			{Model: scenario.Fixed, At: []float64{f.side / 2, f.side / 2, 2}},
		},
	}
	s.Flows = f.flows(bytes, rate, loadStart, loadStart+span)
	return s
}

// flows has all vehicles begin within a second.
func (f fleet) flows(bytes int, rate float64, start, stop time.Duration) (flows []scenario.Flow) {
	random := rand.New(rand.NewPCG(uint64(start), 0))
	for vehicle := 1; vehicle <= f.vehicles; vehicle++ {
		flows = append(flows, scenario.Flow{From: vehicle, To: f.gateway(), Bytes: bytes, Rate: rate, Start: start + time.Duration(random.Int64N(int64(time.Second))), Stop: stop})
	}
	return flows
}

// prompt returns the packets that arrived within a second.
func prompt(r Result) float64 { return r.Delivery1s * float64(r.Sent) }

// draws returns how long to fly a fleet, and with which seeds.
func draws() (time.Duration, []uint64) {
	if *long {
		return time.Minute, []uint64{21, 22, 23}
	}
	return 8 * time.Second, []uint64{11}
}

func TestALoadedChannelDelivers(t *testing.T) {
	for _, c := range []struct {
		name string
		fleet
		strategy          string
		delivery, fresh2s float64
		long              bool
	}{
		{"show40", show40, "horizon", 0.99, 0.99, false},
		{"survey30", survey30, "horizon", 0.99, 0.99, false},
		{"show100", show100, "horizon", 0.95, 0.99, false},
		{"survey60", survey60, "horizon", 0.90, 0.95, false},
		{"show40 by aodv", show40, "aodv", 0.85, 0.95, false},
		{"show200", show200, "horizon", 0.35, 0.90, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.long && !*long {
				t.Skip("it needs -long")
			}
			t.Parallel()
			span, seeds := draws()
			for _, seed := range seeds {
				r := run(t, c.sending(100, 20, span), c.strategy, seed)
				t.Logf("%s, seed %d: %.1f%% within 1 s, worst flow %.1f%%, fresh_2s %.1f%%", c.name, seed, 100*r.Delivery1s, 100**r.WorstFlow1s, 100**r.Fresh2s)
				if r.Delivery1s < c.delivery*r.Limit1s || *r.Fresh2s < c.fresh2s*r.Limit1s {
					t.Errorf("that is too little, of a possible %.1f%%", 100*r.Limit1s)
				}
			}
		})
	}
}

func TestAChannelHoldsWhatTheManualSays(t *testing.T) {
	if !*long {
		t.Skip("it needs -long")
	}
	for _, f := range []fleet{show100, {50, 1500, 500, 6e6, 0.05}, {18, 400, 600, 1e6, 0.05}, {5, 400, 600, 300e3, 0.05}, {1, 400, 600, 57_600, 0.05}} {
		t.Run(fmt.Sprintf("%d at %d bit/s", f.vehicles, f.bitrate), func(t *testing.T) {
			t.Parallel()
			span, seeds := draws()
			for _, seed := range seeds {
				s := f.sending(100, 20, span)
				s.Commands, s.RealLifetimes = true, true
				r := run(t, s, "horizon", seed)
				if t.Logf("%d vehicles, seed %d: %.1f%% within 1 s, commands %.1f%%", f.vehicles, seed, 100*r.Delivery1s, 100**r.Commands2s); r.Delivery1s < 0.95 || *r.Commands2s < 0.99 {
					t.Error("that is too little")
				}
			}
		})
	}
}

func TestANarrowChannelKeepsPositionsFreshAndCommandsComing(t *testing.T) {
	for _, c := range []struct {
		times           int
		fresh, commands float64
	}{{3, 0.99, 0.99}, {12, 0.99, 0.99}, {20, 0.5, 0.95}} {
		t.Run(fmt.Sprint(c.times, " times as slow"), func(t *testing.T) {
			t.Parallel()
			s := narrow(c.times).sending(50, 22, 20*time.Second)
			s.Commands, s.RealLifetimes = true, true
			r := run(t, s, "horizon", 11)
			if t.Logf("fresh_1s %.1f%%, commands %.1f%%", 100**r.Fresh1s, 100**r.Commands2s); *r.Fresh1s < c.fresh || *r.Commands2s < c.commands {
				t.Error("that is too little")
			}
		})
	}
}

func TestDeliveryIsBackWithinFiveSecondsOfAnOverload(t *testing.T) {
	const overloadEnd, back, watched = 20 * time.Second, 25 * time.Second, 5 * time.Second
	for name, f := range map[string]fleet{"wide": show40, "narrow": narrow(6)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// Two runs that differ only from the time back on tell how the packets after it fare.
			until := func(stop time.Duration) Result {
				s := f.sending(50, 20, stop-loadStart)
				s.Flows = append(s.Flows, f.flows(1000, 20, 12*time.Second, overloadEnd)...)
				return run(t, s, "horizon", 11)
			}
			before, after := until(back), until(back+watched)
			share := (prompt(after) - prompt(before)) / float64(after.Sent-before.Sent)
			if t.Logf("%.1f%% until then, and %.1f%% afterwards", 100*before.Delivery1s, 100*share); before.Delivery1s > 0.8 || share < 0.97 {
				t.Error("there was no overload, or it did not end")
			}
		})
	}
}

func TestMoreOfferedNeverBringsMuchLessDelivered(t *testing.T) {
	const span = 40 * time.Second
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 0))
		f := fleet{4 + random.IntN(12), 400 + 600*random.Float64(), 500, wifi.Bitrate(400_000 << random.IntN(3)), 0.03 * random.Float64()}
		bytes, realLifetimes := 40+random.IntN(200), random.IntN(2) == 0
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			most := 0.0
			for _, offered := range []float64{0.1, 0.3, 1, 3} { // times the bitrate
				s := f.sending(bytes, offered*float64(f.bitrate)/8/float64(bytes*f.vehicles), span)
				s.RealLifetimes = realLifetimes
				got := prompt(run(t, s, "horizon", seed))
				if t.Logf("%d vehicles offer %v times %d bit/s: %.0f%% of that rate arrives within 1 s", f.vehicles, offered, f.bitrate, 100*got*float64(8*bytes)/span.Seconds()/float64(f.bitrate)); got < 0.7*most {
					t.Errorf("%.0f packets came, and %.0f when fewer were offered", got, most)
				}
				most = max(most, got)
			}
		})
	}
}

func TestAHeavySourceTakesNothingFromTheLightOnes(t *testing.T) {
	for _, class := range []scenario.Class{scenario.Command, scenario.Bulk} {
		f := narrow(6)
		s := f.sending(50, 10, 20*time.Second)
		s.Flows = append(s.Flows, scenario.Flow{From: 1, To: f.gateway(), Bytes: 500, Rate: 400, Start: loadStart + 3*time.Second, Stop: s.Duration, Class: class})
		r := run(t, s, "horizon", 11)
		// Vehicle 1 shares its own share with its flood.
		if t.Logf("beside a flood of %s: %.1f%%", class, 100*r.Delivery1s); r.Delivery1s < 0.9 {
			t.Error("that is too little")
		}
	}
}

func TestADownloadTakesWhatIsLeftAndStopsNoHeartbeat(t *testing.T) {
	for _, c := range []struct {
		bitrate wifi.Bitrate
		fleet   int
	}{{57_600, 1}, {300_000, 2}, {6e6, 8}} {
		t.Run(fmt.Sprint(c.bitrate, " bit/s"), func(t *testing.T) {
			t.Parallel()
			const span = 30 * time.Second
			f := fleet{c.fleet, 300, 500, c.bitrate, 0}
			s := f.sending(95, 20, span)
			s.Flows = append(s.Flows, f.flows(22, 1, loadStart, loadStart+span)...)
			for i := range f.vehicles {
				s.Flows[f.vehicles+i].Class = scenario.Vital
			}
			s.Commands, s.RealLifetimes = true, true
			without := run(t, s, "horizon", 11)
			left := float64(c.bitrate)/8 - float64(without.AirBytes-without.AirByKind.Handshake)/span.Seconds()

			s.Flows = append(s.Flows, scenario.Flow{From: 1, To: f.gateway(), Bytes: 1100, Rate: float64(c.bitrate) / 8 / 1100 * 2, Start: loadStart + 2*time.Second, Stop: loadStart + span, Class: scenario.Bulk})
			r := run(t, s, "horizon", 11)
			t.Logf("%.0f of the %.0f B/s left; heartbeats %.1f s apart; commands %.1f%%", *r.BulkRate, left, *r.VitalGap, 100**r.Commands2s)
			if *r.BulkRate < 0.6*left || *r.VitalGap >= 2.5 || *r.Commands2s < 1 {
				t.Error("that misses a promise")
			}
		})
	}
}
