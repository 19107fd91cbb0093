package core

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// A link is the state of the QUIC connection to a neighbour.
//
// It is made when a route first needs it. A handshake costs 5 kB of air, and in
// a dense swarm one with every passing neighbour would choke the channel.
type link struct {
	up      bool
	upAt    instant
	gateway bool // from the certificate
	// byLower tells that the lower id of the pair dialled it.
	byLower bool

	dialling  bool
	dialledAt instant
	// failed keeps routes off a neighbour whose handshake is slow or whose link
	// broke, until a new one succeeds. Those are tried from redialAt on.
	failed      bool
	redialAt    instant
	redialDelay time.Duration
	bulk        bulkLoss
	turn        dialTurn
}

// reviewLink reports whether a neighbour that hears us has a link, or can be
// expected to get one at once.
func (c *Core) reviewLink(n *neighbour) bool {
	l := &n.link
	if l.up {
		return true
	}
	if l.dialling && c.reached(l.dialledAt.Add(c.handshakeTime())) {
		if l.failed = true; c.busy() == 0 { // or it is the air that is slow
			l.bulk.doubt()
		}
	}
	// Only its certificate can bear out a claim to be a gateway.
	if l.failed || n.claimsGateway {
		c.connect(n)
		return false
	}
	if n.hop.queue.length > 0 {
		c.connect(n) // its turn may have come
	}
	return true
}

// LinkUp reports a finished handshake, which vouches for all of the arguments.
// If it returns true the link replaces any other to that peer, and the driver must
// ask it for datagrams. Otherwise the driver must close it:
// when both ends dial at once, both keep the lower id's.
func (c *Core) LinkUp(now strategies.Instant, peer strategies.NodeID, boot wire.Boot, gateway, dialled bool) bool {
	c.now = now
	n := c.admit(peer)
	if n == nil {
		return false
	}
	l, byLower := &n.link, dialled == (c.config.Node < peer)
	if dialled {
		l.dialling = false
	}
	if l.up && n.boot == boot && l.byLower && !byLower && now.Sub(l.upAt) < crossedDialTime {
		return false
	}
	if n.boot != boot {
		c.restart(n, boot)
		c.beaconSoon()
	} else if l.up {
		c.actions.Hangup(peer)
	}

	// What waits in the queue stays, and what an old link left unconfirmed goes again.
	old, dialledAt := n.hop, l.dialledAt
	n.hop = hop{queue: old.queue, windows: newWindows()}
	n.link = link{up: true, upAt: now, gateway: gateway, byLower: byLower, dialling: l.dialling, redialDelay: l.redialDelay, bulk: l.bulk}
	if took := now.Sub(dialledAt); dialled && took > firstTimeout {
		n.hop.roundTrip.guess = min(took, maxTimeout/2)
	}
	if n.base.quickest().trip == 0 && (gateway || c.config.Gateway) {
		n.hop.probeBytes = minProbeBytes // to time the link before any load comes
	}
	n.proven = true
	if n.heard && n.outbound == 0 {
		n.outbound = n.inbound(now) // it hears us, though a crowd may keep its beacons from saying so for long
	}
	if c.review(n); n.suspect() {
		c.evacuate(n)
	}
	for ; old.oldest != old.unused; old.oldest++ {
		c.resend(n, &old.flight(old.oldest).packets)
	}
	c.notifyRouters(now.Add(newsDelay))
	c.releaseHeld()
	c.callCrowd()
	return true
}

// LinkDown reports that the link to a peer has closed.
func (c *Core) LinkDown(now strategies.Instant, peer strategies.NodeID) {
	c.now = now
	if _, n := c.find(peer); n != nil && n.link.up {
		c.loseLink(n)
	}
}

// DialFailed reports that a Dial came to nothing.
func (c *Core) DialFailed(now strategies.Instant, peer strategies.NodeID) {
	c.now = now
	if _, n := c.find(peer); n != nil {
		if n.link.dialling = false; !n.link.up {
			c.failLink(n)
		}
	}
}

func (c *Core) hangUp(n *neighbour) {
	if n.link.up {
		c.actions.Hangup(n.id)
		c.loseLink(n)
	}
}

func (c *Core) loseLink(n *neighbour) {
	if n.link.up = false; c.now.Sub(n.link.upAt) > maxRedialDelay {
		n.link.redialDelay = 0 // it did not die young
	}
	c.failLink(n)
}

func (c *Core) failLink(n *neighbour) {
	l := &n.link
	l.failed, l.redialAt = true, c.now.Add(l.redialDelay)
	l.redialDelay = min(max(2*l.redialDelay, minRedialDelay), maxRedialDelay)
	c.review(n)
}

// forgive gives a neighbour that has left, or restarted, a clean slate.
func (l *link) forgive() {
	l.failed, l.redialAt, l.redialDelay, l.bulk, l.turn = false, 0, 0, bulkLoss{}, dialTurn{}
}
