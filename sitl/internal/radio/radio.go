// Package radio is a wireless medium in memory, whose links follow the
// positions of its stations. It models range, loss and the retries of 802.11,
// but no air time and so no collisions.
package radio

import (
	"bytes"
	"math/rand/v2"
	"net"
	"slices"
	"sync"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/sitl/internal/wifi"
)

// A Model gives the chance that a frame arrives.
type Model = wifi.Reach

// Broadcast is the address of every station in range. It never leaves memory.
var Broadcast net.Addr = &net.UDPAddr{IP: net.IPv4bcast}

// A Medium joins stations. It is safe for concurrent use.
type Medium struct {
	model Model

	mutex    sync.Mutex
	random   *rand.Rand
	stations []*Station // those that are open, in order of port
	lastPort int

	sentBytes, airBytes int64
}

// New returns a medium with no stations.
func New(model Model, seed uint64) *Medium {
	return &Medium{model: model, random: rand.New(rand.NewPCG(seed, 0))}
}

// Add places a new station.
func (m *Medium) Add(at motion.Position) *Station {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.lastPort++
	s := newStation(m, m.lastPort, at)
	m.stations = append(m.stations, s)
	return s
}

func (m *Medium) remove(s *Station) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.stations = slices.DeleteFunc(m.stations, func(other *Station) bool { return other == s })
}

// Bytes returns the size of all frames that stations have sent, and what they
// came to on the air, with headers, retries and acknowledgements.
func (m *Medium) Bytes() (sent, air int64) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.sentBytes, m.airBytes
}

func (m *Medium) transmit(from *Station, to *net.UDPAddr, frame []byte) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.sentBytes += int64(len(frame))
	frame = bytes.Clone(frame)
	if to != Broadcast {
		if i, found := slices.BinarySearchFunc(m.stations, to.Port, func(s *Station, port int) int { return s.address.Port - port }); found {
			m.unicast(from, m.stations[i], frame)
		} else {
			m.airBytes += int64(wifi.Tries * (wifi.HeaderBytes + len(frame))) // nobody acknowledges it
		}
		return
	}
	m.airBytes += int64(wifi.HeaderBytes + len(frame))
	for _, s := range m.stations {
		if m.random.Float64() < m.chance(from, s) {
			s.receive(from.address, frame)
		}
	}
}

func (m *Medium) unicast(from, to *Station, frame []byte) {
	chance, arrived := m.chance(from, to), false
	for range wifi.Tries {
		m.airBytes += int64(wifi.HeaderBytes + len(frame))
		if m.random.Float64() < chance {
			arrived = true
			if m.airBytes += wifi.AckBytes; m.random.Float64() < chance {
				break
			}
		}
	}
	if arrived {
		to.receive(from.address, frame)
	}
}

func (m *Medium) chance(from, to *Station) float64 {
	if from == to || from.off || to.off {
		return 0
	}
	return m.model.Chance(motion.Distance(from.position, to.position))
}
