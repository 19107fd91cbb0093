package transfer

import (
	"iter"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// Lifetime is that of a transfer's packets.
	Lifetime = 10 * time.Second

	// The window, in bytes, grows while a round trip takes less than goalTrip, and
	// shrinks while it takes more. That bounds the queue at the slowest hop, which
	// is all that a list or a cancellation can wait behind.
	goalTrip  = 800 * time.Millisecond
	minWindow = 4 * meshnet.MaxPayload
	maxWindow = maxSpan / 2 * meshnet.MaxPayload

	// reorderTime and a round trip let a hop send a batch again by itself.
	reorderTime              = 300 * time.Millisecond
	minProbeGap, maxProbeGap = 300 * time.Millisecond, 5 * time.Second
	// After restartAfter with nothing to send, the path may be another.
	restartAfter = 5 * time.Second
	giveUpAfter  = time.Minute
)

// A stream is what is on its way to one gateway.
//
// Silence never makes it send a batch again, only a probe of ten bytes. A batch is
// lost once the gateway has answered something that was sent well after it.
type stream struct {
	// gateway is AnyGateway for those that take only single frames.
	gateway strategies.NodeID
	lanes   [laneCount]queue
	// listedAt is when its gateway last asked for a list, or was given part of one.
	listedAt time.Time

	// flights[i] has the number base+i.
	flights []flight
	base    uint64
	began   time.Time

	window int
	// filled tells that the window has held a batch back since the last acknowledgement.
	filled bool
	// awaited is the latest stamp until it is answered, and unasked counts the bytes sent since.
	awaited stamp
	unasked int
	trip    time.Duration

	heardAt, probeAt time.Time
	probeGap         time.Duration
}

type flight struct {
	frames []mavlink.Frame
	size   int
	sentAt time.Time
	state  flightState
	stamp  stamp
	// ahead is the bytes that were under way once it was sent.
	ahead int
}

type flightState uint8

const (
	flying flightState = iota
	lost
	// waitsForStation still counts against the window, so that a slow station slows the stream.
	waitsForStation
	waitsForGap
)

func (s *stream) waitingBytes() (bytes int) {
	for i := range s.lanes {
		bytes += s.lanes[i].bytes
	}
	return bytes
}

// take removes the next frames that fit in room.
func (s *stream) take(room int) (frames []mavlink.Frame) {
	var previous mavlink.Frame
	for i := range s.lanes {
		for q := &s.lanes[i]; len(q.frames) > 0; {
			if room -= packedSize(previous, q.frames[0]); room < 0 || len(frames) == maxFrames {
				return frames
			}
			previous = q.pop()
			frames = append(frames, previous)
		}
	}
	return frames
}

// pending yields a lane's frames that the gateway may lack, oldest first.
func (s *stream) pending(l lane) iter.Seq[mavlink.Frame] {
	return func(yield func(mavlink.Frame) bool) {
		for i := range s.flights {
			for _, f := range s.flights[i].frames {
				if its, _ := laneOf(f); its == l && !yield(f) {
					return
				}
			}
		}
		slices.Values(s.lanes[l].frames)(yield)
	}
}

// discard returns how many frames will now never be sent, and whether any that match are under way.
func (s *stream) discard(l lane, match func(mavlink.Frame) bool) (unsent uint64, underWay bool) {
	for i := range s.flights {
		f := &s.flights[i]
		before := len(f.frames)
		f.frames = slices.DeleteFunc(f.frames, match)
		underWay = underWay || len(f.frames) < before
	}
	return uint64(s.lanes[l].remove(match)), underWay
}

// pump sends what the window allows: first what was lost, and then new batches.
func (s *stream) pump(now time.Time, send func(meshnet.Packet)) {
	const room = meshnet.MaxPayload - batchHeader
	if len(s.flights) == 0 && s.waitingBytes() > 0 {
		if now.Sub(s.heardAt) > restartAfter {
			s.window, s.trip = minWindow, goalTrip
		}
		s.heardAt, s.awaited = now, 0
	}
	used := 0
	for i := range s.flights {
		if f := &s.flights[i]; f.state == flying || f.state == waitsForStation {
			used += f.size
		}
	}
	for {
		i := slices.IndexFunc(s.flights, func(f flight) bool { return f.state == lost })
		// Less than a full batch waits for the acknowledgement that is under way.
		if waiting := s.waitingBytes(); i < 0 && (waiting == 0 || waiting < room && s.awaited != 0 || len(s.flights) == maxSpan) {
			return
		}
		// The oldest batch holds up all others, so it goes again whatever the window.
		if i != 0 && used+meshnet.MaxPayload > s.window {
			s.filled = true
			return
		}
		if i < 0 {
			i, s.flights = len(s.flights), append(s.flights, flight{frames: s.take(room)})
		}
		f := &s.flights[i]
		b := batch{base: s.base, number: s.base + uint64(i), frames: f.frames}
		payload := b.encode()
		f.size = len(payload)
		// Two acknowledgements a window keep it moving.
		if s.unasked += f.size; s.awaited == 0 || s.unasked+room/2 >= s.window/2 {
			b.stamp = s.ask(now)
			putStamp(payload, b.stamp)
		}
		used += f.size
		f.state, f.sentAt, f.stamp, f.ahead = flying, now, b.stamp, used
		send(s.packet(payload))
	}
}

func (s *stream) packet(payload []byte) meshnet.Packet {
	return meshnet.Packet{Destination: s.gateway, Class: meshnet.Bulk, Confirm: true, Lifetime: Lifetime, Payload: payload}
}

func (s *stream) stampAt(now time.Time) stamp { return stamp(now.Sub(s.began).Milliseconds()) | 1 }

func (s *stream) ask(now time.Time) stamp {
	s.awaited, s.unasked = s.stampAt(now), 0
	s.probeAt = now.Add(max(2*s.trip, minProbeGap, s.probeGap))
	return s.awaited
}

// probe asks for an acknowledgement if none has come for a while. It queues behind the batches.
func (s *stream) probe(now time.Time, send func(meshnet.Packet)) {
	if len(s.flights) > 0 && !now.Before(s.probeAt) {
		s.probeGap = min(2*max(s.probeGap, minProbeGap), maxProbeGap)
		send(s.packet(batch{base: s.base, probe: true, stamp: s.ask(now)}.encode()))
	}
}

// resize moves the window towards what the path carries in goalTrip, given that
// it took a trip to carry some bytes.
func (s *stream) resize(trip time.Duration, bytes int) {
	fits := int(min(int64(bytes)*int64(goalTrip)/int64(max(trip, time.Millisecond)), maxWindow))
	if trip > goalTrip {
		s.window = max(min(s.window, (s.window+fits)/2), minWindow)
	} else if s.filled {
		s.window = max(s.window, min(s.window*3/2, fits))
	}
	s.filled = false
}

func (s *stream) acknowledge(now time.Time, a ack) {
	if a.next < s.base || a.next > s.base+uint64(len(s.flights)) {
		return // it was overtaken, or is for an earlier stream
	}
	trip := time.Duration(s.stampAt(now)-a.stamp) * time.Millisecond
	askedAt, done := now.Add(-trip), int(a.next-s.base)
	if i := slices.IndexFunc(s.flights, func(f flight) bool { return f.stamp == a.stamp }); i >= 0 {
		s.resize(trip, s.flights[i].ahead)
	}
	s.flights, s.base = slices.Delete(s.flights, 0, done), a.next
	s.trip += (trip - s.trip) / 2

	arrived, losses := waitsForStation, false
	for i := range s.flights {
		f := &s.flights[i]
		switch {
		case hasBit(a.arrived, i):
			f.state = arrived
			continue
		case askedAt.Sub(f.sentAt) > reorderTime+s.trip: // even if it had arrived: the gateway may have restarted
			f.state, losses = lost, losses || f.state == flying
		}
		arrived = waitsForGap
	}
	if losses {
		s.window = max(s.window/2, minWindow)
	}
	if s.awaited == a.stamp {
		s.awaited = 0
	}
	s.heardAt, s.probeGap, s.probeAt = now, 0, now.Add(max(2*s.trip, minProbeGap))
}
