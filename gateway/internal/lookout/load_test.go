package lookout

import (
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/internal/report"
)

func TestAFullChannelIsOneSteadyWarningThatNamesItsSources(t *testing.T) {
	f := newField(t)
	first, second := f.add(1, hears(base, 60)), f.add(2, hears(base, 60))
	f.add(3, hears(base, 60)) // it reports no load
	f.own.Load = &report.Load{Level: 0.2, Sources: []report.Source{{Node: 3, Rate: 2500}, {Node: 1, Rate: 100}}}
	share := func(bytes int) {
		first.links.Load = &report.Load{Level: 0.5, Share: 2 * bytes, Own: new(800)}
		second.links.Load = &report.Load{Level: 0.9, Share: bytes, Own: new(41000)}
	}

	for range 3 { // moments do not add up
		share(600)
		f.run(2 * time.Second)
		share(0)
		f.run(2 * time.Second)
		f.wantWarnings()
	}
	if load := f.view.Load; load.Level != 0.9 || load.Full() || *f.shown(1).Load.Own != 800 || f.shown(3).Load != nil {
		t.Errorf("the fleet's load is %+v", load)
	}

	const warning = "The channel is full, and holds sources to as little as 600 B/s. Heaviest: node 2 at 41.0 kB/s, node 3 at 2.5 kB/s, node 1 at 800 B/s. " +
		"Lower --budget, or fly fewer vehicles on this channel"
	for range 3 {
		share(600)
		f.run(5 * time.Second)
		f.wantWarnings(warning)
		share(0)
		f.run(10 * time.Second)
		f.wantWarnings(warning)
	}
	f.run(7 * time.Second)
	f.wantWarnings()
	f.wantEvents("channel_full", "recovered")
}

func TestHeldAndThinnedTelemetryIsNoLoss(t *testing.T) {
	f := newField(t)
	v := f.add(1, hears(base, 60))
	v.delay, v.stateEvery, v.linksEvery = 1400*time.Millisecond, 10, 100
	f.run(21 * time.Second)
	for range 40 {
		f.run(Interval)
		f.wantDelivery("with a state a second", 1)
	}
	f.wantEvents()

	v.cut = true
	f.run(2500 * time.Millisecond)
	if delivery := *f.shown(1).Delivery; delivery > 0.7 {
		t.Errorf("in a real silence, delivery is %v", delivery)
	}
}
