package companion

import (
	"time"

	"github.com/mavmesh/mavmesh/internal/aboard"
	"github.com/mavmesh/mavmesh/internal/channel"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/internal/transfer"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

// toGround sends a frame from aboard, as part of a transfer if it is one.
func (c *Companion) toGround(now time.Time, f mavlink.Frame) {
	if system := c.uplink.system(); system == 0 || f.System() != system || !c.transfers.Offer(now, f) {
		c.uplink.offer(now, f)
	}
}

// fromGround shows the transfers only the frames that the board will pass.
func (c *Companion) fromGround(now time.Time, letter channel.Letter, f mavlink.Frame) {
	if system := f.Target().System; now.Before(letter.Deadline) && (system == 0 || system == c.uplink.system()) {
		if f = c.transfers.FromGround(now, gatewayOf(letter), f); f == nil {
			return
		}
	}
	c.board.FromGround(now, letter.From.Node, f, letter.Deadline)
}

func gatewayOf(letter channel.Letter) transfer.Gateway {
	return transfer.Gateway{Node: letter.From.Node, Batches: letter.Version >= channel.TakesBatches}
}

// transferHost is the Companion as its transfers see it, under the mutex.
type transferHost Companion

func (h *transferHost) Send(p meshnet.Packet) {
	// A strategy need not know the way to any gateway but the best.
	p.Control = h.uplink.watchers.has(time.Now(), p.Destination)
	(*Companion)(h).sendOrCount(p)
}

func (h *transferHost) SendSingle(now time.Time, f mavlink.Frame) {
	p := meshnet.Packet{Destination: strategies.AnyGateway, Class: meshnet.Bulk, Confirm: true, Lifetime: transfer.Lifetime, Payload: report.AppendFrame(nil, f)}
	(*Companion)(h).sendOrCount(p)
	h.uplink.watchers.copies(now, p, func(p meshnet.Packet) {
		p.Payload = report.AppendCopy(nil, f)
		(*Companion)(h).sendOrCount(p)
	})
}

func (h *transferHost) Queued() int { return h.mesh.Status().Queued }

func (h *transferHost) Request(now time.Time, gateway strategies.NodeID, f mavlink.Frame) {
	h.board.FromGround(now, gateway, f, now.Add(aboard.Lifetime))
}
