package publisher

import (
	"bufio"
	"encoding/binary"
	"net"
	"sync"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// maxPosted fills a TLS record. What is beyond it can still expire, or be replaced.
const maxPosted = 16 << 10

// A stream carries MQTT with few system calls. paho reads each packet in three
// or more, and takes each publication through two goroutines to a write of its
// own. So those that await no answer go past it, as many at once as are ready.
type stream struct {
	net.Conn
	in *bufio.Reader

	mutex sync.Mutex
	out   []byte
	// posted counts the messages in out, and tell, if set, learns of their fate.
	posted uint64
	tell   func(messages uint64, err error)
	// err is for good, since a write that failed may have sent half a packet.
	err error
}

func newStream(conn net.Conn) *stream { return &stream{Conn: conn, in: bufio.NewReader(conn)} }

func (s *stream) watch(tell func(messages uint64, err error)) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.tell = tell
}

func (s *stream) Read(b []byte) (int, error) { return s.in.Read(b) }

// Write sends what is posted, and then one of paho's packets.
func (s *stream) Write(packet []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.out = append(s.out, packet...)
	if err := s.write(); err != nil {
		return 0, err
	}
	return len(packet), nil
}

// SetWriteDeadline does nothing, or paho would lift the deadline of a write that is not its own.
func (s *stream) SetWriteDeadline(time.Time) error { return nil }

// post adds a publication with QoS 0 to the next write. Its layout is in section
// 3.3 of MQTT 3.1.1, and its topic must be under 64 KiB.
func (s *stream) post(m Message, retained bool) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.posted++
	header := byte(packets.Publish << 4)
	if retained {
		header |= 1
	}
	s.out = binary.AppendUvarint(append(s.out, header), uint64(2+len(m.Topic)+len(m.Payload)))
	s.out = binary.BigEndian.AppendUint16(s.out, uint16(len(m.Topic)))
	if s.out = append(append(s.out, m.Topic...), m.Payload...); len(s.out) >= maxPosted {
		return s.write()
	}
	return s.err
}

// flush sends what is posted.
func (s *stream) flush() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.write()
}

func (s *stream) write() error {
	if s.err == nil && len(s.out) > 0 {
		_ = s.Conn.SetWriteDeadline(time.Now().Add(brokerTimeout)) // it fails only when Write does
		_, s.err = s.Conn.Write(s.out)
		_ = s.Conn.SetWriteDeadline(time.Time{}) // TLS may write as it reads
	}
	if s.tell != nil {
		s.tell(s.posted, s.err)
	}
	s.out, s.posted = s.out[:0], 0
	return s.err
}
