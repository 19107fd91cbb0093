package horizon

import (
	"time"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// usualInterval is that of beacons on idle air. One counts as missed missedAfter it was due.
	usualInterval = 500 * time.Millisecond
	missedAfter   = 100 * time.Millisecond
	// maxMisses is how long a neighbour that has gone is still followed.
	maxMisses = 4
	fitPeriod = time.Second
)

// A survey teaches a reach from each neighbour's beacons, heard and missed.
type survey struct {
	reach    *reach
	subjects map[strategies.NodeID]*subject
	order    []*subject // for the same sums in every run
	fitAt    strategies.Instant
}

type subject struct {
	id       strategies.NodeID
	sighting strategies.Sighting
	heard    strategies.Instant
	interval time.Duration
	misses   int
}

func (s *survey) update(in *strategies.Input) {
	if !in.Self.Sighting.Known {
		return
	}
	s.reach.load = in.Self.Load
	distanceAt := func(sighting strategies.Sighting, at strategies.Instant) float64 {
		return motion.Distance(in.Self.Sighting.MotionAt(at).Position, sighting.MotionAt(at).Position)
	}
	for i := range in.Neighbours {
		n := &in.Neighbours[i]
		known := s.subjects[n.ID]
		if !n.Sighting.Known || known != nil && known.heard == n.Heard {
			continue
		}
		if known == nil {
			known = &subject{id: n.ID}
			s.subjects[n.ID], s.order = known, append(s.order, known)
		}
		known.sighting, known.heard, known.misses = n.Sighting, n.Heard, 0
		known.interval = max(n.BeaconInterval, usualInterval)
		s.reach.observe(distanceAt(n.Sighting, n.Heard), true)
	}

	followed := s.order[:0]
	for _, known := range s.order {
		if due := known.heard.Add(time.Duration(known.misses+1) * known.interval); due.Add(missedAfter) <= in.Now {
			known.misses++
			s.reach.observe(distanceAt(known.sighting, due), false)
		}
		if known.misses < maxMisses {
			followed = append(followed, known)
		} else {
			delete(s.subjects, known.id)
		}
	}
	if s.order = followed; in.Now >= s.fitAt {
		s.reach.fit()
		s.fitAt = in.Now.Add(fitPeriod)
	}
}
