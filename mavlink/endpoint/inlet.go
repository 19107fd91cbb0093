package endpoint

import (
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

// An inlet is one peer's parser, and how much of its counts the endpoint has.
type inlet struct {
	mavlink.Parser
	peer    Peer
	counted mavlink.ParserStats
}

// drain counts and delivers the frames that in holds.
func (e *Endpoint) drain(in *inlet, at time.Time, deliver func(Input)) {
	for {
		f, ok := in.Next()
		if stats := in.Stats(); stats != in.counted {
			e.received(stats.Frames-in.counted.Frames, stats.SkippedBytes-in.counted.SkippedBytes)
			in.counted = stats
		}
		if !ok {
			return
		}
		deliver(Input{slices.Clone(f), in.peer, e.name, at})
	}
}

// deliverWaiting makes a stream's sender wait for a slow reader.
func (e *Endpoint) deliverWaiting(in Input) {
	select {
	case e.incoming <- in:
	case <-e.ctx.Done():
	}
}

// deliverNewest drops the oldest frames for a slow reader, since UDP cannot make its sender wait.
func (e *Endpoint) deliverNewest(in Input) {
	for {
		select {
		case e.incoming <- in:
			return
		default:
		}
		select {
		case <-e.incoming:
			e.update(func(s *Status) { s.Drops.Unread++ })
		default:
		}
	}
}
