package lookout

import (
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/meshnet"
)

func (f *field) wantDelivery(when string, want float64) {
	f.t.Helper()
	got := f.shown(1).Delivery
	if got == nil {
		f.t.Errorf("%s: delivery is unknown", when)
	} else if math.Abs(*got-want) > 0.02 {
		f.t.Errorf("%s: delivery is %v, not %v", when, *got, want)
	}
}

func TestDeliveryDelayAndBacklogAreMeasured(t *testing.T) {
	f := newField(t)
	v := f.add(1, hears(base, 60))
	v.delay, v.links.Vitals.Backlog = 120*time.Millisecond, 42
	f.run(15 * time.Second)
	f.wantDelivery("with packets to other nodes", 1)
	if n := f.shown(1); *n.DelayMillis != 120 || *n.Backlog != 42 || *n.Hops != 2 {
		t.Errorf("delay %v, backlog %v, hops %v", *n.DelayMillis, *n.Backlog, *n.Hops)
	}

	v.loseEvery = 2
	f.run(10 * time.Second)
	f.wantDelivery("with 5 of 11 lost", 6.0/11)
}

func TestSilenceIsLossWhileItLastsAndAfter(t *testing.T) {
	f := newField(t)
	v := f.add(1, hears(base, 60))
	f.add(2, hears(base, 60))
	f.run(15 * time.Second)
	v.cut = true
	f.run(4 * time.Second)
	f.wantDelivery("in a gap", 0.6)
	v.cut = false
	f.run(2 * time.Second)
	f.wantDelivery("after it", 0.6)

	v.cut = true
	f.run(30 * time.Second)
	if f.wantDelivery("out of reach", 0); *f.view.Delivery != 0.5 {
		t.Errorf("the fleet's is %v", *f.view.Delivery)
	}
	if f.run(counted); *f.view.Delivery != 1 {
		t.Errorf("long after, the fleet's is %v", *f.view.Delivery)
	}
}

func TestARestartIsNoLoss(t *testing.T) {
	for _, seq := range []meshnet.Seq{7, 1 << 31} { // just behind, and far away
		f := newField(t)
		v := f.add(1, hears(base, 60))
		f.run(15 * time.Second)
		v.seq, v.periodic = seq, 0
		f.run(4 * time.Second)
		f.wantDelivery("after a restart", 1)
	}
}

func TestAVehicleOnAnotherGatewayIsNeitherLostNorLosing(t *testing.T) {
	f := newField(t)
	v := f.add(1, hears(base, 60))
	f.run(15 * time.Second)
	v.cut = true
	for range 20 {
		f.run(time.Second)
		document, err := json.Marshal(v.state.Document())
		if err != nil {
			t.Fatal(err)
		}
		f.HeardElsewhere(f.now, 1, document)
	}
	f.run(Interval)
	if n := f.shown(1); n.Reach != overview.Elsewhere || n.Delivery != nil || metresApart(n.Path[0], v.state.Motion.Position) > 1 {
		t.Errorf("shown as %+v", n)
	}
	v.cut = false
	f.run(3 * time.Second)
	f.wantDelivery("back here", 1)
	f.wantEvents()
}
