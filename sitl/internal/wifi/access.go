package wifi

import (
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/event"
)

// The bounds of a station's queue, which are ns-3's.
const (
	queueFrames  = 500
	queueTimeout = 500 * time.Millisecond
)

// A station runs the distributed coordination function of 802.11.
type station[P any] struct {
	medium *Medium[P]
	index  int
	on     bool
	receiver[P]

	// busy counts the signals that it senses, its own among them.
	busy      int
	busySince time.Duration
	// countFrom is when back-off may count down, once nothing is sensed.
	countFrom       time.Duration
	backoff, window int // in slots

	queue []*Frame[P] // the first is being sent
	tries int
	// exchanging is set from the start of a frame until its fate is known.
	exchanging bool

	// sending is the frame on the air. It is nil for an ACK, which is for ackTo.
	sending      *Frame[P]
	ackTo        int
	transmitting bool
	arrivals     []arrival

	access, end, reply, ackTimeout *event.Timer
	transmitTime, busyTime         time.Duration
}

func (s *station[P]) init(m *Medium[P], index int) {
	s.medium, s.index, s.window = m, index, minWindow
	s.access = m.clock.NewTimer(s.sendFirst)
	s.end = m.clock.NewTimer(s.endTransmission)
	s.reply = m.clock.NewTimer(func() { s.transmit(nil, AckBytes) })
	s.ackTimeout = m.clock.NewTimer(s.missAck)
}

// Send queues a frame at the station f.From, and takes it over.
func (m *Medium[P]) Send(f *Frame[P]) {
	s := m.stations[f.From]
	if !s.on {
		return
	}
	if len(s.queue) == queueFrames {
		m.Counters.QueueFull++
		return
	}
	f.queuedAt = m.clock.Now()
	if s.queue = append(s.queue, f); len(s.queue) > 1 {
		return
	}
	if s.backoff == 0 && (s.busy > 0 || f.queuedAt < s.countFrom) {
		s.drawBackoff() // or all who waited for one frame to end would send together
	}
	s.contend()
}

func (s *station[P]) drawBackoff() { s.backoff = s.medium.random.IntN(s.window + 1) }

func (s *station[P]) contend() {
	if s.busy == 0 && len(s.queue) > 0 && !s.exchanging {
		s.access.Set(s.countFrom + time.Duration(s.backoff)*slot)
	}
}

// sense notes the start of a signal, which freezes the back-off.
func (s *station[P]) sense(now time.Duration) {
	if s.busy++; s.busy > 1 {
		return
	}
	s.busySince = now
	if s.backoff > 0 && now > s.countFrom {
		s.backoff -= int(min((now-s.countFrom)/slot, time.Duration(s.backoff)))
	}
	if s.access.At() > now+senseTime {
		s.access.Stop()
	}
}

// release notes the end of a signal.
func (s *station[P]) release(now time.Duration) {
	if s.busy--; s.busy == 0 {
		s.busyTime += now - s.busySince
		s.deferUntil(now)
		s.contend()
	}
}

func (s *station[P]) deferUntil(t time.Duration) { s.countFrom = max(s.countFrom, t+difs) }

func (s *station[P]) sendFirst() {
	m := s.medium
	for len(s.queue) > 0 && s.tries == 0 && m.clock.Now()-s.queue[0].queuedAt > m.config.Bitrate.stretch(queueTimeout) {
		m.Counters.Stale++
		s.pop()
	}
	if len(s.queue) == 0 {
		return
	}
	f := s.queue[0]
	s.exchanging = true
	s.transmit(f, HeaderBytes+f.Bytes)
	if s.tries++; s.tries == 1 {
		m.observer.Transmitted(f)
	} else {
		m.Counters.RetryBytes += int64(HeaderBytes + f.Bytes)
	}
}

func (s *station[P]) transmit(f *Frame[P], bytes int) {
	m, now := s.medium, s.medium.clock.Now()
	if f == nil {
		m.Counters.AckBytes += AckBytes
	}
	airtime := m.config.Bitrate.airtime(bytes)
	s.sending, s.transmitting, s.locked = f, true, nil
	s.transmitTime += airtime
	s.sense(now)
	s.arrivals = m.arrivals(s.arrivals[:0], s.index)
	for _, a := range s.arrivals {
		m.stations[a.station].arrive(now, s, a)
	}
	s.end.Set(now + airtime)
}

func (s *station[P]) endTransmission() {
	m, now := s.medium, s.medium.clock.Now()
	for _, a := range s.arrivals {
		m.stations[a.station].depart(now, s, a)
	}
	s.transmitting = false
	switch {
	case s.sending == nil || !s.exchanging: // an ACK, or it was switched off meanwhile
	case s.sending.To == Broadcast:
		s.finish()
	default:
		s.ackTimeout.Set(now + sifs + m.ackTime + senseTime)
	}
	s.release(now)
}

func (s *station[P]) missAck() {
	if s.tries == Tries {
		s.medium.Counters.Unacknowledged++
		s.finish()
	} else {
		s.exchanging, s.window = false, min(2*s.window+1, maxWindow)
		s.drawBackoff()
	}
	s.deferUntil(s.medium.clock.Now())
	s.contend()
}

// finish ends the first frame's turn. A back-off follows even if no frame does.
func (s *station[P]) finish() {
	s.pop()
	s.exchanging, s.tries, s.window = false, 0, minWindow
	s.drawBackoff()
}

// pop shifts the queue, which is nearly always short, to keep its memory.
func (s *station[P]) pop() {
	last := copy(s.queue, s.queue[1:])
	s.queue[last] = nil
	s.queue = s.queue[:last]
}
