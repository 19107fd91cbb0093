package core

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

const (
	seenPeriod = wire.MaxLifetime + 5*time.Second
	// maxSeenBlocks ends a generation early. At 64 packets a block, that takes
	// tens of thousands of packets a second, or a source that skips numbers.
	maxSeenBlocks = 1 << 16
)

// seen remembers packets for as long as a copy can live, in two generations of
// bitmaps. Unlike a sliding window it takes any order, which carrying needs,
// and a restarted source, which starts at a new random number.
type seen struct {
	young, old map[seenBlock]uint64
	rotateAt   instant
}

type seenBlock struct {
	source nodeID
	scope  uint16
	block  wire.Seq
}

// add records a packet within a scope and reports whether it was new there.
func (s *seen) add(now instant, source nodeID, seq wire.Seq, scope uint8) bool {
	if s.young == nil {
		s.young, s.old = map[seenBlock]uint64{}, map[seenBlock]uint64{}
	}
	if now >= s.rotateAt || len(s.young) >= maxSeenBlocks {
		s.young, s.old = s.old, s.young
		clear(s.young)
		s.rotateAt = now.Add(seenPeriod)
	}
	key, bit := seenBlock{source, uint16(scope), seq / 64}, uint64(1)<<(seq%64)
	young := s.young[key]
	if (young|s.old[key])&bit != 0 {
		return false
	}
	s.young[key] = young | bit
	return true
}

func (s *seen) forget(source nodeID, seq wire.Seq, scope uint8) {
	key := seenBlock{source, uint16(scope), seq / 64}
	for _, generation := range [...]map[seenBlock]uint64{s.young, s.old} {
		if bits, known := generation[key]; known {
			generation[key] = bits &^ (1 << (seq % 64))
		}
	}
}
