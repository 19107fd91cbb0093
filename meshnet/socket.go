package meshnet

import (
	"errors"
	"net"
	"syscall"

	"github.com/quic-go/quic-go/qlog"
	"github.com/quic-go/quic-go/qlogwriter"
)

// A socket is the node's Conn as QUIC sees it. It deals with broadcasts as it
// reads them, since QUIC's queue for those holds 32 and junk would fill it.
type socket struct {
	net.PacketConn
	node *Node
}

// A systemSocket also lets QUIC set the buffers as far as the system allows.
type systemSocket struct {
	socket
	syscall.Conn
}

func (n *Node) socket() net.PacketConn {
	s := socket{n.config.Conn, n}
	if system, ok := n.config.Conn.(syscall.Conn); ok {
		return systemSocket{s, system}
	}
	return s
}

func (s socket) ReadFrom(b []byte) (int, net.Addr, error) {
	const quicBits = 0xc0 // RFC 9443
	for {
		size, from, err := s.PacketConn.ReadFrom(b)
		switch {
		case err != nil:
			return 0, nil, err
		case size == 0 || b[0]&quicBits == 0:
			s.node.receiveBroadcast(b[:size], from)
		case isInitial(b[0]) && !s.node.doorman.admits(from):
			s.node.drops.handshakeLimit.Add(1)
		default:
			s.node.repeats.heard(b[0], from)
			return size, from, nil
		}
	}
}

// isInitial reports whether a packet of QUIC version 1 could begin a handshake.
func isInitial(first byte) bool { return first&0xb0 == 0x80 }

// WriteTo makes a refused packet a lost one. QUIC would end the connection,
// although a full buffer, a firewall or an interface that blinks soon passes.
func (s socket) WriteTo(b []byte, to net.Addr) (int, error) {
	if s.node.withholds(b, to) {
		return len(b), nil
	}
	if _, err := s.PacketConn.WriteTo(b, to); errors.Is(err, net.ErrClosed) {
		return 0, err
	} else if err != nil {
		s.node.drops.sendFailed.Add(1)
	}
	return len(b), nil
}

func (s socket) SetReadBuffer(bytes int) error {
	if conn, ok := s.PacketConn.(interface{ SetReadBuffer(int) error }); ok {
		return conn.SetReadBuffer(bytes)
	}
	return nil
}

func (s socket) SetWriteBuffer(bytes int) error {
	if conn, ok := s.PacketConn.(interface{ SetWriteBuffer(int) error }); ok {
		return conn.SetWriteBuffer(bytes)
	}
	return nil
}

// strayCounter counts the packets that QUIC finds no connection for.
type strayCounter struct{ drops *drops }

func (strayCounter) Close() error { return nil }

func (c strayCounter) RecordEvent(event qlogwriter.Event) {
	if _, dropped := event.(qlog.PacketDropped); dropped {
		c.drops.noConnection.Add(1)
	}
}
