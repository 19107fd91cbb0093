package core

import "github.com/mavmesh/mavmesh/meshnet/internal/wire"

// A packet is data, or a strategy's message, while this node holds it.
type packet struct {
	wire.Packet
	// message is the sending strategy's tag, and zero for data.
	message wire.StrategyTag

	born        instant
	queuedAt    instant
	sendAt      instant // when it must leave a link's queue
	previousHop nodeID
	// foreign tells that the previous hop runs another strategy.
	foreign    bool
	confirmHop bool
	// policed tells that its flow has paid for it.
	policed bool
	// rank and turn are its place in a queue.
	rank  rank
	turn  uint64
	tries int
	// heldAtStep is how many steps the strategy had begun when it missed.
	heldAtStep uint64

	previous, next *packet
}

func (p *packet) expired(now instant) bool { return now.Sub(p.born) >= p.Lifetime }

// stale reports whether p is too old for the rank that it has.
func (p *packet) stale(now instant) bool {
	limit := staleAfter
	if p.Confirm {
		limit *= 3 // it outlasts a repeat, as nothing replaces it
	}
	return p.rank == rankLive && now.Sub(p.born) > limit
}

func (p *packet) review(now instant) {
	if p.stale(now) {
		p.rank = rankLate
	}
}

// A list is packets in order of arrival. A packet is in at most one.
type list struct {
	first, last *packet
	length      int
}

// insert puts p ahead of before, or last if that is nil.
func (l *list) insert(p, before *packet) {
	p.next = before
	if before == nil {
		p.previous, l.last = l.last, p
	} else {
		p.previous, before.previous = before.previous, p
	}
	if p.previous == nil {
		l.first = p
	} else {
		p.previous.next = p
	}
	l.length++
}

func (l *list) remove(p *packet) {
	if p.previous == nil {
		l.first = p.next
	} else {
		p.previous.next = p.next
	}
	if p.next == nil {
		l.last = p.previous
	} else {
		p.next.previous = p.previous
	}
	p.previous, p.next = nil, nil
	l.length--
}

// pop returns nil if the list is empty.
func (l *list) pop() *packet {
	p := l.first
	if p != nil {
		l.remove(p)
	}
	return p
}

// A pool recycles packets with their buffers, so forwarding allocates nothing.
type pool struct {
	free list
}

// get returns a copy of from, payload included.
func (pl *pool) get(from *wire.Packet, born instant) *packet {
	p := pl.free.pop()
	if p == nil {
		p = new(packet)
	}
	buffer := p.Payload[:0]
	*p = packet{Packet: *from, born: born, rank: classRanks[from.Class]}
	buffer = append(buffer, from.Payload...)
	p.Payload = buffer
	return p
}

func (pl *pool) put(p *packet) {
	if pl.free.length < maxPooled {
		pl.free.insert(p, pl.free.first)
	}
}
