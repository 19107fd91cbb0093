package sim

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/driver"
	"github.com/mavmesh/mavmesh/sitl/internal/quicmodel"
	"github.com/mavmesh/mavmesh/sitl/internal/wifi"
	"github.com/mavmesh/mavmesh/strategies"
)

// A cargo is a QUIC packet or, if that is nil, a broadcast.
type cargo struct {
	packet *quicmodel.Packet
	origin driver.Origin
	body   []byte
}

type frame = wifi.Frame[cargo]

// sealBytes is what sealing adds to a broadcast, less its counter.
var sealBytes = len(driver.NewSealer([32]byte{}).Seal(driver.Origin{}, nil)) - 1

func (n *node) transmit(to, size int, c cargo) {
	if n.state == running {
		n.world.meter.sentBytes += int64(size)
		n.world.medium.Send(&frame{From: n.index, To: to, Bytes: size, Payload: c})
	}
}

func (n *node) receive(f *frame) {
	if c := &f.Payload; c.packet != nil {
		quicmodel.Receive((*host)(n), f.From, c.packet)
	} else {
		n.core.ReceiveBroadcast(n.now(), c.origin, c.body)
		n.settle()
	}
}

// actions is a node as its core sees it.
type actions node

func (a *actions) Broadcast(from driver.Origin, body []byte) {
	var counter [binary.MaxVarintLen64]byte
	size := sealBytes + binary.PutUvarint(counter[:], from.Counter) + len(body)
	(*node)(a).transmit(wifi.Broadcast, size, cargo{origin: from, body: bytes.Clone(body)})
}

func (a *actions) Dial(peer strategies.NodeID, _ driver.Boot) {
	a.dials[quicmodel.Dial(&a.world.clock, (*host)(a), int(peer)-1)] = true
}

func (a *actions) Hangup(peer strategies.NodeID) {
	if link := a.links[peer]; link != nil {
		delete(a.links, peer)
		link.Close()
	}
}

func (*actions) Forget(strategies.NodeID) {}

func (a *actions) DatagramDue(peer strategies.NodeID) { a.due = append(a.due, peer) }

func (a *actions) Deliver(p *driver.Packet) {
	a.world.ledger.Arrive(a.world.clock.Now(), a.index+1, int(p.Hops), p.Payload)
}

func (a *actions) StepDue() { a.stepDue = true }

// host is a node as its connections see it. They outlive its battery, unheard.
type host node

func (h *host) Transmit(c *quicmodel.Conn, p *quicmodel.Packet) {
	(*node)(h).transmit(c.Peer, p.Bytes, cargo{packet: p})
}

func (h *host) RepeatGap() time.Duration { return h.core.RepeatGap((*node)(h).now()) }

func (h *host) Opened(c *quicmodel.Conn) {
	n, peer := (*node)(h), idOf(c.Peer)
	if n.core.LinkUp(n.now(), peer, bootOf(c.Peer), n.world.nodes[c.Peer].gateway, n.dials[c]) {
		n.links[peer], n.due = c, append(n.due, peer)
	} else {
		c.Close()
	}
	delete(n.dials, c)
	n.settle()
}

func (h *host) Closed(c *quicmodel.Conn) {
	n, peer := (*node)(h), idOf(c.Peer)
	switch {
	case n.state != running:
		return
	case n.dials[c]:
		delete(n.dials, c)
		n.core.DialFailed(n.now(), peer)
	case n.links[peer] == c:
		delete(n.links, peer)
		n.core.LinkDown(n.now(), peer)
	}
	n.settle()
}

func (h *host) NextDatagram(c *quicmodel.Conn) []byte {
	n := (*node)(h)
	if n.state != running {
		return nil
	}
	body := n.core.NextDatagram(n.now(), idOf(c.Peer), nil)
	n.settle()
	return body
}

func (h *host) ReceiveDatagram(c *quicmodel.Conn, body []byte) {
	n := (*node)(h)
	n.core.ReceiveDatagram(n.now(), idOf(c.Peer), body)
	n.settle()
}

func (h *host) Acknowledged(c *quicmodel.Conn, datagram int) {
	n := (*node)(h)
	n.core.Acknowledged(n.now(), idOf(c.Peer), driver.DatagramNumber(datagram))
	n.settle()
}

func (h *host) Measured(c *quicmodel.Conn, bytes int, trip time.Duration) {
	n := (*node)(h)
	n.core.Measured(n.now(), idOf(c.Peer), bytes, trip)
	n.settle()
}
