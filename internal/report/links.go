package report

import (
	"math"
	"time"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

// LifetimeHorizon is the longest lifetime that is told apart.
const LifetimeHorizon = time.Minute

// Links is a node's view of the mesh, as the links topic and status show it.
type Links struct {
	Node     strategies.NodeID `json:"node"`
	Gateway  bool              `json:"gateway"`
	Strategy string            `json:"strategy"`
	// Fallback tells that the strategy's plugin is not answering.
	Fallback bool `json:"fallback"`
	// Route is null on a gateway, and on a node that has none.
	Route      *Route      `json:"route"`
	Neighbours []Neighbour `json:"neighbours"`
	// Unlisted counts the neighbours that did not fit in a packet.
	Unlisted int `json:"unlisted,omitempty"`
	// Load is nil from a node that does not measure it.
	Load *Load `json:"load,omitempty"`
	// Vitals is nil from a node of the first release.
	Vitals *Vitals `json:"-"`
}

// A Route leads to a gateway.
type Route struct {
	NextHop strategies.NodeID `json:"next_hop"` // zero for a broadcast
	Hops    int               `json:"hops"`     // zero if unknown
	// Fallback tells that the route is the fallback's.
	Fallback bool `json:"fallback"`
}

// A Neighbour is a node that is heard now. What needs a position is null
// without one.
type Neighbour struct {
	Node    strategies.NodeID `json:"node"`
	Gateway bool              `json:"gateway"`
	State   LinkState         `json:"state"`
	// Quality is the product of Inbound and Outbound.
	Quality         float64 `json:"quality"`
	Inbound         float64 `json:"inbound"`
	Outbound        float64 `json:"outbound"`
	RoundTripMillis float64 `json:"rtt_ms"`

	DistanceMetres  *float64              `json:"distance_m"`
	LifetimeSeconds *float64              `json:"lifetime_s"`
	Turn            *vehicle.TurnDocument `json:"turn"`
}

// A LinkState is a [meshnet.LinkState] that is a word in JSON.
type LinkState meshnet.LinkState

func (s LinkState) String() string { return meshnet.LinkState(s).String() }

// Usable reports whether packets can take the link.
func (s LinkState) Usable() bool {
	return s == LinkState(meshnet.LinkUp) || s == LinkState(meshnet.LinkIdle)
}

// MarshalText implements [encoding.TextMarshaler].
func (s LinkState) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler]. A word of a later
// version becomes the unknown state.
func (s *LinkState) UnmarshalText(text []byte) error {
	for *s = math.MaxUint8; *s > 0 && s.String() != string(text); {
		*s--
	}
	return nil
}

// Describe fills in what the mesh knows, and predicts each link's lifetime.
func (l *Links) Describe(status meshnet.Status, rangeMetres float64) {
	l.Fallback, l.Load = status.Strategy == "", describeLoad(status.Load, l.Node)
	if r := status.Route; r != nil {
		l.Route = &Route{NextHop: r.NextHop, Hops: r.Hops, Fallback: r.Fallback}
	}
	l.Neighbours = []Neighbour{}
	for _, n := range status.Neighbours {
		described := Neighbour{
			Node: n.ID, Gateway: n.Gateway, State: LinkState(n.State),
			RoundTripMillis: math.Round(n.RoundTrip.Seconds() * 1000),
		}
		described.setQuality(n.Inbound, n.Outbound)
		if n.Sighting.Known {
			theirs := n.Sighting.MotionAt(status.Now)
			described.Turn = vehicle.NewTurnDocument(theirs.Turn)
			if status.Sighting.Known {
				ours := status.Sighting.MotionAt(status.Now)
				described.DistanceMetres = new(math.Round(motion.Distance(ours.Position, theirs.Position)))
				described.LifetimeSeconds = new(math.Round(motion.LinkLifetime(ours, theirs, rangeMetres, LifetimeHorizon).Seconds()*10) / 10)
			}
		}
		l.Neighbours = append(l.Neighbours, described)
	}
}

func (n *Neighbour) setQuality(inbound, outbound float64) {
	percent := func(share float64) float64 { return math.Round(share*100) / 100 }
	n.Inbound, n.Outbound = percent(inbound), percent(outbound)
	n.Quality = percent(n.Inbound * n.Outbound)
}
