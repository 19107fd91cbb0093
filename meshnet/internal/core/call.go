package core

// A fleet that is switched on together, or whose gateway restarts, wants all its
// links to that gateway at once. No vehicle knows how many handshakes the channel
// holds, so the gateway says in its beacons that it will call, and dials them in turn.

// maxCalls is how many of those handshakes may be under way. Busy air gets one.
const maxCalls = 2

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
	was := c.calling
	if c.calling = waiting > smallCrowd || was && waiting > 0; !c.calling {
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

// awaitsCall reports whether this node must leave the air to a gateway's calls.
// A way round by a neighbour that was called earlier would cost a second handshake.
func (c *Core) awaitsCall() bool {
	g := c.caller
	return g != nil && g.heard && g.calls && !g.link.up && (c.uplink == nil || !c.uplink.link.up)
}
