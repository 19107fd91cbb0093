package meshnet

import (
	"errors"
	"net"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

// ErrNoMedium is what a Conn returns for [Config.Broadcast] while its network is
// away. The node counts that, and leaves the telling to the Conn.
var ErrNoMedium = errors.New("the network is not there")

type broadcast struct {
	from wire.Origin
	body []byte
}

func (n *Node) sendBroadcasts() {
	send := func(sealed []byte, to caller) {
		if sealed[0] &^= wire.FlagShared; to.shared {
			sealed[0] |= wire.FlagShared
		}
		if _, err := n.config.Conn.WriteTo(sealed, to.address); err != nil {
			n.drops.sendFailed.Add(1)
			if !errors.Is(err, ErrNoMedium) && to.heard.IsZero() { // a caller that has left is no fault
				n.warnings.unsent.log(n, "cannot send beacons; check the network and the peer's address", "error", err)
			}
		}
	}
	ration := newSilentRation()
	for {
		select {
		case <-n.ctx.Done():
			return
		case b := <-n.broadcasts:
			sealed := n.sealer.Load().Seal(b.from, b.body)
			if all := n.config.Broadcast; all != nil {
				send(sealed, caller{address: all, shared: true})
			}
			for _, to := range n.audience(ration) {
				send(sealed, to)
			}
		}
	}
}

// receiveBroadcast runs on the socket's reader, and takes the lock only for what
// a member has sealed.
func (n *Node) receiveBroadcast(sealed []byte, address net.Addr) {
	sender := caller{address: address, heard: time.Now()}
	if len(sealed) > 0 && sealed[0]&wire.FlagShared != 0 {
		sealed[0], sender.shared = sealed[0]&^wire.FlagShared, true
	}
	from, body, err := n.sealer.Load().Open(sealed)
	own := from.Node == n.config.Identity.Member().Node
	switch {
	case errors.Is(err, wire.ErrForeign):
		n.drops.foreign.Add(1)
		n.warnings.foreign.log(n, "ignoring a sender from outside the fleet; if it is yours, give it an identity of this fleet", "address", address)
	case own && from.Boot == n.boot: // the system hands our broadcasts back
	case sender.shared && n.reach(address) == Elsewhere:
		n.drops.otherNetwork.Add(1)
	case n.config.Identity.Revoked(from.Node):
		n.drops.revoked.Add(1)
		n.warnings.revoked.log(n, "ignoring a revoked node", "node", from.Node, "address", address)
	case err != nil:
		n.drops.otherKey.Add(1)
		n.meetStray(from, sender, errors.Is(err, wire.ErrNewerKey))
	default:
		if own {
			n.warnings.twin.log(n, "another node uses this identity, or replays this one; give each node its own", "address", address)
		}
		now := n.lock()
		defer n.unlock(now)
		if n.core.ReceiveBroadcast(now, from, body) {
			n.addresses[from.Node] = sender.after(n.addresses[from.Node])
			n.doorman.expect(address, n.core.Proven(from.Node))
		}
	}
}
