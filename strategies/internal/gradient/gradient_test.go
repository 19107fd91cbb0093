package gradient

import (
	"slices"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

const self = 5

var gatewayOne = origin{node: 1, epoch: 77, gateway: true}

func offering(id strategies.NodeID, quality float64, adverts ...advert) strategies.Neighbour {
	return strategies.Neighbour{ID: id, Inbound: quality, Outbound: 1, Beacon: encode(adverts...)}
}

func encode(adverts ...advert) []byte { return (&beacon{adverts: adverts}).append(nil) }

func at(seq uint8, hops uint8) advert {
	return advert{origin: gatewayOne, distance: distance{seq: seq, cost: cost(hops) * perfectHop}, hops: hops}
}

type stepper struct {
	*Gradient
	now strategies.Instant
	out strategies.Output
}

func newStepper() *stepper {
	return &stepper{Gradient: New(strategies.Setup{Node: self}, Options{LinkCost: ExpectedTransmissions, Spares: 2, Vehicles: true})}
}

// expect steps once and checks the next hops towards any gateway.
func (s *stepper) expect(t *testing.T, want []strategies.NodeID, neighbours ...strategies.Neighbour) {
	t.Helper()
	s.now = s.now.Add(100 * time.Millisecond)
	s.out = s.Step(strategies.Input{Now: s.now, Neighbours: neighbours})
	var got []strategies.NodeID
	for _, route := range s.out.Routes {
		for _, hop := range route.NextHops {
			if route.Destination == strategies.AnyGateway {
				got = append(got, hop.Node)
			}
		}
	}
	if !slices.Equal(got, want) {
		t.Fatalf("next hops %v, want %v", got, want)
	}
}

type hops = []strategies.NodeID

func TestANeighbourNoNearerWaitsForNewerNews(t *testing.T) {
	s := newStepper()
	s.expect(t, hops{2}, offering(2, 1, at(255, 1)), offering(6, 1, at(255, 2)))
	s.expect(t, nil, offering(6, 1, at(255, 2)))
	if !s.out.BeaconNow || len(s.out.Routes) != 2 || len(s.beacon.adverts) != 0 {
		t.Errorf("the lost path was not withdrawn at once: %+v", s.out)
	}
	s.expect(t, hops{6}, offering(6, 1, at(0, 2)))
}

func TestASpareStaysAtHandWhileItIsOneNumberBehind(t *testing.T) {
	s := newStepper()
	s.expect(t, hops{2, 3}, offering(2, 1, at(1, 1)), offering(3, 1, at(1, 1)))
	s.expect(t, hops{2, 3}, offering(2, 1, at(2, 1)), offering(3, 1, at(1, 1)))
	s.expect(t, hops{2}, offering(2, 1, at(3, 1)), offering(3, 1, at(1, 1)))
}

func TestABetterPathWithSlowerNewsIsTakenInTheEnd(t *testing.T) {
	s := newStepper()
	s.expect(t, hops{2}, offering(2, 0.1, at(10, 1)))
	for seq := uint8(11); seq < 14; seq++ {
		s.expect(t, hops{2}, offering(2, 0.1, at(seq, 1)), offering(3, 1, at(seq-4, 4)))
	}
	s.expect(t, hops{3, 2}, offering(2, 0.1, at(14, 1)), offering(3, 1, at(10, 4)))
}

func TestNoiseInQualityDoesNotFlapTheRoute(t *testing.T) {
	s := newStepper()
	s.expect(t, hops{2, 3}, offering(2, 1, at(1, 1)), offering(3, 0.9, at(1, 1)))
	s.expect(t, hops{2, 3}, offering(2, 0.9, at(2, 1)), offering(3, 1, at(2, 1)))
	s.expect(t, hops{3, 2}, offering(2, 0.5, at(3, 1)), offering(3, 1, at(3, 1)))
}

func TestARestartedOrNearerGatewayIsTakenAtOnce(t *testing.T) {
	s := newStepper()
	s.expect(t, hops{2}, offering(2, 1, at(90, 3)))
	restarted, other := at(0, 4), at(0, 1)
	restarted.origin.epoch++
	other.origin.node = 9
	s.expect(t, hops{3}, offering(3, 1, restarted))
	s.expect(t, hops{4}, offering(3, 1, restarted), offering(4, 1, other))
}

func TestAVehicleCannotPoseAsAGateway(t *testing.T) {
	s := newStepper()
	poser := offering(1, 1, at(1, 0))
	s.expect(t, nil, poser)
	poser.Gateway = true
	s.expect(t, hops{1}, poser)
}

func FuzzStep(f *testing.F) {
	f.Add(encode(at(1, 1)), encode(at(2, 1), at(1, 9)))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		s := newStepper()
		for _, beacon := range [][]byte{first, second} {
			out := s.Step(strategies.Input{
				Neighbours: []strategies.Neighbour{{ID: 2, Beacon: beacon}, offering(3, 1, at(1, 1))},
				Messages:   []strategies.Message{{Peer: 3, Payload: beacon}},
			})
			if len(out.Beacon) > strategies.MaxBeaconBytes || len(out.Routes) > 2*(maxGateways+maxPaths+1) {
				t.Errorf("unbounded output %+v", out)
			}
		}
	})
}

func TestTablesAndBeaconsStayBounded(t *testing.T) {
	s := newStepper()
	for step := range 200 {
		var said beacon
		for i := range 50 {
			node := strategies.NodeID(10 + 50*step + i)
			said.adverts = append(said.adverts, advert{origin: origin{node: node, gateway: i%2 == 0}, hops: 1})
			said.wants = append(said.wants, want{node: node + 20000, left: time.Minute})
		}
		now := strategies.Instant(step) * strategies.Instant(time.Second)
		out := s.Step(strategies.Input{Now: now, Neighbours: []strategies.Neighbour{{ID: 2, Inbound: 1, Outbound: 1, Heard: now, Beacon: said.append(nil)}}})
		if slices.ContainsFunc(out.Messages, func(m strategies.Message) bool { return len(m.Payload) > strategies.MaxMessageBytes }) {
			t.Fatal("a supplement is too long")
		}
		if len(out.Beacon) > strategies.MaxBeaconBytes || len(s.paths) > 2*maxPaths || len(s.byOrigin) != len(s.paths) || len(s.wishes) > maxPaths {
			t.Fatalf("%d bytes, %d paths, %d wishes", len(out.Beacon), len(s.paths), len(s.wishes))
		}
	}
}

func TestAWantForNobodyDiesOut(t *testing.T) {
	nodes := []*stepper{newStepper(), newStepper()}
	nodes[0].out = nodes[0].Step(strategies.Input{Misses: []strategies.Flow{{Source: self, Destination: 9}}})
	spread := false
	for now := strategies.Instant(0); now < strategies.Instant(wantLifetime+time.Second); now = now.Add(100 * time.Millisecond) {
		for i, n := range nodes {
			n.out = n.Step(strategies.Input{Now: now, Neighbours: []strategies.Neighbour{{ID: 2, Heard: now, Beacon: nodes[1-i].out.Beacon}}})
		}
		spread = spread || len(nodes[1].wishes) == 1
	}
	if left := len(nodes[0].wishes) + len(nodes[1].wishes); !spread || left != 0 {
		t.Errorf("spread: %v, left: %d", spread, left)
	}
}
