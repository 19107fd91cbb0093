package core

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// ReceiveBroadcast takes the body of a broadcast whose seal was good. It
// reports whether that was news from a neighbour, whose address is then worth
// keeping.
func (c *Core) ReceiveBroadcast(now strategies.Instant, from wire.Origin, body []byte) bool {
	c.now = now
	if from.Node == c.config.Node {
		if from.Boot != c.config.Boot {
			c.count(dropOwnID)
		}
		return false
	}
	r := &c.reader
	if from.Node == 0 || r.Reset(body) != nil {
		c.count(dropMalformed)
		return false
	}
	more := r.Next()
	n := c.broadcaster(from, more && r.Type == wire.FrameBeacon)
	if n == nil {
		return false
	}
	delay := n.clock.delay(now, r.Clock, clockPeriod)
	c.measureBroadcast(n, r.Clock, delay)
	if delay > staleAfter {
		// In time the clock takes a constant delay for none, so ask for new proof.
		n.proven = n.proven && n.heard
		c.count(dropExpired)
		return false
	}
	for ; more; more = r.Next() {
		switch {
		case r.Type == wire.FrameBeacon:
			c.receiveBeacon(n, &r.Beacon, delay)
		case r.Type == wire.FrameMessage:
			c.receiveMessage(n, r.Message)
		case r.Type == wire.FramePacket && n.usable:
			c.receivePacket(n, &r.Packet, delay, true)
		case r.Type == wire.FramePacket:
			c.count(dropNotNeighbour)
		}
	}
	if r.Err() != nil {
		c.count(dropMalformed)
	}
	return true
}

// broadcaster returns the neighbour that sent a broadcast, unless it is a
// replay. The reader holds its first frame.
func (c *Core) broadcaster(from wire.Origin, isBeacon bool) *neighbour {
	n := c.admit(from.Node)
	if n == nil {
		return nil
	}
	// Another boot is a restart or a recording. It takes a newer proof to
	// displace a run that is proven and heard.
	if from.Boot != n.boot && (!n.proven || !n.heard || isBeacon && c.echoed(&c.reader.Beacon) > n.echoed) {
		c.restart(n, from.Boot)
	}
	if from.Boot != n.boot || from.Counter <= n.counter {
		c.count(dropReplayed)
		return nil
	}
	n.counter = from.Counter
	return n
}

// ReceiveDatagram takes a datagram from the present link to a peer.
func (c *Core) ReceiveDatagram(now strategies.Instant, peer strategies.NodeID, body []byte) {
	c.now = now
	_, n := c.find(peer)
	if n == nil || !n.link.up {
		c.count(dropNotNeighbour)
		return
	}
	r := &c.reader
	if r.Reset(body) != nil {
		c.count(dropMalformed)
		return
	}
	delay := n.clock.delay(now, r.Clock, clockPeriod)
	if n.heard && delay <= staleAfter {
		n.heardAt = now // unicast is retried by the radio, so it outlasts beacons
	}
	for r.Next() {
		switch r.Type {
		case wire.FramePacket:
			c.receivePacket(n, &r.Packet, delay, false)
		case wire.FrameMessage:
			c.receiveMessage(n, r.Message)
		case wire.FrameAsk:
			c.receiveAsk(n, r.Ask)
		case wire.FrameConfirmation:
			c.receiveConfirmation(n, r.Confirmation)
		}
	}
	if r.Err() != nil {
		c.count(dropMalformed)
	}
}

// onceScope is the scope of [seen] for packets that a node takes only once.
const onceScope = 0

func (c *Core) receivePacket(from *neighbour, in *wire.Packet, delay time.Duration, flooded bool) {
	if c.revoked[in.Source] {
		c.count(dropRevoked)
		return
	}
	arrived := *in // the reader needs its own copy unchanged
	arrived.Hops = min(in.Hops, hopLimit) + 1
	arrived.Age += delay
	mine := c.isFor(in.Destination)
	c.noteTrail(in.Source, from.id, in.Seq, c.now.Add(-arrived.Age))

	// A resent copy has the same hop count. A packet that a broken route sends
	// back through this relay has a higher one, and must pass again.
	scope := arrived.Hops
	if mine || flooded {
		scope = onceScope
	}
	switch {
	case arrived.Age >= arrived.Lifetime:
		c.count(dropExpired)
	case !c.seen.add(c.now, in.Source, in.Seq, scope):
		c.count(dropDuplicate)
	case mine:
		c.deliver(&arrived, from.id)
	case arrived.Hops >= hopLimit:
		c.count(dropHopLimit)
	default:
		c.counters.relayed++
		p := c.pool.get(&arrived, c.now.Add(-arrived.Age))
		p.previousHop, p.foreign = from.id, from.strategy != c.strategy.tag
		c.forward(p)
	}
}

func (c *Core) isFor(destination nodeID) bool {
	return destination == c.config.Node || destination == strategies.AnyGateway && c.config.Gateway
}

func (c *Core) deliver(p *wire.Packet, previousHop nodeID) {
	c.counters.delivered++
	if previousHop != 0 {
		c.flows.meter(c.now, p, unlimited).via = c.config.Node
	}
	c.reportUse(strategies.Flow{Source: p.Source, Destination: c.config.Node, PreviousHop: previousHop}, 0)
	c.delivery = *p
	c.actions.Deliver(&c.delivery)
}
