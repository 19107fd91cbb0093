package endpoint

import (
	"bytes"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/mavlink/rawio"
)

func dialListener(t *testing.T, e *Endpoint) net.Conn {
	return closing(t, must(net.Dial("udp", e.LocalAddr().String())))
}

func TestUDPListenerReadsWholeDatagramsAndAnswersEveryPeer(t *testing.T) {
	e := start(t, "udpin:127.0.0.1:0")
	packer, bridge := dialListener(t, e), dialListener(t, e)
	must(bridge.Write(numbered(2)[:12]))
	must(packer.Write(slices.Concat([]byte("noise"), bytes.Repeat(numbered(1), 200))))
	for range 200 {
		expectRead(t, e, numbered(1))
	}
	must(bridge.Write(numbered(2)[12:]))
	expectRead(t, e, numbered(2))

	e.Write(numbered(3))
	expectSent(t, packer, numbered(3))
	expectSent(t, bridge, numbered(3))
	if s := e.Status(); !s.Connected || s.Frames != 201 || s.SkippedBytes != 5 {
		t.Errorf("got %+v", s)
	}
}

func TestUDPKeepsTheNewestForASlowReader(t *testing.T) {
	e := start(t, "udpin:127.0.0.1:0")
	far := dialListener(t, e)
	const packed = 128
	for i := range readQueue/packed + 1 {
		must(far.Write(bytes.Repeat(numbered(i), packed)))
		await(t, e, func(s Status) bool { return s.Frames == uint64(i+1)*packed })
	}
	await(t, e, func(s Status) bool { return s.Drops.Unread == packed })
	expectRead(t, e, numbered(1))
}

// answer reads a frame that e sends, and answers it from a socket of its own.
func answer(t *testing.T, e *Endpoint, far net.PacketConn) net.Conn {
	t.Helper()
	e.Write(numbered(7))
	_ = far.SetReadDeadline(time.Now().Add(patience))
	for buffer := make([]byte, 300); ; {
		n, from, err := far.ReadFrom(buffer)
		if err != nil {
			t.Fatal(err)
		}
		if bytes.Equal(buffer[:n], numbered(7)) {
			return closing(t, must(net.Dial("udp", from.String())))
		}
	}
}

func TestUDPOutSurvivesRefusals(t *testing.T) {
	far := must(net.ListenPacket("udp", "127.0.0.1:0"))
	address := far.LocalAddr().String()
	far.Close()
	e := start(t, "udpout:"+address)
	for range 20 {
		e.Write(numbered(0))
	}
	await(t, e, func(Status) bool {
		e.mu.Lock()
		defer e.mu.Unlock()
		return len(e.peers[0].queue) == 0
	})

	must(answer(t, e, closing(t, must(net.ListenPacket("udp", address)))).Write(numbered(1)))
	expectRead(t, e, numbered(1))
	if s := e.Status(); !s.Connected || s.Drops != (Drops{}) {
		t.Errorf("got %+v", s)
	}
}

func TestUDPBroadcastTurnsToWhoeverAnswers(t *testing.T) {
	far := closing(t, must(net.ListenPacket("udp", "127.0.0.1:0")))
	e := start(t, "udpbcast:"+far.LocalAddr().String())
	exchange(t, e, answer(t, e, far))
}

// byHand returns a socket whose time and datagrams the test supplies. Nothing is sent through it.
func byHand(t *testing.T, kind transport, target string) *udpSocket {
	e := start(t, "tcpin:127.0.0.1:0")
	u := &udpSocket{
		Endpoint: &Endpoint{spec: Spec{transport: kind}, log: e.log, ctx: e.ctx, incoming: e.incoming},
		conn:     closing(t, must(rawio.WrapUDP(must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})), 1<<16))),
		sources:  map[netip.AddrPort]*source{},
	}
	u.target, _ = netip.ParseAddrPort(target)
	t.Cleanup(u.forgetAll)
	return u
}

func port(n int) netip.AddrPort { return netip.AddrPortFrom(netip.IPv6Loopback(), uint16(n+1)) }

func TestUDPPeersAreBoundedAndExpire(t *testing.T) {
	u, now := byHand(t, udpIn, ""), time.Now()
	for i := range 100 {
		u.receive(now, port(100+i), []byte("noise"))
	}
	if u.Status().Connected || len(u.peers) != 0 || len(u.sources) != maxPeers {
		t.Fatalf("noise made %d peers and %d sources", len(u.peers), len(u.sources))
	}
	for i := range maxPeers + 1 {
		u.receive(now, port(i), numbered(i))
	}
	if s := u.Status(); s.Frames != maxPeers || s.Drops.TooManyPeers != 1 {
		t.Fatalf("got %+v", s)
	}
	u.receive(now.Add(5*time.Second), port(maxPeers), numbered(0))
	if u.review(now.Add(peerTimeout + time.Second)); len(u.peers) != 1 || !u.Status().Connected {
		t.Errorf("%d peers are left, want the latecomer", len(u.peers))
	}
	if u.review(now.Add(2 * peerTimeout)); len(u.peers) != 0 || u.Status().Connected {
		t.Errorf("%d peers are left, want none", len(u.peers))
	}
}

func TestUDPOutHearsOnlyItsTarget(t *testing.T) {
	u := byHand(t, udpOut, "127.0.0.1:9")
	u.receive(time.Now(), netip.MustParseAddrPort("192.0.2.1:9"), numbered(1))
	if s := u.Status(); s.Frames != 0 || s.Drops.Stranger != 1 {
		t.Errorf("got %+v", s)
	}
}
