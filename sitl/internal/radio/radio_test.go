package radio

import (
	"errors"
	"math"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mavmesh/mavmesh/mavlink/motion"
)

func TestDeliveryFollowsDistance(t *testing.T) {
	origin := motion.Position{Lat: 47, Lon: 8}
	medium := New(Model{RangeMetres: 500, Loss: 0.2, Edge: 0.2}, 1)
	from, to := medium.Add(origin), medium.Add(origin)
	share := func(address net.Addr) float64 {
		const frames = 1000
		for range frames {
			if _, err := from.WriteTo([]byte("x"), address); err != nil {
				t.Fatal(err)
			}
		}
		arrived := len(to.inbox)
		for range arrived {
			<-to.inbox
		}
		return float64(arrived) / frames
	}
	for _, test := range []struct{ metres, broadcast, unicast float64 }{
		{0, 0.8, 1}, {399, 0.8, 1}, {475, 0.2, 0.79}, {501, 0, 0},
	} {
		to.MoveTo(origin.Offset(test.metres, 0))
		if b, u := share(Broadcast), share(to.LocalAddr()); math.Abs(b-test.broadcast) > 0.04 || math.Abs(u-test.unicast) > 0.04 {
			t.Errorf("%+v: broadcast %.2f, unicast %.2f", test, b, u)
		}
	}
	if len(from.inbox) != 0 {
		t.Error("a station heard itself")
	}
}

func TestARadioThatIsOffNeitherSendsNorHears(t *testing.T) {
	medium := New(Model{RangeMetres: 500}, 1)
	a, b := medium.Add(motion.Position{}), medium.Add(motion.Position{})
	for want, off := range []bool{true, false} {
		a.SetOff(off)
		medium.transmit(a, b.address, nil)
		medium.transmit(b, a.address, nil)
		if len(a.inbox) != want || len(b.inbox) != want {
			t.Errorf("off is %v, and they heard %d and %d", off, len(a.inbox), len(b.inbox))
		}
	}
}

func TestAClosedStationIsForgottenAndItsAddressStaysUnused(t *testing.T) {
	medium := New(Model{RangeMetres: 500}, 1)
	gone, a, b := medium.Add(motion.Position{}), medium.Add(motion.Position{}), medium.Add(motion.Position{})
	gone.Close()
	late := medium.Add(motion.Position{})
	for _, to := range []*Station{gone, b, late} {
		medium.transmit(a, to.address, nil)
	}
	if len(medium.stations) != 3 || len(gone.inbox) != 0 || len(b.inbox) != 1 || len(late.inbox) != 1 {
		t.Errorf("%d stations are kept; the closed one heard %d frames, and the others %d and %d", len(medium.stations), len(gone.inbox), len(b.inbox), len(late.inbox))
	}
}

// QUIC ends its reader this way.
func TestANewDeadlineWakesABlockedReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New(Model{}, 1).Add(motion.Position{})
		time.AfterFunc(time.Second, func() { _ = s.SetReadDeadline(time.Now()) })
		if _, _, err := s.ReadFrom(nil); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
}
