package traffic

import (
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/strategies"
)

func ledger(gateways ...int) *Ledger {
	return NewLedger(&scenario.Scenario{Duration: 100 * time.Second, Gateways: gateways, Flows: []scenario.Flow{
		{From: 1, To: 2, Bytes: 100, Rate: 3, Stop: time.Second},
		{From: 1, To: 3, Bytes: 4, Rate: 1, Start: 99 * time.Second, Stop: time.Hour},
	}})
}

func TestEachPacketCountsOnceAtItsOwnDestination(t *testing.T) {
	l := ledger()
	arrive := func(number int, at time.Duration, node int) { l.Arrive(at, node, 2, l.packet(number, nil).Payload) }
	arrive(0, time.Second, 2)
	arrive(0, 2*time.Second, 2)
	arrive(1, 3*time.Second, 2)
	arrive(2, time.Second, 3)
	arrive(2, 61*time.Second, 2)
	s := l.Score([]time.Duration{0, 0, time.Minute, time.Hour}, Air{AirBytes: 1000})
	if s.Sent != 4 || s.Delivery1s != 0.25 || s.Delivery60s != 0.5 || s.Limit1s != 0.5 || s.Limit60s != 0.75 ||
		*s.AirPerPayload != 5 || *s.MeanHops != 2 || *s.DelayP99 != 2666.666667 {
		t.Errorf("got %+v", s)
	}
}

func TestOnlyASoleGatewayIsAddressedAsAny(t *testing.T) {
	for want, l := range map[strategies.NodeID]*Ledger{strategies.AnyGateway: ledger(2), 2: ledger(2, 3)} {
		if got := l.packet(0, nil).Destination; got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	}
}
