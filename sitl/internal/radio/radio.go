// Package radio is a wireless medium in memory, whose links follow the
// positions of its stations. It runs the simulator's model of 802.11 by the
// clock, so stations share the air, queue for it and collide. It also works
// inside a synctest bubble, if it is made there.
package radio

import (
	"bytes"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/sitl/internal/event"
	"github.com/mavmesh/mavmesh/sitl/internal/wifi"
)

// A Model describes the channel.
type Model = wifi.Config

// Broadcast is the address of every station in range. It never leaves memory.
var Broadcast net.Addr = &net.UDPAddr{IP: net.IPv4bcast}

// A Medium joins stations. It is safe for concurrent use.
type Medium struct {
	mutex   sync.Mutex
	channel *wifi.Medium[datagram]
	// stations is by index. A closed one stays until a new one takes its place.
	stations []*Station
	open     map[int]*Station // by port
	lastPort int

	// clock is the model's, which was zero at started. See clock.go.
	clock   event.Queue
	started time.Time
	waker   *time.Timer
	wakeAt  time.Duration

	sentBytes, firstTryBytes int64
}

// A datagram is a frame on its way. Its to is nil for a broadcast.
type datagram struct {
	from, to *Station
	bytes    []byte
}

// New returns a medium with no stations. It has no goroutine, and needs no closing.
func New(model Model, seed uint64) *Medium {
	m := &Medium{open: map[int]*Station{}, started: time.Now(), wakeAt: event.Never}
	m.channel = wifi.NewUnplanned[datagram](model, &m.clock, m.distance, rand.New(rand.NewPCG(seed, 0)), (*observer)(m))
	m.waker = time.AfterFunc(event.Never, m.wake)
	m.waker.Stop()
	return m
}

// Add places a new station.
func (m *Medium) Add(at motion.Position) *Station {
	m.lock()
	defer m.unlock()
	index := slices.IndexFunc(m.stations, func(s *Station) bool { return !m.isOpen(s) })
	if index < 0 {
		index, m.stations = len(m.stations), append(m.stations, nil)
		m.channel.Add()
	}
	m.lastPort++
	s := newStation(m, m.lastPort, index, at)
	m.stations[index], m.open[m.lastPort] = s, s
	m.channel.Power(index, true)
	return s
}

func (m *Medium) remove(s *Station) {
	m.lock()
	defer m.unlock()
	delete(m.open, s.address.Port)
	m.channel.Power(s.index, false)
}

func (m *Medium) isOpen(s *Station) bool { return m.open[s.address.Port] != nil }

func (m *Medium) distance(a, b int) float64 {
	return motion.Distance(m.stations[a].position, m.stations[b].position)
}

// Bytes returns the size of all frames that stations have sent, and what they
// came to on the air, with headers, retries and acknowledgements.
func (m *Medium) Bytes() (sent, air int64) {
	m.lock()
	defer m.unlock()
	return m.sentBytes, m.firstTryBytes + m.channel.Counters.RetryBytes + m.channel.Counters.AckBytes
}

// Drops counts the frames that stations gave up, by reason.
func (m *Medium) Drops() map[string]uint64 {
	m.lock()
	defer m.unlock()
	return m.channel.Counters.Drops()
}

// transmit queues a copy of a frame, unless its station is closed.
func (m *Medium) transmit(from *Station, to *net.UDPAddr, frame []byte) (open bool) {
	m.lock()
	defer m.unlock()
	if !m.isOpen(from) {
		return false
	}
	f := &wifi.Frame[datagram]{From: from.index, To: wifi.Nobody, Bytes: len(frame), Payload: datagram{from: from, bytes: bytes.Clone(frame)}}
	if to == Broadcast {
		f.To = wifi.Broadcast
	} else if receiver := m.open[to.Port]; receiver != nil {
		f.To, f.Payload.to = receiver.index, receiver
	}
	m.sentBytes += int64(len(frame))
	m.channel.Send(f)
	m.runUntil(m.clock.Now() + writeTime)
	return true
}

// observer is a medium as its channel sees it.
type observer Medium

func (o *observer) Transmitted(f *wifi.Frame[datagram]) {
	o.firstTryBytes += int64(wifi.HeaderBytes + f.Bytes)
}

func (o *observer) Received(index int, f *wifi.Frame[datagram]) {
	// A frame may outlast its receiver, and must not go to the next with that index.
	if s, d := o.stations[index], f.Payload; d.to == nil || d.to == s {
		s.receive(d.from.address, d.bytes)
	}
}
