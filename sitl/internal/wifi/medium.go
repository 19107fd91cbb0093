// Package wifi is an 802.11g channel in virtual time, shared by moving stations:
// carrier sense, back-off, collisions, acknowledgements and retries, without
// RTS/CTS or rate control. Nothing here is safe for concurrent use.
//
//	Send      queue a frame, and contend for the channel   access.go
//	transmit  find who hears it                            medium.go, layout.go
//	arrive    lock on to it, or suffer it as interference  receive.go
package wifi

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/event"
	"github.com/mavmesh/mavmesh/sitl/internal/mobility"
)

// Config describes the channel.
type Config struct {
	RangeMetres float64
	// Loss is the share of frames lost at any distance.
	Loss float64
	// Edge is the outer share of the range, across which the chance falls to zero.
	Edge float64
	// Bitrate must pass [Bitrate.Check], or be zero for [BaseBitrate].
	Bitrate Bitrate
	// FreeSpace makes power fall with the square of distance: a near sender can
	// outshout a far one, and senders out of range still interfere. Otherwise
	// all frames that reach a station are equally strong, and no others matter.
	FreeSpace bool
}

// chance returns the chance that a frame reaches a station at a distance.
func (c *Config) chance(metres float64) float64 {
	if metres > c.RangeMetres {
		return 0
	}
	if fading := c.RangeMetres * c.Edge; c.RangeMetres-metres < fading {
		return (1 - c.Loss) * (c.RangeMetres - metres) / fading
	}
	return 1 - c.Loss
}

// The addresses that are no station's.
const (
	Broadcast = -1
	// Nobody stands for a station that has gone. Such a frame uses all its tries.
	Nobody = -2
)

// A Frame is a UDP datagram on its way between stations.
type Frame[P any] struct {
	From, To int
	// Bytes is the size of the UDP payload, for which Payload stands.
	Bytes   int
	Payload P

	queuedAt time.Duration
	received bool // so that a retry for a lost ACK is not passed up again
}

// An Observer learns what becomes of frames. It may call [Medium.Send].
type Observer[P any] interface {
	// Transmitted reports a frame's first time on the air.
	Transmitted(f *Frame[P])
	Received(station int, f *Frame[P])
}

// Counters are totals over all stations.
type Counters struct {
	// The bytes on the air beyond each frame's first try.
	RetryBytes, AckBytes int64
	// The frames given up: at a full queue, after too long in it, or after all tries.
	QueueFull, Stale, Unacknowledged uint64
}

// Drops returns the frames given up, by the names that results use.
func (c Counters) Drops() map[string]uint64 {
	return map[string]uint64{"radio_queue_full": c.QueueFull, "radio_stale": c.Stale, "radio_unacknowledged": c.Unacknowledged}
}

// A Medium is the channel and its stations, which are numbered from zero.
type Medium[P any] struct {
	Counters Counters

	config   Config
	clock    *event.Queue
	random   *rand.Rand
	observer Observer[P]
	stations []*station[P]
	layout   layout

	ackTime time.Duration
	// Powers are multiples of that of a frame from the edge of the range.
	marginalRatio, noise float64
}

// interferenceRanges is how far a free-space sender matters. From there, it
// costs the weakest frame about 1 dB.
const interferenceRanges = 3

// New returns a medium with a station on each path. All are switched off.
func New[P any](config Config, clock *event.Queue, paths []mobility.Path, random *rand.Rand, observer Observer[P]) *Medium[P] {
	m := newMedium(config, clock, random, observer)
	if config.FreeSpace {
		m.layout = newNearby(paths, interferenceRanges*config.RangeMetres, -1)
	} else {
		m.layout = newNearby(paths, config.RangeMetres, config.RangeMetres*(1-config.Edge))
	}
	for range paths {
		m.Add()
	}
	return m
}

// NewUnplanned returns a medium with no stations, for flights that are not known
// ahead. It asks distance for the metres between two stations at each frame.
func NewUnplanned[P any](config Config, clock *event.Queue, distance func(a, b int) float64, random *rand.Rand, observer Observer[P]) *Medium[P] {
	m := newMedium(config, clock, random, observer)
	m.layout = &unplanned[P]{medium: m, metres: distance}
	return m
}

func newMedium[P any](config Config, clock *event.Queue, random *rand.Rand, observer Observer[P]) *Medium[P] {
	config.Bitrate = cmp.Or(config.Bitrate, BaseBitrate)
	m := &Medium[P]{
		config: config, clock: clock, random: random, observer: observer,
		ackTime: config.Bitrate.airtime(AckBytes), marginalRatio: math.Pow(10, marginalDecibels[config.Bitrate.modulation()]/10),
	}
	if config.FreeSpace {
		m.noise = 1 / (m.marginalRatio * clearRatio)
	}
	return m
}

// Add gives a medium from [NewUnplanned] its next station, switched off.
func (m *Medium[P]) Add() {
	s := new(station[P])
	s.init(m, len(m.stations))
	m.stations = append(m.stations, s)
}

// An arrival is one transmission as one station gets it.
type arrival struct {
	station int
	power   float64
	// audible is false for mere interference, which is neither sensed nor decoded.
	audible bool
}

// arrivals appends those of a transmission that starts now.
func (m *Medium[P]) arrivals(list []arrival, from int) []arrival {
	now := m.clock.Now()
	for _, near := range m.layout.of(from, now) {
		a, chance := arrival{station: near.station, power: 1}, 1-m.config.Loss
		if !near.close {
			metres := m.layout.distance(from, near.station, now)
			chance = m.config.chance(metres)
			if m.config.FreeSpace {
				ratio := m.config.RangeMetres / max(metres, 1)
				a.power = ratio * ratio
			}
		}
		a.audible = chance == 1 || chance > 0 && m.random.Float64() < chance
		if a.audible || m.config.FreeSpace {
			list = append(list, a)
		}
	}
	return list
}

// Power switches a station on or off. Off, it loses its queue and hears nothing.
// A frame that it has begun goes on to its end.
func (m *Medium[P]) Power(station int, on bool) {
	s := m.stations[station]
	if s.on = on; !on {
		s.queue, s.locked = nil, nil
		s.exchanging, s.tries, s.window = false, 0, minWindow
		s.access.Stop()
		s.ackTimeout.Stop()
		s.reply.Stop()
	}
}

// Activity returns how long a station has transmitted, and how long it has
// otherwise heard a signal, up to its last change of state.
func (m *Medium[P]) Activity(station int) (transmitting, receiving time.Duration) {
	s := m.stations[station]
	return s.transmitTime, s.busyTime - min(s.transmitTime, s.busyTime)
}
