package meshnet

import (
	"net"
	"net/netip"
	"time"
)

const (
	// answerFor is how long a node that we do not list gets our broadcasts after its last.
	answerFor = 10 * time.Second
	maxStrays = 64

	// A node is silent after silentGaps of its recent gaps between broadcasts. The
	// least allows for a node that begins to beacon as slowly as busy air asks.
	silentGaps = 4
	minSilence = 5 * time.Second
	maxSilence = 17 * time.Second
)

// A Reach says how a sender stands to [Config.Broadcast].
type Reach uint8

const (
	// Elsewhere is on another network, whose broadcasts are not for this node.
	Elsewhere Reach = iota
	// Beside is on the same network, but out of reach of the broadcast address.
	Beside
	// Reached hears what goes to the broadcast address.
	Reached
)

func (n *Node) reach(sender net.Addr) Reach {
	switch {
	case n.config.Broadcast == nil:
		return Elsewhere
	case n.config.Reach == nil:
		return Reached
	}
	return n.config.Reach(sender)
}

// A caller is where a node's latest broadcast came from, and how.
type caller struct {
	address net.Addr
	heard   time.Time
	// gap is the longest of the recent waits for its broadcasts.
	gap time.Duration
	// shared is the packet's [wire.FlagShared].
	shared bool
}

// after returns c with the gap since the node's last broadcast.
func (c caller) after(last caller) caller {
	if !last.heard.IsZero() {
		c.gap = max(min(c.heard.Sub(last.heard), maxSilence), last.gap-last.gap/8)
	}
	return c
}

func (c caller) silent(now time.Time) bool {
	return now.Sub(c.heard) >= min(max(silentGaps*c.gap, minSilence), maxSilence)
}

// noteStray keeps, under the lock, a caller that has another key than ours. One
// of the two has to hear the other, to fetch the newer. It gets only our next
// broadcast, so that a recording cannot multiply itself.
func (n *Node) noteStray(c caller) {
	if len(n.strays) < maxStrays {
		n.strays[keyOf(c.address)] = c
	}
}

// audience returns who gets a copy of its own of a broadcast: the peers, and
// the callers that the broadcast address may not reach. Silent ones share a ration.
func (n *Node) audience(ration *silentRation) map[netip.AddrPort]caller {
	now := time.Now()
	audience, live := map[netip.AddrPort]caller{}, map[netip.AddrPort]bool{}
	answer := func(c caller) {
		key, silent := keyOf(c.address), c.silent(now)
		if !silent {
			live[key] = true
		}
		if (!silent || now.Sub(c.heard) < answerFor) && (!c.shared || n.reach(c.address) == Beside) {
			audience[key] = c
		}
	}
	locked := n.lock()
	for _, c := range n.strays {
		answer(c)
	}
	clear(n.strays)
	for _, c := range n.addresses {
		answer(c)
	}
	n.unlock(locked)
	for _, peer := range n.config.Peers {
		audience[keyOf(peer)] = caller{address: peer}
	}

	var silent []netip.AddrPort
	for key := range audience {
		if !live[key] {
			silent = append(silent, key)
		}
	}
	for _, key := range ration.withhold(now, silent) {
		delete(audience, key)
		n.drops.socketBusy.Add(1)
	}
	return audience
}
