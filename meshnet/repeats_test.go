package meshnet

import (
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyAHandshakesRepeatsAreRationed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var r repeats
		var withheld []bool
		peer := &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 1}
		sendTwo := func(after time.Duration) {
			time.Sleep(after)
			withheld = append(withheld, r.tooSoon(peer, 500*time.Millisecond), r.tooSoon(peer, 500*time.Millisecond))
		}
		r.tooSoon(peer, 500*time.Millisecond) // the hello
		sendTwo(200 * time.Millisecond)
		sendTwo(400 * time.Millisecond)
		time.Sleep(time.Millisecond)
		r.heard(0xc0, peer)
		sendTwo(time.Millisecond) // an answer
		if want := []bool{true, true, false, true, false, false}; !slices.Equal(withheld, want) {
			t.Errorf("withheld %v", withheld)
		}
	})
}

func TestQUICsProbesAreToldByTheirSize(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, pings := newSwarm(t), 0
		s.tap = func(_, _ int, packet []byte) {
			if packet[0]&0xc0 == 0x40 && isBarePing(packet) {
				pings++
			}
		}
		gateway, vehicle := s.start(1), s.start(2, 1)
		send := func() {
			if err := vehicle.Send(Packet{Class: Command, Lifetime: 10 * time.Second}); err != nil {
				t.Fatal(err)
			}
		}
		for range 50 {
			send()
			<-gateway.Deliveries()
			time.Sleep(50 * time.Millisecond)
		}
		s.change(func() {
			if s.muted[1] = true; pings != 0 {
				t.Errorf("%d packets of a working link were taken for probes", pings)
			}
		})
		send()
		await(t, "probe", time.Second, func() (seen bool) {
			s.change(func() { seen = pings > 0 })
			return seen
		})
	})
}
