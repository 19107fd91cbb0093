package core

import "time"

// A fleet that is switched on together, or whose gateway restarts, wants all its
// links to that gateway at once. No vehicle knows how many handshakes the channel
// holds, so the gateway says in its beacons that it will call, and dials them in turn.

const (
	// maxCalls is how many of those handshakes may be under way. Busy air gets one.
	maxCalls = 2
	// maxCallTime is how long one of them can keep the next waiting.
	maxCallTime = time.Second
	// maxCallWait bounds the wait for a call, as any member can claim to be a gateway.
	maxCallWait = 15 * time.Second
)

// calls is this node's part in them.
type calls struct {
	// calling is this gateway's [wire.Beacon.Calling].
	calling bool
	// caller is the gateway whose beacon last said so. This node waits for it until waitUntil.
	caller    *neighbour
	waitUntil instant
}

// unlinked reports whether n wants a link to this gateway and has not failed to get one.
// It gives up on a node that goes on not hearing us.
func (n *neighbour) unlinked() bool {
	return n.heard && !n.link.up && !n.link.failed && (n.outbound > 0 || n.samples < qualityWindow/2)
}

// callCrowd keeps a gateway's calls going.
func (c *Core) callCrowd() {
	if !c.config.Gateway {
		return
	}
	waiting, room := 0, maxCalls
	if c.busy() > 0 {
		room = 1
	}
	for _, n := range c.neighbours {
		if n.unlinked() {
			waiting++
		}
		if l := &n.link; l.dialling && !c.reached(l.dialledAt.Add(min(c.handshakeTime(), maxCallTime))) {
			room--
		}
	}
	was := c.calls.calling
	if c.calls.calling = waiting > smallCrowd || was && waiting > 0; !c.calls.calling {
		if was {
			c.beaconSoon()
		}
		return
	}
	for _, n := range c.neighbours {
		if room > 0 && n.unlinked() && n.proven && !n.link.dialling {
			room--
			c.dial(n)
		}
	}
}

// noteCalling takes the word of a neighbour's beacon.
func (c *Core) noteCalling(n *neighbour, calling bool) {
	switch k := &c.calls; {
	case !calling && k.caller == n:
		k.caller = nil
	case calling && (k.waitUntil == 0 || c.now.Sub(k.waitUntil) >= maxCallWait): // it dials for as long as it has waited
		k.caller, k.waitUntil = n, c.now.Add(maxCallWait)
	case calling:
		k.caller = n
	}
}

// awaitsCall reports whether this node must leave the air to a gateway's calls.
// A way round by a neighbour that was called earlier would cost a second handshake.
func (c *Core) awaitsCall() bool {
	g := c.calls.caller
	return g != nil && c.now < c.calls.waitUntil && g.heard && !g.link.up && (c.uplink == nil || !c.uplink.link.up)
}
