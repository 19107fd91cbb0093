package endpoint

import (
	"net"
	"net/netip"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/rawio"
)

// A udpSocket serves udpin, udpout and udpbcast. It is never connected, so an
// ICMP refusal from a peer that is not up yet costs nothing.
type udpSocket struct {
	*Endpoint
	conn    *rawio.UDP
	target  netip.AddrPort // of udpout and udpbcast
	sources map[netip.AddrPort]*source

	targetPeer   Peer
	removeTarget func() // nil while nothing is sent to target
}

// A source is an address that datagrams come from.
type source struct {
	inlet
	lastFrame  time.Time // zero while it has sent only noise
	removePeer func()    // nil while nothing is sent to it
}

func (e *Endpoint) listenUDP() (session, error) {
	conn, err := net.ListenPacket("udp", e.spec.address)
	if err != nil {
		return nil, err
	}
	e.local = conn.LocalAddr()
	return e.serveUDP(conn.(*net.UDPConn), netip.AddrPort{})
}

func (e *Endpoint) dialUDP() (session, error) {
	target, err := resolve(e.ctx, e.spec.address)
	if err != nil {
		return nil, err
	}
	var local net.UDPAddr
	switch ip := target.Addr(); {
	case ip.IsLoopback() && ip.Is4():
		local.IP = net.IPv4(127, 0, 0, 1)
	case ip.IsLoopback():
		local.IP = net.IPv6loopback
	}
	network := "udp6"
	if target.Addr().Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, &local)
	if err != nil {
		return nil, err
	}
	return e.serveUDP(conn, target)
}

func (e *Endpoint) serveUDP(plain *net.UDPConn, target netip.AddrPort) (session, error) {
	conn, err := rawio.WrapUDP(plain, 1<<16)
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(1 << 20) // room for bursts, where the system grants it
	u := &udpSocket{Endpoint: e, conn: conn, target: target, targetPeer: newPeer(), sources: map[netip.AddrPort]*source{}}
	u.review(time.Now())
	return u.serve, nil
}

func (u *udpSocket) serve() error {
	defer closeWith(u.ctx, u.conn)()
	for {
		datagram, from, err := u.conn.Next()
		switch now := time.Now(); {
		case err == nil:
			u.receive(now, from, datagram)
		case isTimeout(err):
			u.review(now)
		case !u.failAndWait(err):
			u.forgetAll()
			return err
		}
	}
}

func (u *udpSocket) receive(now time.Time, from netip.AddrPort, datagram []byte) {
	if u.spec.transport == udpOut && !sameHost(from.Addr(), u.target.Addr()) {
		u.update(func(s *Status) { s.Drops.Stranger++ })
		return
	}
	s := u.sources[from]
	if s == nil {
		if len(u.sources) == maxPeers && !u.makeRoom(now) {
			u.update(func(s *Status) { s.Drops.TooManyPeers++ })
			return
		}
		s = &source{inlet: inlet{peer: u.targetPeer}}
		if u.spec.transport != udpOut {
			s.peer = newPeer()
		}
		u.sources[from] = s
	}
	s.FeedDatagram(datagram)
	u.drain(&s.inlet, now, func(in Input) {
		first := s.lastFrame.IsZero()
		s.lastFrame = now
		if first { // before the frame is read, so that an answer to it has somewhere to go
			if u.spec.transport != udpOut {
				s.removePeer = u.addPeer(s.peer, u.sender(from))
			}
			u.review(now)
		}
		u.deliverNewest(in)
	})
}

func sameHost(a, b netip.Addr) bool {
	return a.WithZone("") == b.WithZone("") || a.IsLoopback() && b.IsLoopback()
}

// makeRoom forgets the source that has been quiet longest, unless it is still keeping up a heartbeat.
func (u *udpSocket) makeRoom(now time.Time) bool {
	var quietest netip.AddrPort
	since := now.Add(-3 * time.Second)
	for address, s := range u.sources {
		if s.lastFrame.Before(since) {
			quietest, since = address, s.lastFrame
		}
	}
	if quietest.IsValid() {
		u.forget(quietest)
	}
	return quietest.IsValid()
}

func (u *udpSocket) forget(address netip.AddrPort) {
	if remove := u.sources[address].removePeer; remove != nil {
		remove()
	}
	delete(u.sources, address)
}

func (u *udpSocket) forgetAll() {
	for address := range u.sources {
		u.forget(address)
	}
	u.sendToTarget(false)
	u.update(func(s *Status) { s.Connected = false })
}

// review forgets silent peers, decides whether to send to the target, and sets the time of the next review.
func (u *udpSocket) review(now time.Time) {
	heard := false
	for address, s := range u.sources {
		switch {
		case s.lastFrame.IsZero():
		case now.Sub(s.lastFrame) > peerTimeout:
			u.forget(address)
		default:
			heard = true
		}
	}
	u.sendToTarget(u.spec.transport == udpOut || u.spec.transport == udpBroadcast && !heard)
	u.update(func(s *Status) { s.Connected = heard })
	_ = u.conn.SetReadDeadline(now.Add(time.Second)) // fails only where the read will too
}

func (u *udpSocket) sendToTarget(on bool) {
	switch {
	case on && u.removeTarget == nil:
		u.removeTarget = u.addPeer(u.targetPeer, u.sender(u.target))
	case !on && u.removeTarget != nil:
		u.removeTarget()
		u.removeTarget = nil
	}
}

// sender sends one frame to a datagram, since some receivers read no more.
func (u *udpSocket) sender(to netip.AddrPort) func(mavlink.Frame) error {
	return func(f mavlink.Frame) error {
		err := u.conn.Send(f, to)
		// One unreachable client is no failure of a listener.
		if err != nil && to == u.target {
			u.fail(err)
		}
		return err
	}
}
