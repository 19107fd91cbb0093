package meshnet

import (
	"maps"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	// answerTime is how long QUIC may take to answer a handshake's packet, signatures included.
	answerTime = 50 * time.Millisecond
	// handshakeMemory outlasts any gap between repeats.
	handshakeMemory = 2 * time.Second
)

// repeats tells which of a handshake's packets QUIC sends only because a timer ran
// out: those that follow no packet from the peer. quic-go lets nobody set its timers.
type repeats struct {
	mutex sync.Mutex
	peers map[netip.AddrPort]exchange
}

type exchange struct{ heardAt, sentAt time.Time }

func isHandshake(first byte) bool { return first&0x80 != 0 } // a long header

// isBarePing reports whether a QUIC packet is a probe that carries nothing. It is the
// only kind as short as its header, the four bytes that RFC 9001 asks for, and the cipher's tag.
func isBarePing(b []byte) bool {
	const flags, connectionID, least, tag = 1, 4, 4, 16
	return len(b) == flags+connectionID+least+tag
}

func (r *repeats) heard(first byte, from net.Addr) {
	if isHandshake(first) {
		r.update(from, func(e *exchange) { e.heardAt = time.Now() })
	}
}

// tooSoon notes a handshake's packet, unless it is a repeat within gap of the last.
func (r *repeats) tooSoon(to net.Addr, gap time.Duration) (is bool) {
	r.update(to, func(e *exchange) {
		if is = time.Since(e.heardAt) > answerTime && e.sentAt.After(e.heardAt) && time.Since(e.sentAt) < gap; !is {
			e.sentAt = time.Now()
		}
	})
	return is
}

func (r *repeats) update(peer net.Addr, change func(*exchange)) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.peers == nil {
		r.peers = map[netip.AddrPort]exchange{}
	}
	e, known := r.peers[keyOf(peer)]
	if !known && len(r.peers) == maxHandshakes {
		maps.DeleteFunc(r.peers, func(_ netip.AddrPort, e exchange) bool { return time.Since(e.sentAt) > handshakeMemory })
	}
	if change(&e); known || len(r.peers) < maxHandshakes {
		r.peers[keyOf(peer)] = e
	}
}

// withholds reports whether the air is too busy for a packet of QUIC's, which then takes it for lost.
func (n *Node) withholds(packet []byte, to net.Addr) bool {
	handshake := isHandshake(packet[0])
	if !handshake && !isBarePing(packet) {
		return false
	}
	now := n.lock()
	gap := n.core.RepeatGap(now)
	n.unlock(now)
	if handshake && !n.repeats.tooSoon(to, gap) || gap == 0 {
		return false
	}
	n.drops.withheld.Add(1)
	return true
}
