package meshnet

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// MaxPayload is the size of the largest packet, in bytes.
const MaxPayload = wire.MaxPayload

// A Class is a packet's place in every queue.
type Class = wire.Class

const (
	// Command packets go first, and at once.
	Command Class = wire.Command
	// Vital packets go before all but commands, but wait to share a datagram as
	// Live ones do. They are for what is small and must never stop, such as heartbeats.
	Vital Class = wire.Vital
	// Live packets wait at their source to share a datagram: up to 10 ms on idle
	// air, and most of a second on a full channel.
	Live Class = wire.Live
	// Record packets take the air that Live ones leave.
	Record Class = wire.Record
	// Bulk packets go last, and are the first to be dropped from a full queue.
	Bulk Class = wire.Bulk
)

// A Kind marks packets of which only the newest matters: in a queue under
// pressure, a source's newer one replaces its older. Zero is no kind.
type Kind = wire.Kind

// A Seq numbers a source's packets, from a random start, and wraps.
type Seq = wire.Seq

// A Packet is what a node sends. It is delivered at most once to any one node,
// and within its lifetime or never.
type Packet struct {
	// Destination may be [strategies.AnyGateway].
	Destination strategies.NodeID
	Class       Class
	Kind        Kind
	// Confirm has every hop confirm the packet, and the fallback take it on if
	// the strategy finds it no route.
	Confirm bool
	// Control marks a packet that manages the mesh itself, which no strategy may
	// cut off. It reaches a neighbour, a gateway, or a node whose packets have
	// come here in the last ten seconds, and it comes out of Controls.
	Control bool
	// Lifetime is at most a minute, and is rounded up to a quarter of a second.
	Lifetime time.Duration
	Payload  []byte
}

// A Delivery is a packet that has reached this node.
type Delivery struct {
	Source strategies.NodeID
	Seq    Seq
	Kind   Kind
	Hops   int
	// Sent is on this node's clock: now, less all the waits on the way.
	Sent     time.Time
	Lifetime time.Duration
	Payload  []byte
}

// Send copies p into the mesh without blocking. It fails only for a packet that
// is past a limit; later losses are counted in [Status].
func (n *Node) Send(p Packet) error {
	now := n.lock()
	defer n.unlock(now)
	return n.core.Send(now, wire.Packet{
		Destination: p.Destination, Class: p.Class, Kind: p.Kind,
		Confirm: p.Confirm, Control: p.Control, Lifetime: p.Lifetime, Payload: p.Payload,
	})
}

// Deliveries yields the packets for this node. Beyond a backlog they are
// dropped and counted. It is never closed.
func (n *Node) Deliveries() <-chan Delivery { return n.deliveries }

// Controls is like Deliveries, for the packets marked Control.
func (n *Node) Controls() <-chan Delivery { return n.controls }

// SetBulletin puts a number in this node's beacons, by which neighbours see
// whether they have news for it. It starts at zero.
func (n *Node) SetBulletin(number uint64) {
	now := n.lock()
	defer n.unlock(now)
	n.core.SetBulletin(now, number)
}
