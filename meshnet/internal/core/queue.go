package core

import (
	"iter"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

// A rank is a place in the order of sending.
type rank uint8

const (
	rankCommand rank = iota
	rankVital
	rankMessage
	rankLive
	// rankLate is for live packets that have been carried, or are over their source's
	// share. As a backlog they would make every fresh one late too.
	rankLate
	rankRecord
	rankBulk
	rankCount
)

// ranks is a set of them.
type ranks uint8

const (
	vitalRanks ranks = 1<<rankCommand | 1<<rankVital
	freshRanks       = vitalRanks | 1<<rankMessage | 1<<rankLive
	// spareRanks get only the air that the fresh ones leave.
	spareRanks ranks = 1<<rankLate | 1<<rankRecord | 1<<rankBulk
	allRanks         = freshRanks | spareRanks
)

func (s ranks) has(r rank) bool { return s>>r&1 != 0 }

var classRanks = [wire.ClassCount]rank{
	wire.Command: rankCommand, wire.Vital: rankVital, wire.Live: rankLive, wire.Record: rankRecord, wire.Bulk: rankBulk,
}

// A stream is the packets that replace one another.
type stream struct {
	source, destination nodeID
	kind                wire.Kind
	class               wire.Class
}

func (p *packet) stream() stream { return stream{p.Source, p.Destination, p.Kind, p.Class} }

// A queue holds at most maxQueued packets, and yields them by rank. Within a rank,
// sources take turns of a datagram's worth, and each keeps its order. Its zero value is empty.
type queue struct {
	lanes  [rankCount]lane
	length int
	newest map[stream]*packet
}

// A lane is the packets of one rank, by turn and then by arrival.
type lane struct {
	list
	bytes int
	// sendAt is no later than that of any of its packets.
	sendAt  instant
	sources map[nodeID]backlog
}

// A backlog is what one source has in a lane.
type backlog struct {
	packets int
	// end is where its next packet begins, in bytes since turn zero.
	end uint64
}

// push adds p. If that costs a packet, which may be p, it returns it and why.
func (q *queue) push(p *packet, now instant) (*packet, reason) {
	p.queuedAt = now
	p.review(now)
	if rival := q.rivalOf(p, now); rival != nil {
		if int32(p.Seq-rival.Seq) < 0 {
			return p, dropSuperseded
		}
		// It inherits the place in line, or a fast stream would never reach the front.
		if rival.rank == p.rank || rival.rank == rankLive && now.Sub(p.born) <= staleAfter {
			p.rank, p.turn, p.queuedAt, p.sendAt = rival.rank, rival.turn, rival.queuedAt, min(p.sendAt, rival.sendAt)
			q.link(p, rival)
		} else {
			q.insert(p)
		}
		q.remove(rival)
		return rival, dropSuperseded
	}
	if p.rank == rankMessage && q.lanes[rankMessage].length == maxQueuedMessages {
		return p, dropQueueFull
	}
	if q.insert(p); q.length <= maxQueued {
		return nil, 0
	}
	victim := q.victim()
	q.remove(victim)
	return victim, dropQueueFull
}

// rivalOf returns the packet of p's kind that has to compete with it, if there is
// one. Waiting to fill a datagram is no pressure.
func (q *queue) rivalOf(p *packet, now instant) *packet {
	if p.Kind == 0 {
		return nil
	}
	rival := q.newest[p.stream()]
	if rival != nil && (q.length == maxQueued || rival.rank == rankLate || now.Sub(max(rival.queuedAt, rival.sendAt)) >= pressureDelay) {
		return rival
	}
	return nil
}

// victim picks from the lowest rank the heaviest source's oldest packet,
// preferring one that a later one will make up for.
func (q *queue) victim() *packet {
	r := rankCount - 1
	for q.lanes[r].length == 0 {
		r--
	}
	var heaviest nodeID
	most := 0
	for source, b := range q.lanes[r].sources {
		if b.packets > most || b.packets == most && source < heaviest {
			heaviest, most = source, b.packets
		}
	}
	var oldest *packet
	for p := q.lanes[r].first; p != nil; p = p.next {
		if p.Source == heaviest && p.Kind != 0 {
			return p
		}
		if p.Source == heaviest && oldest == nil {
			oldest = p
		}
	}
	return oldest
}

// insert puts p in its source's next turn.
func (q *queue) insert(p *packet) {
	l := &q.lanes[p.rank]
	start := l.sources[p.Source].end
	if l.first != nil {
		start = max(start, l.first.turn*fullDatagram) // idleness earns no credit
	}
	p.turn = start / fullDatagram
	var before *packet
	for other := l.last; other != nil && other.turn > p.turn; other = other.previous {
		before = other
	}
	q.link(p, before)
}

func (q *queue) link(p, before *packet) {
	if q.newest == nil {
		q.newest = map[stream]*packet{}
	}
	l := &q.lanes[p.rank]
	if l.sources == nil {
		l.sources = map[nodeID]backlog{}
	}
	if l.length == 0 || p.sendAt < l.sendAt {
		l.sendAt = p.sendAt
	}
	l.insert(p, before)
	b, cost := l.sources[p.Source], costOf(&p.Packet)
	if b.packets++; before == nil || before.turn > p.turn { // not in another's place
		b.end = max(b.end, p.turn*fullDatagram) + uint64(cost)
	}
	l.sources[p.Source] = b
	l.bytes += cost
	q.length++
	if p.Kind != 0 {
		if rival := q.newest[p.stream()]; rival == nil || int32(p.Seq-rival.Seq) >= 0 {
			q.newest[p.stream()] = p
		}
	}
}

func (q *queue) remove(p *packet) {
	l := &q.lanes[p.rank]
	l.remove(p)
	if b := l.sources[p.Source]; b.packets > 1 {
		b.packets--
		l.sources[p.Source] = b
	} else {
		delete(l.sources, p.Source)
	}
	l.bytes -= costOf(&p.Packet)
	q.length--
	if p.Kind != 0 && q.newest[p.stream()] == p {
		delete(q.newest, p.stream())
	}
}

func (q *queue) holds(of ranks) bool { return q.bytes(of) > 0 }

func (q *queue) bytes(of ranks) (sum int) {
	for r := range rankCount {
		if of.has(r) {
			sum += q.lanes[r].bytes
		}
	}
	return sum
}

// dueAt returns when some ranks need a datagram: at once if they fill two.
func (q *queue) dueAt(of ranks) instant {
	due, bytes := never, 0
	for r := range rankCount {
		if l := &q.lanes[r]; l.length > 0 && of.has(r) {
			due, bytes = min(due, l.sendAt), bytes+l.bytes
		}
	}
	if bytes >= 2*fullDatagram {
		return 0
	}
	return due
}

// deferRest lets what a full datagram left behind wait its own time for the next.
// Sent at once, it would double the datagrams of a busy source.
func (q *queue) deferRest() {
	for r := range q.lanes {
		if l := &q.lanes[r]; l.bytes < fullDatagram {
			l.sendAt = never
			for p := l.first; p != nil; p = p.next {
				l.sendAt = min(l.sendAt, p.sendAt)
			}
		}
	}
}

// all yields the packets in order of sending. The loop may remove the one in hand.
func (q *queue) all() iter.Seq[*packet] {
	return func(yield func(*packet) bool) {
		for r := range q.lanes {
			for p := q.lanes[r].first; p != nil; {
				next := p.next
				if !yield(p) {
					return
				}
				p = next
			}
		}
	}
}

// enqueue pushes p and accounts for what that costs.
func (c *Core) enqueue(q *queue, p *packet) {
	if lost, why := q.push(p, c.now); lost != nil {
		c.drop(lost, why)
	}
}
