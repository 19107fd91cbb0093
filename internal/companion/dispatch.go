package companion

import (
	"time"

	"github.com/mavmesh/mavmesh/internal/channel"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/internal/transfer"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

// Handle names, before Run, who takes the reports that reach a gateway. It is
// called from more than one goroutine.
func (c *Companion) Handle(handle func(meshnet.Delivery)) { c.handle = handle }

func (c *Companion) dispatchControl(d meshnet.Delivery) {
	if channel.Owns(d.Payload) || report.IsCopy(d.Payload) || transfer.IsBatch(d.Payload) || transfer.IsAck(d.Payload) {
		c.dispatch(d)
	} else {
		c.offer(c.swapper.inbox, d)
	}
}

func (c *Companion) dispatch(d meshnet.Delivery) {
	isAck := transfer.IsAck(d.Payload)
	if !isAck && !channel.Owns(d.Payload) {
		c.handle(d)
		return
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if !isAck {
		c.channels.Receive(time.Now(), d)
	} else if !c.transfers.Receive(time.Now(), d) {
		c.malformed.Add(1)
	}
}

// offer never waits for a reader, which may itself be waiting for the disk.
func (c *Companion) offer(reader chan<- meshnet.Delivery, d meshnet.Delivery) {
	select {
	case reader <- d:
	default:
		c.unread.Add(1)
	}
}

// sendOrCount sends a packet, and counts it as unsendable if the mesh refuses it.
func (c *Companion) sendOrCount(packet meshnet.Packet) {
	if c.mesh.Send(packet) != nil {
		c.unsendable.Add(1)
	}
}

// Tell sends a message that only the given node can read, and that it knows to be ours.
func (c *Companion) Tell(node strategies.NodeID, way channel.Way, m channel.Message) error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.channels.Send(time.Now(), node, way, m)
}

// SendReceipt tells a vehicle which of its records this gateway has stored.
func (c *Companion) SendReceipt(receipt meshnet.Packet) {
	m := channel.Message{Topic: channel.Receipts, Body: receipt.Payload, Deadline: time.Now().Add(receipt.Lifetime)}
	if c.Tell(receipt.Destination, channel.Way{Class: receipt.Class, Back: true}, m) != nil {
		c.unsendable.Add(1)
	}
}

// postOffice is the Companion as its channels see it, under the mutex.
type postOffice Companion

func (p *postOffice) Send(packet meshnet.Packet) { (*Companion)(p).sendOrCount(packet) }

func (p *postOffice) Deliver(now time.Time, letter channel.Letter) {
	c, from := (*Companion)(p), letter.From.Node
	if letter.Topic != channel.Peers && letter.From.Role != identity.Gateway {
		c.impostors.Add(1)
		return
	}
	switch letter.Topic {
	case channel.Receipts:
		c.transfers.SetHome(gatewayOf(letter))
		c.offer(c.receipts, meshnet.Delivery{Source: from, Sent: letter.Sent, Payload: letter.Body})
		return
	case channel.Watches:
		c.uplink.watchers.add(now, from)
		return
	}
	switch frame, err := mavlink.ParseFrame(letter.Body); {
	case err != nil:
		c.malformed.Add(1)
	case letter.Topic == channel.Peers:
		c.board.FromPeer(now, from, frame, letter.Deadline)
	default:
		c.uplink.overhear(now, frame)
		c.fromGround(now, letter, frame)
	}
}
