package core

import "time"

const (
	handshakeBytes = 6500 // with the overhead of its seven frames
	// A crowd's handshakes may take busyDialAir of busy air. One node may make dialBurst at once.
	busyDialAir            = 0.1
	dialBurst              = 3
	minDialGap, maxDialGap = 25 * time.Millisecond, 5 * time.Second
	// On busy air a dial waits for its turn. Each neighbour lengthens a turn by crowdTurn.
	crowdTurn, jammedTurn = 250 * time.Microsecond, 500 * time.Millisecond
	maxTurns              = time.Minute
	// turnMemory is how long a turn is kept for a link that nothing asks for.
	turnMemory = 3 * time.Second
)

// dials is what this node's handshakes have cost.
type dials struct {
	// debt counts those that were not yet paid for at debtAt.
	debt   float64
	debtAt instant
}

// A dialTurn is a link's place among those that a crowd may want.
type dialTurn struct {
	drawn bool
	// left is the share of all the turns that was still ahead of it at askedAt.
	left    float64
	askedAt instant
}

// connect starts a handshake if it is that link's turn, unless there is a link or one is under way.
func (c *Core) connect(n *neighbour) {
	if l := &n.link; l.up || l.dialling || !c.reached(l.redialAt) {
		return
	}
	wait := handshakePatience
	if !c.awaitsCall() {
		if wait = c.turnWait(&n.link.turn); wait == 0 && !n.claimsGateway {
			wait = c.payForDial(n.link.failed)
		}
	}
	if wait == 0 {
		c.dial(n)
	} else {
		c.wakeBy(c.now.Add(min(wait, handshakePatience))) // it ends sooner if the air clears
	}
}

func (c *Core) dial(n *neighbour) {
	n.link.dialling, n.link.dialledAt, n.link.turn = true, c.now, dialTurn{}
	c.wakeBy(c.now.Add(handshakePatience))
	c.actions.Dial(n.id, n.boot)
}

// turnWait returns the time until a turn. What makes one node want a link often makes
// the whole crowd want one, so each draws a place in a time that has room for all.
// It counts down as a radio's back-off does, or all would dial once the air clears.
func (c *Core) turnWait(t *dialTurn) time.Duration {
	each := scale(2*c.recentDelay()+crowdTurn*time.Duration(c.load.crowd), c.dialPressure())
	if c.jammed() {
		each = max(each, jammedTurn)
	}
	all := min(each*time.Duration(max(c.load.crowd-smallCrowd, 0)), maxTurns)
	if waited := c.now.Sub(t.askedAt); t.drawn && waited <= turnMemory {
		t.left = max(t.left-float64(waited)/float64(max(all, 1)), 0)
	} else {
		t.drawn, t.left = true, c.random.Float64()
	}
	t.askedAt = c.now
	return scale(all, t.left).Truncate(time.Millisecond)
}

// payForDial takes one handshake from this node's ration, or returns how long that has to wait.
func (c *Core) payForDial(optional bool) time.Duration {
	d, burst := &c.dials, float64(dialBurst)
	if optional {
		burst = 1
	}
	gap := clamp(scale(c.airTime(handshakeBytes*(c.load.crowd+1)), c.dialPressure()/busyDialAir), minDialGap, maxDialGap)
	d.debt, d.debtAt = max(d.debt-float64(c.now.Sub(d.debtAt))/float64(gap), 0), c.now
	if excess := d.debt + 1 - burst; excess > 0 {
		return scale(gap, excess) + time.Millisecond
	}
	d.debt++
	return 0
}

// dialPressure is like busy, but where little is sent it ends with the waits.
// Packets depend on a handshake, so it must not wait out the memory of a burst.
func (c *Core) dialPressure() float64 {
	return max(c.load.busyAt(c.delay()), c.busy()*c.load.inUse())
}

// handshakeTime is how long one may take before the link counts as failed.
func (c *Core) handshakeTime() time.Duration {
	return handshakePatience + 4*c.patience() + scale(c.airTime(handshakeBytes), 2*c.busy())
}

// reconsider lets the packets that wait for a handshake's turn take another way, if there now is one.
func (c *Core) reconsider(n *neighbour) {
	if n.hop.queue.length == 0 || n.link.up || n.link.dialling {
		return
	}
	var waiting list
	for p := range n.hop.queue.all() {
		if p.message == 0 && c.reached(p.queuedAt.Add(handshakePatience)) {
			n.hop.queue.remove(p)
			waiting.insert(p, nil)
		}
	}
	for p := waiting.pop(); p != nil; p = waiting.pop() {
		c.forward(p)
	}
}
