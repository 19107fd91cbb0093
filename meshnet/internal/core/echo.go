package core

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

// A seal shows that a member sent a beacon, but not when. So a neighbour counts
// only once it is proven live: its beacon has echoed a recent broadcast of ours,
// which no recording can. That needs neither a clock nor a handshake.

// echoWindow is how many of our latest broadcasts an echo may name. A stray one
// falls in it by a chance of one in four million.
const echoWindow = 1024

// echoPeriod outlasts the silence after which a neighbour stops echoing. An echo
// counts for one to two of these, so that one that was held back proves nothing.
const echoPeriod = 3 * time.Second

// echoFloor holds our broadcast counter as it was when the last two periods began.
type echoFloor struct {
	young, old uint64
	rotateAt   instant
}

func (f *echoFloor) advance(now instant, counter uint64) {
	if now >= f.rotateAt {
		f.old, f.young, f.rotateAt = f.young, counter, now.Add(echoPeriod)
	}
}

func echoToken(boot wire.Boot, counter uint64) uint32 { return uint32(boot) + uint32(counter) }

// echoed returns the counter of the recent broadcast of ours that a beacon
// echoes, or zero.
func (c *Core) echoed(b *wire.Beacon) uint64 {
	for _, echo := range b.Echoes {
		behind := uint64(echoToken(c.config.Boot, c.air.counter) - echo.Token)
		if echo.Node == c.config.Node && behind < min(echoWindow, c.air.counter-c.air.echoFloor.old) {
			return c.air.counter - behind
		}
	}
	return 0
}

// Proven reports whether a node is a neighbour that is no recording.
func (c *Core) Proven(id nodeID) bool {
	_, n := c.find(id)
	return n != nil && n.proven
}

// listEchoes answers the neighbours that may lack proof of this run. It starts at
// a random one, so that those that never hear us cannot take every place. Gateways come first.
func (c *Core) listEchoes(b *wire.Beacon) {
	b.Echoes = b.Echoes[:0]
	start := c.random.IntN(len(c.neighbours) + 1)
	for _, gateways := range [...]bool{true, false} {
		for i := range c.neighbours {
			n := c.neighbours[(start+i)%len(c.neighbours)]
			if n.claimsGateway == gateways && n.heard && (!n.proven || !n.hasProof) && len(b.Echoes) < wire.MaxEchoes {
				b.Echoes = append(b.Echoes, wire.Echo{Node: n.id, Token: echoToken(n.boot, n.counter)})
			}
		}
	}
}
