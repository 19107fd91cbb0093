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
	"github.com/mavmesh/mavmesh/sitl/internal/wifi"
)

var origin = motion.Position{Lat: 47, Lon: 8}

// send writes 1000 bytes, which last 1450 µs at 6 Mbit/s.
func send(t *testing.T, from *Station, to net.Addr) {
	t.Helper()
	if _, err := from.WriteTo(make([]byte, 1000), to); err != nil {
		t.Fatal(err)
	}
}

// pass lets virtual time go by.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// heard empties a station's inbox.
func heard(s *Station) (frames int) {
	for frames = 0; len(s.inbox) > 0; frames++ {
		<-s.inbox
	}
	return frames
}

func TestDeliveryFollowsDistance(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		medium := New(Model{RangeMetres: 500, Loss: 0.2, Edge: 0.2}, 1)
		from, to := medium.Add(origin), medium.Add(origin)
		share := func(address net.Addr) float64 {
			const frames = 1000
			for range frames {
				send(t, from, address)
				pass(100 * time.Millisecond)
			}
			return float64(heard(to)) / frames
		}
		for _, test := range []struct{ metres, broadcast, unicast float64 }{
			{0, 0.8, 1}, {399, 0.8, 1}, {475, 0.2, 0.79}, {501, 0, 0},
		} {
			to.MoveTo(origin.Offset(test.metres, 0))
			if b, u := share(Broadcast), share(to.LocalAddr()); math.Abs(b-test.broadcast) > 0.04 || math.Abs(u-test.unicast) > 0.04 {
				t.Errorf("%+v: broadcast %.2f, unicast %.2f", test, b, u)
			}
		}
		if heard(from) != 0 {
			t.Error("a station heard itself")
		}
	})
}

func TestAFrameArrivesAfterItsAirTime(t *testing.T) {
	for bitrate, want := range map[wifi.Bitrate]time.Duration{0: 1450 * time.Microsecond, 300e3: 29 * time.Millisecond} {
		synctest.Test(t, func(t *testing.T) {
			medium := New(Model{RangeMetres: 500, Bitrate: bitrate}, 1)
			a, b := medium.Add(origin), medium.Add(origin)
			sentAt := time.Now()
			send(t, a, b.address)
			size, from, err := b.ReadFrom(make([]byte, 1500))
			if took := time.Since(sentAt).Round(time.Microsecond); took != want || size != 1000 || from != a.address || err != nil {
				t.Errorf("at %d bit/s, %d bytes came from %v after %v; %v", bitrate, size, from, took, err)
			}
			pass(time.Second)
			if sent, air := medium.Bytes(); sent != 1000 || air != 1000+wifi.HeaderBytes+wifi.AckBytes {
				t.Errorf("%d bytes took %d on the air", sent, air)
			}
		})
	}
}

// The figures are those of the model in virtual time.
func TestSendersShareTheChannelAndHiddenOnesCollide(t *testing.T) {
	for apart, want := range map[float64]float64{200: 571, 400: 338} {
		synctest.Test(t, func(t *testing.T) {
			const seconds = 5
			medium := New(Model{RangeMetres: 300}, 1)
			a, between, b := medium.Add(origin), medium.Add(origin.Offset(apart/2, 0)), medium.Add(origin.Offset(apart, 0))
			frames := 0
			for range 1000 * seconds {
				send(t, a, between.address)
				send(t, b, between.address)
				pass(time.Millisecond)
				frames += heard(between)
			}
			if got := float64(frames) / seconds; math.Abs(got/want-1) > 0.05 || medium.Drops()["radio_stale"] == 0 {
				t.Errorf("%v m apart they passed %v frames a second, want %v; drops: %v", apart, got, want, medium.Drops())
			}
		})
	}
}

func TestStationsThatWriteAtOneInstantTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		medium := New(Model{RangeMetres: 500}, 1)
		a, b, listener := medium.Add(origin), medium.Add(origin), medium.Add(origin)
		send(t, a, Broadcast)
		send(t, b, Broadcast)
		if pass(time.Second); heard(listener) != 2 {
			t.Error("they collided")
		}
	})
}

func TestARadioThatIsOffNeitherSendsNorHears(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		medium := New(Model{RangeMetres: 500}, 1)
		a, b := medium.Add(origin), medium.Add(origin)
		for want, off := range []bool{true, false} {
			a.SetOff(off)
			send(t, a, b.address)
			send(t, b, a.address)
			if pass(time.Second); len(a.inbox) != want || len(b.inbox) != want {
				t.Errorf("off is %v, and they heard %d and %d", off, len(a.inbox), len(b.inbox))
			}
		}
	})
}

func TestARadioSwitchedOffDuringAFrameLosesItsQueueAndWorksAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		medium := New(Model{RangeMetres: 500}, 1)
		a, b := medium.Add(origin), medium.Add(origin)
		for _, to := range []net.Addr{Broadcast, b.address} {
			for range 3 {
				send(t, a, to)
			}
			pass(time.Millisecond)
			a.SetOff(true)
			a.SetOff(false)
			send(t, a, to)
			if pass(time.Second); len(b.inbox) != 2 {
				t.Errorf("to %v, %d frames came, and not the one that had begun and the new one", to, len(b.inbox))
			}
			heard(b)
		}
	})
}

func TestAClosedStationIsForgottenAndItsAddressStaysUnused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		medium := New(Model{RangeMetres: 500}, 1)
		gone, a, b := medium.Add(origin), medium.Add(origin), medium.Add(origin)
		send(t, a, gone.address) // still under way when late takes its place
		gone.Close()
		late := medium.Add(origin)
		gone.SetOff(true)
		for _, to := range []*Station{gone, b, late} {
			send(t, a, to.address)
		}
		pass(time.Second)
		if len(medium.stations) != 3 || len(gone.inbox) != 0 || len(b.inbox) != 1 || len(late.inbox) != 1 {
			t.Errorf("%d stations are kept; the closed one heard %d frames, and the others %d and %d", len(medium.stations), len(gone.inbox), len(b.inbox), len(late.inbox))
		}
		if _, err := gone.WriteTo(nil, Broadcast); !errors.Is(err, net.ErrClosed) || medium.Drops()["radio_unacknowledged"] != 1 {
			t.Errorf("a write to it gave %v; drops: %v", err, medium.Drops())
		}
	})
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
