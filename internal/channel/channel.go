// Package channel carries messages from one node to another so that no relay can
// read, forge, repeat, reorder or delay them. It does no I/O and reads no clock.
//
// A session serves one direction. Its sender says hello and its receiver answers
// with a welcome; each brings a certificate and signs a fresh X25519 key. The
// receiver counts the session's time from sending the welcome, and the sender from
// getting it. So by the stamp on a message the receiver can only overestimate its
// age, with no clock in common and no trust in what relays say.
package channel

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

// A Topic is a kind of message. Each keeps its own order, so none waits for another.
type Topic uint8

// The topics.
const (
	// Commands are MAVLink frames from the ground.
	Commands Topic = iota
	// Feeds are MAVLink frames from the ground that commands may overtake.
	Feeds
	// Receipts say which records a gateway has stored.
	Receipts
	// Watches ask a vehicle to copy its MAVLink to a gateway that it does not use.
	Watches
	// Peers are MAVLink frames from another vehicle.
	Peers
	topicCount
)

// MaxBody is the size of the largest message.
const MaxBody = meshnet.MaxPayload - maxSealOverhead

// A Message is what a channel carries.
type Message struct {
	Topic Topic
	Body  []byte
	// Deadline is when the message is of no more use, at most a minute ahead.
	Deadline time.Time
}

// A Letter is a message that has arrived. Its Deadline is never later than the sender's.
type Letter struct {
	Message
	From identity.Member
	// Sent is when the sender handed it over, if the relays were honest.
	Sent time.Time
	// Version is what the sender has said that it understands.
	Version Version
}

// A Version says what a node understands. Each includes those before it, and the first is zero.
type Version uint8

// TakesBatches is the version of a node that takes transfers in batches, and readings of a session's clock.
const TakesBatches Version = 1

// A Way is how a message crosses the mesh.
type Way struct {
	Class meshnet.Class
	// Back follows the trail of the receiver's own recent packets, which costs no
	// search. Without it the strategy finds a route.
	Back bool
}

// Actions is what a Channels asks of its owner. Neither may call the Channels.
type Actions interface {
	Send(meshnet.Packet)
	Deliver(now time.Time, letter Letter)
}

// Channels is a node's sessions, in both directions. It is not safe for concurrent use.
type Channels struct {
	identity *identity.Identity
	actions  Actions
	outgoing map[strategies.NodeID]*outgoing
	incoming map[strategies.NodeID]*incoming
	// greeted are the peers that owe a welcome, and trip is how long one lately takes.
	greeted []*outgoing
	trip    time.Duration
	// costly paces what a packet with no proof can make this node do.
	costly allowance
	drops  [dropReasons]uint64
}

// New returns a node's channels, with no session yet.
func New(id *identity.Identity, actions Actions) *Channels {
	return &Channels{identity: id, actions: actions, outgoing: map[strategies.NodeID]*outgoing{}, incoming: map[strategies.NodeID]*incoming{}}
}

// Owns reports whether a payload is for [Channels.Receive].
func Owns(payload []byte) bool {
	return len(payload) > 0 && typeHello <= payload[0] && payload[0] <= typeLost
}

// Receive takes a packet that [Owns] accepts, and keeps its payload.
func (c *Channels) Receive(now time.Time, d meshnet.Delivery) {
	switch {
	case !Owns(d.Payload) || c.identity.Revoked(d.Source):
		c.drops[dropForged]++
	case d.Payload[0] == typeHello:
		c.receiveHello(now, d)
	case d.Payload[0] == typeWelcome:
		c.receiveWelcome(now, d)
	case d.Payload[0] == typeSealed:
		c.receiveSealed(now, d)
	default:
		c.receiveLost(now, d)
	}
}

// Tick repeats handshakes and ends waits. Call it about ten times a second.
func (c *Channels) Tick(now time.Time) {
	for node, out := range c.outgoing {
		if c.review(now, out); now.Sub(out.usedAt) > idleAfter {
			delete(c.outgoing, node)
		}
	}
	for node, in := range c.incoming {
		for topic := range in.lanes {
			c.release(now, &in.lanes[topic])
		}
		// It outlives the sender's end, so that a session in use is not lost.
		if now.Sub(in.usedAt) > 2*idleAfter {
			delete(c.incoming, node)
		}
	}
}

// answer sends an unsealed reply along the trail that its question left.
func (c *Channels) answer(to strategies.NodeID, payload []byte) {
	c.actions.Send(meshnet.Packet{Destination: to, Class: meshnet.Command, Control: true, Confirm: true, Lifetime: handshakeLifetime, Payload: payload})
}
