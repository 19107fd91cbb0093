package meshnet

import (
	"context"
	"fmt"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/meshnet/internal/core"
	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// A link is the QUIC connection to one neighbour. It has goroutines of its own,
// because sending on a dead connection blocks.
type link struct {
	peer   strategies.NodeID
	boot   wire.Boot
	conn   *quic.Conn
	push   push
	due    chan struct{}
	hangUp context.CancelFunc
}

func (n *Node) accept(listener *quic.Listener) {
	for {
		conn, err := listener.Accept(n.ctx)
		if err != nil {
			n.cancel(fmt.Errorf("the mesh socket failed: %w", err))
			return
		}
		state := conn.ConnectionState().TLS
		if state.NegotiatedProtocol == wire.KeyringALPN {
			n.workers.Go(func() { _ = n.trade(conn, false) }) // the dialler tries again
			continue
		}
		endHandshake(conn)
		boot, _ := n.diallerBoot(state.ServerName) // the handshake checked it
		n.workers.Go(func() { n.runLink(conn, boot, false) })
	}
}

func (n *Node) dial(peer strategies.NodeID, boot wire.Boot) {
	now := n.lock()
	address := n.addresses[peer].address
	n.unlock(now)

	// A dialler hears of a refusal only after its handshake, and would log a link each time.
	if id := n.config.Identity; address != nil && !id.Revoked(id.Member().Node) {
		conn, err := n.transport.Dial(n.ctx, address, n.diallerTLS(peer, boot), quicConfig())
		if err == nil {
			n.runLink(conn, boot, true)
			return
		}
		n.config.Log.Debug("no link", "peer", peer, "error", err)
	}
	now = n.lock()
	defer n.unlock(now)
	n.core.DialFailed(now, peer)
}

// runLink serves a connection until it closes, is replaced or is hung up.
func (n *Node) runLink(conn *quic.Conn, boot wire.Boot, dialled bool) {
	defer conn.CloseWithError(0, "")
	member, err := n.memberOf(conn.ConnectionState().TLS)
	if err != nil {
		return
	}
	ctx, hangUp := context.WithCancel(n.ctx)
	defer hangUp()
	l := &link{peer: member.Node, boot: boot, conn: conn, due: make(chan struct{}, 1), hangUp: hangUp}

	watchAcks(conn, func(datagram core.DatagramNumber) {
		now := n.lock()
		defer n.unlock(now)
		if n.links[l.peer] == l {
			n.core.Acknowledged(now, l.peer, datagram)
		}
	}, func(bytes int, trip time.Duration) {
		now := n.lock()
		defer n.unlock(now)
		if n.links[l.peer] == l {
			n.core.Measured(now, l.peer, bytes, trip)
		}
	})

	now := n.lock()
	kept := n.core.LinkUp(now, l.peer, boot, member.Role == identity.Gateway, dialled)
	if kept {
		n.links[l.peer] = l
	}
	if n.unlock(now); !kept {
		return
	}
	n.config.Log.Info("link up", "peer", l.peer, "address", conn.RemoteAddr())

	n.workers.Go(func() { n.sendDatagrams(ctx, l) })
	err = n.receiveDatagrams(ctx, l)

	now = n.lock()
	if n.links[l.peer] == l {
		delete(n.links, l.peer)
		n.core.LinkDown(now, l.peer)
	}
	n.unlock(now)
	n.warnIfRefused(l.peer, context.Cause(conn.Context()))
	n.config.Log.Debug("link closed", "peer", l.peer, "cause", err)
}

func (n *Node) receiveDatagrams(ctx context.Context, l *link) error {
	for {
		body, err := l.conn.ReceiveDatagram(ctx)
		if err != nil {
			return err
		}
		now := n.lock()
		if n.links[l.peer] == l {
			n.core.ReceiveDatagram(now, l.peer, body)
		}
		n.unlock(now)
	}
}

func (n *Node) sendDatagrams(ctx context.Context, l *link) {
	defer l.hangUp()
	buffer := make([]byte, 0, wire.MaxBody)
	for {
		var body []byte
		now := n.lock()
		if n.links[l.peer] == l {
			body = n.core.NextDatagram(now, l.peer, buffer)
		}
		n.unlock(now)

		if body == nil {
			select {
			case <-ctx.Done():
				return
			case <-l.due:
			}
		} else if l.conn.SendDatagram(body) != nil {
			n.drops.sendFailed.Add(1)
			return
		}
	}
}
