// Package core is one node's forwarding, as a state machine with no sockets,
// goroutines, wall clock or global randomness. A driver feeds it time and
// events, and carries out its [Actions].
//
// A packet's way through it:
//
//	Send, ReceiveDatagram   accept it, unless it is late or a duplicate  receive.go
//	forward                 choose a next hop, or hold it                forward.go
//	police                  charge it to its source's share              flows.go
//	departure               wait to share a datagram                     batch.go
//	queue                   wait for that link, by class and source      queue.go
//	NextDatagram            leave, when the link has room  hop.go
//	confirmation or timeout done, or forward it again                    confirm.go
//
// The strategy is beside that way, not on it: the driver passes it each
// [Core.TakeInput] and returns its answer to [Core.Apply], however much later.
//
// A Core is not safe for concurrent use.
package core

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
	"github.com/mavmesh/mavmesh/strategies/fallback"
)

type (
	nodeID  = strategies.NodeID
	instant = strategies.Instant
)

const never instant = math.MaxInt64

// Actions is what a Core asks of its driver. No action may block or call the
// Core, and the slices passed are valid only during the call.
type Actions interface {
	// Broadcast seals a body and sends it to whoever is near.
	Broadcast(from wire.Origin, body []byte)
	// Dial starts a link to one run of a peer. LinkUp or DialFailed answers it.
	Dial(peer strategies.NodeID, boot wire.Boot)
	// Hangup closes the link to a peer, if there is one. Nothing answers it.
	Hangup(peer strategies.NodeID)
	// Forget says that a peer has left the neighbour table.
	Forget(peer strategies.NodeID)
	// DatagramDue asks for calls of NextDatagram until it returns nothing.
	DatagramDue(peer strategies.NodeID)
	// Deliver hands over a packet that has reached its destination.
	Deliver(packet *wire.Packet)
	// StepDue asks for one TakeInput and Apply.
	StepDue()
}

// Config describes the node.
type Config struct {
	Node    strategies.NodeID
	Gateway bool
	// Boot and Seed must differ from one run to the next.
	Boot        wire.Boot
	Seed        uint64
	RangeMetres float64
	// TimerSlack is how late the driver may call Advance. A batch is due that much sooner.
	TimerSlack time.Duration
}

// A Core is the state of one node.
type Core struct {
	config  Config
	actions Actions
	random  *rand.Rand
	now     instant
	// deadline is no later than the earliest timer. Advance recomputes it.
	deadline instant

	self       strategies.Self
	neighbours []*neighbour // by id
	air        air
	revoked    map[nodeID]bool

	load  load
	flows flows
	// uplink took the last packet for a gateway. It is nil for a broadcast.
	uplink *neighbour
	// sentAt is when this node last sent a packet of its own.
	sentAt instant
	// goodInbound is the share of a good neighbour's beacons that arrive.
	goodInbound float64
	dials       dials
	calls       calls

	strategy, fallback router
	fallbackStrategy   strategies.Strategy
	// mixed is this node's [wire.Beacon.Mixed].
	mixed bool
	// settledAt ends the time after a change of strategy, here or next door.
	settledAt instant

	nextSeq   wire.Seq
	trails    map[nodeID]trail
	seen      seen
	held      queue
	abandoned queue
	pool      pool
	counters  counters

	// Scratch space, which keeps the packet path free of allocation.
	delivery wire.Packet
	direct   route
	inbounds []float64
	reader   wire.Reader
	writer   wire.Writer
}

// New returns a node at instant zero, which routes by the fallback until
// [Core.UseStrategy].
func New(config Config, actions Actions) *Core {
	c := &Core{config: config, actions: actions, random: rand.New(rand.NewPCG(config.Seed, uint64(config.Node)))}
	c.trails, c.revoked = map[nodeID]trail{}, map[nodeID]bool{}
	c.flows.byEnds = map[[2]nodeID]*flow{}
	c.goodInbound = 1
	c.nextSeq = wire.Seq(c.random.Uint32())
	c.air = air{beacon: wire.Beacon{Last: math.MaxUint16}}
	c.fallbackStrategy = fallback.New(c.Setup())
	c.strategy.reset("")
	c.fallback.reset("fallback")
	return c
}

// Setup returns what a new strategy on this node is told.
func (c *Core) Setup() strategies.Setup {
	return strategies.Setup{
		Node:        c.config.Node,
		Gateway:     c.config.Gateway,
		Seed:        c.random.Uint64(),
		RangeMetres: c.config.RangeMetres,
	}
}

// SetSelf records the vehicle's motion and battery.
func (c *Core) SetSelf(now strategies.Instant, self strategies.Self) {
	c.self.Sighting.At = self.Sighting.At // a fresh look at the same is no news
	if c.self != self {
		c.stepBy(&c.strategy, now.Add(newsDelay))
	}
	c.now, c.self = now, self
}

// Deadline returns when Advance is next needed. Any call can bring it forward.
func (c *Core) Deadline() strategies.Instant { return c.deadline }

// Advance runs the timers that are due.
func (c *Core) Advance(now strategies.Instant) {
	if c.now = now; now < c.deadline {
		return
	}
	c.deadline = never
	c.countNeighbours()
	for _, n := range c.neighbours {
		c.review(n)
		c.reconsider(n)
		c.reviewHop(n)
	}
	c.callCrowd()
	c.stepRouters()
	c.flushAir()
}

// reached reports whether t has come, and otherwise sets a timer for it.
func (c *Core) reached(t instant) bool {
	if t > c.now {
		c.wakeBy(t)
	}
	return t <= c.now
}

func (c *Core) wakeBy(t instant) { c.deadline = min(c.deadline, t) }
