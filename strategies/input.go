package strategies

import (
	"time"

	"github.com/mavmesh/mavmesh/mavlink/motion"
)

// Input is the node's present situation, and the events since the last step.
//
// The host steps at once for a message, a new miss, a failure, a neighbour that
// comes or goes, and [Output.WakeAt]. Other news waits up to 100 ms. With no
// news at all it steps once a second.
type Input struct {
	Now  Instant
	Self Self
	// Neighbours lists, in order of id, every node that this one can exchange
	// packets with now and that runs the same strategy.
	Neighbours []Neighbour

	Messages []Message
	Misses   []Flow
	Uses     []Use
	Failures []Failure
}

// Self describes the node that runs the strategy.
type Self struct {
	Sighting Sighting
	// Battery is the share of charge left, 0 to 1, if HasBattery.
	Battery    float64
	HasBattery bool
	// Queued counts the packets that wait in this node for a link or a route.
	Queued int
	// Load is how busy the air is, from 0 (idle) to 1 (full). The busier, the more
	// beacons collide, so a missed one says less about its link.
	Load float64
}

// A Sighting is a node's motion at one moment.
type Sighting struct {
	// Known is false for a node with no position, and the rest is then zero.
	Known  bool
	Motion motion.State
	// At is when Motion was true, on the clock of the node that holds it.
	At Instant
}

// MotionAt returns the motion predicted for the instant now.
func (s Sighting) MotionAt(now Instant) motion.State {
	return s.Motion.Advance(now.Sub(s.At))
}

// A Neighbour is a node one hop away.
type Neighbour struct {
	ID NodeID
	// Gateway comes from the neighbour's certificate.
	Gateway bool
	// Inbound is the share of its recent beacons that we heard, and Outbound
	// the share of ours that it heard. In a crowd, both leave out the loss that
	// even good neighbours have.
	Inbound, Outbound float64
	// Heard is when its latest beacon arrived.
	Heard    Instant
	Sighting Sighting
	// Beacon is the [Output.Beacon] of its strategy, from that beacon.
	Beacon []byte
	// BeaconInterval is the longest time from that beacon to its next, which grows
	// with the load. Zero, from an older host, means half a second.
	BeaconInterval time.Duration
}

// A Message passes between the strategies of two neighbours. It may be lost,
// and its payload may be malformed.
type Message struct {
	// Peer is the sender in an Input. In an Output it is the recipient, or
	// [AllNeighbours].
	Peer    NodeID
	Payload []byte
}

// A Flow is the packets from one source to one destination that reach this
// node the same way. In [Input.Misses] they found no route.
type Flow struct {
	Source, Destination NodeID
	// PreviousHop is zero for this node's own packets.
	PreviousHop NodeID
}

// A Use reports that packets of a flow were forwarded or delivered.
type Use struct {
	Flow Flow
	// NextHop is zero if the packets were broadcast or ended here.
	NextHop NodeID
	Packets int
}

// A Failure reports that a next hop did not confirm packets. Until it answers
// again it is no [Neighbour], and the packets are offered to the route's other hops.
type Failure struct {
	Destination, NextHop NodeID
}
