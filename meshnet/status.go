package meshnet

import (
	"sync/atomic"

	"github.com/mavmesh/mavmesh/meshnet/internal/core"
)

type (
	// Status is a snapshot of a node: its strategy, the neighbours that it
	// hears, its route to a gateway, and its counts of packets and drops.
	Status = core.Status
	// A NeighbourStatus describes a node that is heard now.
	NeighbourStatus = core.NeighbourStatus
	// A LinkState says how far a neighbour is from carrying packets.
	LinkState = core.LinkState
	// Load describes how busy a node's air is, and what the node does about it.
	Load = core.Load
	// A SourceLoad is the payload of one node's packets, in all classes.
	SourceLoad = core.SourceLoad
)

// The states of a neighbour. Packets can go to one in the first two.
const (
	LinkUp = core.LinkUp
	// LinkIdle has no connection, and gets one with its first packet.
	LinkIdle       = core.LinkIdle
	LinkConnecting = core.LinkConnecting
	// LinkOneWay does not hear this node.
	LinkOneWay = core.LinkOneWay
	// LinkSuspect is heard, but datagrams or handshakes do not reach it.
	LinkSuspect = core.LinkSuspect
)

// drops counts what is lost outside the core.
type drops struct {
	foreign, socketBusy, sendFailed, unread     atomic.Uint64
	otherNetwork, otherKey, revoked, badKeyring atomic.Uint64
	handshakeLimit, noConnection, withheld      atomic.Uint64
}

// Status returns the node's present state.
func (n *Node) Status() Status {
	now := n.lock()
	status := n.core.Status(now)
	n.unlock(now)

	status.Drops["foreign"] = n.drops.foreign.Load()
	status.Drops["socket_busy"] = n.drops.socketBusy.Load()
	status.Drops["send_failed"] = n.drops.sendFailed.Load()
	status.Drops["unread"] = n.drops.unread.Load()
	status.Drops["other_network"] = n.drops.otherNetwork.Load()
	status.Drops["other_key"] = n.drops.otherKey.Load()
	status.Drops["revoked"] += n.drops.revoked.Load()
	status.Drops["bad_keyring"] = n.drops.badKeyring.Load()
	status.Drops["handshake_limit"] = n.drops.handshakeLimit.Load()
	status.Drops["no_connection"] = n.drops.noConnection.Load()
	status.Drops["busy_air"] = n.drops.withheld.Load()
	return status
}

// Connectivity tells, more cheaply than Status, whether a packet for a gateway has
// a way to go, and whether any link is up.
func (n *Node) Connectivity() (routed, linked bool) {
	now := n.lock()
	defer n.unlock(now)
	return n.core.Connectivity(now)
}

// Share returns the bytes a second that this node may send to one destination, or
// zero unless the channel is full. Packets beyond it get only the air that is
// left, so a sender that thins its own traffic chooses what is lost.
func (n *Node) Share() int {
	now := n.lock()
	defer n.unlock(now)
	return n.core.Share(now)
}
