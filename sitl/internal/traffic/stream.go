package traffic

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/strategies"
)

// The lifetimes that real nodes give their packets.
const (
	telemetryLifetime = 2 * time.Second
	commandLifetime   = 1900 * time.Millisecond
	heartbeatLifetime = 1500 * time.Millisecond // of a ground station
	receiptLifetime   = 2 * time.Second
	bulkLifetime      = 10 * time.Second
)

// receipts is the class of the stream that answers a bulk one.
const receipts scenario.Class = "receipts"

// A stream is one flow of the scenario. Its packets may have been drawn at
// random, each as a flow of its own.
type stream struct {
	class       scenario.Class
	fromGateway bool
	start, stop time.Duration
	// header is each of its packets, without the payload.
	header meshnet.Packet
	// window is shared by a bulk stream and its receipts.
	window *window
}

// periodic reports whether the stream counts in the figures of delivery and delay.
func (s *stream) periodic() bool { return s.class == scenario.Live || s.class == scenario.Vital }

// A streamMaker gives each flow the header that a real node would.
type streamMaker struct {
	scenario *scenario.Scenario
	// sending has the pairs of nodes with a flow from the first to the second.
	sending map[[2]int]bool
	kinds   map[int]meshnet.Kind // the last that each source used
}

func newStreamMaker(s *scenario.Scenario) streamMaker {
	m := streamMaker{s, map[[2]int]bool{}, map[int]meshnet.Kind{}}
	for _, f := range s.Flows {
		m.sending[[2]int{f.From, f.To}] = true
	}
	return m
}

func (m streamMaker) make(f *scenario.Flow) *stream {
	s := &stream{class: cmp.Or(f.Class, scenario.Live), fromGateway: m.scenario.IsGateway(f.From), start: f.Start}
	// A gateway answers along the way that a vehicle's packets came, if any come.
	back := s.fromGateway && m.sending[[2]int{f.To, f.From}]
	switch {
	case s.class == scenario.Command:
		s.header = meshnet.Packet{Class: meshnet.Command, Confirm: true, Control: back, Lifetime: commandLifetime}
	case s.class == scenario.Bulk:
		s.header = meshnet.Packet{Class: meshnet.Bulk, Confirm: true, Lifetime: bulkLifetime}
		s.window = &window{receiptAt: f.Start}
	case s.class == receipts:
		s.header = meshnet.Packet{Class: meshnet.Command, Confirm: true, Control: true, Lifetime: receiptLifetime}
	case s.class == scenario.Vital && s.fromGateway:
		s.header = meshnet.Packet{Class: meshnet.Vital, Confirm: true, Control: back, Lifetime: heartbeatLifetime}
	case s.class == scenario.Vital:
		s.header = meshnet.Packet{Class: meshnet.Vital, Kind: m.nextKind(f.From), Lifetime: telemetryLifetime}
	case m.scenario.RealLifetimes:
		s.header = meshnet.Packet{Class: meshnet.Live, Kind: m.nextKind(f.From), Lifetime: telemetryLifetime}
	default:
		s.header = meshnet.Packet{Class: meshnet.Live, Lifetime: Lifetime}
	}
	s.header.Destination = strategies.NodeID(f.To)
	if slices.Equal(m.scenario.Gateways, []int{f.To}) {
		s.header.Destination = strategies.AnyGateway // as telemetry is addressed
	}
	return s
}

func (m streamMaker) nextKind(source int) meshnet.Kind {
	m.kinds[source] = m.kinds[source]%math.MaxUint16 + 1
	return m.kinds[source]
}
