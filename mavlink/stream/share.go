package stream

import (
	"cmp"
	"slices"
)

// A share is a node of the tree that divides a budget: between messages, then
// between a message's senders, and then between a sender's kinds. Siblings that
// have frames waiting get equal bytes (start-time fair queueing).
type share struct {
	parent  *share
	kind    *kindState // of a leaf
	waiting []*share   // the children that have frames, in the order in which they began to

	served uint64 // bytes, on the scale of parent.round
	round  uint64 // the bytes that a child which always had a frame waiting has been served

	kinds, preferred int // how many leaves are below, and how many of them may go first
}

// join enters a share that now has a frame waiting.
func (s *share) join() {
	if p := s.parent; p != nil {
		s.served = max(s.served, p.round) // idleness earns no credit
		if p.waiting = append(p.waiting, s); len(p.waiting) == 1 {
			p.join()
		}
	}
}

// leave withdraws a share that has no more frames waiting.
func (s *share) leave() {
	if p := s.parent; p != nil {
		i := slices.Index(p.waiting, s)
		if p.waiting = slices.Delete(p.waiting, i, i+1); len(p.waiting) == 0 {
			p.leave()
		}
	}
}

// next returns the kind whose turn it is, or nil if none waits.
func (s *share) next() *kindState {
	for len(s.waiting) > 0 {
		s = slices.MinFunc(s.waiting, func(a, b *share) int { return cmp.Compare(a.served, b.served) })
	}
	return s.kind
}

// charge notes that a leaf has had its turn.
func (s *share) charge(bytes int) {
	for ; s.parent != nil; s = s.parent {
		s.parent.round = max(s.parent.round, s.served)
		s.served += uint64(bytes)
	}
}
