package radio

import (
	"net"
	"os"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/mavlink/motion"
)

// inboxFrames stands for a socket's receive buffer, and overflows as silently.
const inboxFrames = 1024

// A Station is one radio, as a [net.PacketConn].
type Station struct {
	medium  *Medium
	address *net.UDPAddr
	// index is its number in the model, which a later station takes over.
	index int
	// position and off are under the medium's lock.
	position motion.Position
	off      bool

	inbox   chan frame
	closed  chan struct{}
	closing sync.Once

	deadlineMutex sync.Mutex
	deadline      time.Time
	// deadlineMoved is closed and replaced to wake blocked readers.
	deadlineMoved chan struct{}
}

type frame struct {
	from  net.Addr
	bytes []byte
}

func newStation(m *Medium, port, index int, at motion.Position) *Station {
	return &Station{
		medium: m, address: &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port}, index: index, position: at,
		inbox: make(chan frame, inboxFrames), closed: make(chan struct{}), deadlineMoved: make(chan struct{}),
	}
}

// MoveTo sets the station's position.
func (s *Station) MoveTo(p motion.Position) {
	s.medium.lock()
	defer s.medium.unlock()
	s.position = p
}

// SetOff switches the radio off, so that it loses its queue and neither sends
// nor hears, or on again.
func (s *Station) SetOff(off bool) {
	m := s.medium
	m.lock()
	defer m.unlock()
	if s.off = off; m.isOpen(s) {
		m.channel.Power(s.index, !off)
	}
}

// Off reports whether the radio is switched off.
func (s *Station) Off() bool {
	s.medium.mutex.Lock()
	defer s.medium.mutex.Unlock()
	return s.off
}

func (s *Station) receive(from net.Addr, bytes []byte) {
	select {
	case s.inbox <- frame{from, bytes}:
	default:
	}
}

// ReadFrom implements [net.PacketConn].
func (s *Station) ReadFrom(b []byte) (int, net.Addr, error) {
	for {
		s.deadlineMutex.Lock()
		deadline, moved := s.deadline, s.deadlineMoved
		s.deadlineMutex.Unlock()
		var expired <-chan time.Time
		if !deadline.IsZero() {
			expired = time.After(time.Until(deadline))
		}
		select {
		case f := <-s.inbox:
			return copy(b, f.bytes), f.from, nil
		case <-s.closed:
			return 0, nil, net.ErrClosed
		case <-expired:
			return 0, nil, os.ErrDeadlineExceeded
		case <-moved:
		}
	}
}

// WriteTo implements [net.PacketConn]. A full queue drops the frame silently.
func (s *Station) WriteTo(b []byte, to net.Addr) (int, error) {
	address, ok := to.(*net.UDPAddr)
	if !ok {
		return 0, net.InvalidAddrError(to.String())
	}
	if !s.medium.transmit(s, address, b) {
		return 0, net.ErrClosed
	}
	return len(b), nil
}

// Close takes the station off the medium. Its address is never given out again.
func (s *Station) Close() error {
	s.closing.Do(func() {
		close(s.closed)
		s.medium.remove(s)
	})
	return nil
}

// LocalAddr implements [net.PacketConn].
func (s *Station) LocalAddr() net.Addr { return s.address }

// SetReadDeadline implements [net.PacketConn].
func (s *Station) SetReadDeadline(t time.Time) error {
	s.deadlineMutex.Lock()
	defer s.deadlineMutex.Unlock()
	close(s.deadlineMoved)
	s.deadline, s.deadlineMoved = t, make(chan struct{})
	return nil
}

// SetDeadline implements [net.PacketConn].
func (s *Station) SetDeadline(t time.Time) error { return s.SetReadDeadline(t) }

// SetWriteDeadline does nothing, as writes never block.
func (s *Station) SetWriteDeadline(time.Time) error { return nil }

// SetReadBuffer does nothing. QUIC warns about a connection that lacks it.
func (s *Station) SetReadBuffer(int) error { return nil }

// SetWriteBuffer does nothing. QUIC warns about a connection that lacks it.
func (s *Station) SetWriteBuffer(int) error { return nil }
