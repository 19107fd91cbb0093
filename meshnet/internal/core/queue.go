package core

import (
	"iter"
	"slices"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

// A rank is a place in the order of sending.
type rank uint8

const (
	rankCommand rank = iota
	rankMessage
	rankLive
	// rankLate is for live packets that have been carried. As a backlog they
	// would make every fresh one late too.
	rankLate
	rankRecord
	rankCount
)

func (p *packet) rank() rank {
	if p.message != 0 {
		return rankMessage
	}
	if p.late {
		return rankLate
	}
	return [wire.ClassCount]rank{wire.Command: rankCommand, wire.Live: rankLive, wire.Record: rankRecord, wire.Vital: rankLive, wire.Bulk: rankRecord}[p.Class]
}

// A stream is the packets that replace one another.
type stream struct {
	source, destination nodeID
	kind                wire.Kind
	class               wire.Class
}

func (p *packet) stream() stream { return stream{p.Source, p.Destination, p.Kind, p.Class} }

// A queue holds at most maxQueued packets, and yields them by rank and then by
// arrival. Its zero value is empty.
type queue struct {
	lists  [rankCount]list
	length int
	bytes  int
	// load counts packets by source, to find who fills a full queue.
	load   [rankCount]map[nodeID]int
	newest map[stream]*packet
}

// push adds p. If that costs a packet, which may be p, it returns it and why.
func (q *queue) push(p *packet, now instant) (*packet, reason) {
	p.queuedAt, p.late = now, p.Class == wire.Live && now.Sub(p.born) > staleAfter
	if p.Kind != 0 {
		rival := q.newest[p.stream()]
		if rival != nil && (q.length == maxQueued || now.Sub(rival.queuedAt) >= pressureDelay) {
			if int32(p.Seq-rival.Seq) < 0 {
				return p, dropSuperseded
			}
			// It inherits the place in line, or a fast stream would never reach the front.
			p.queuedAt = rival.queuedAt
			place := rival.next
			if rival.late != p.late {
				place = nil
			}
			q.remove(rival)
			q.insert(p, place)
			return rival, dropSuperseded
		}
	}
	if p.rank() == rankMessage && q.lists[rankMessage].length == maxQueuedMessages {
		return p, dropQueueFull
	}
	if q.insert(p, nil); q.length <= maxQueued {
		return nil, 0
	}
	victim := q.victim()
	q.remove(victim)
	return victim, dropQueueFull
}

// victim picks from the lowest rank the heaviest source's oldest packet,
// preferring one that a later one will make up for.
func (q *queue) victim() *packet {
	r := rankCount - 1
	for q.lists[r].length == 0 {
		r--
	}
	var heaviest nodeID
	most := 0
	for source, load := range q.load[r] {
		if load > most || load == most && source < heaviest {
			heaviest, most = source, load
		}
	}
	var oldest *packet
	for p := q.lists[r].first; p != nil; p = p.next {
		if p.Source == heaviest && p.Kind != 0 {
			return p
		}
		if p.Source == heaviest && oldest == nil {
			oldest = p
		}
	}
	return oldest
}

func (q *queue) insert(p, before *packet) {
	if q.newest == nil {
		q.newest = map[stream]*packet{}
		for r := range q.load {
			q.load[r] = map[nodeID]int{}
		}
	}
	q.lists[p.rank()].insert(p, before)
	q.load[p.rank()][p.Source]++
	q.length++
	q.bytes += len(p.Payload)
	if p.Kind != 0 {
		if rival := q.newest[p.stream()]; rival == nil || int32(p.Seq-rival.Seq) > 0 {
			q.newest[p.stream()] = p
		}
	}
}

func (q *queue) remove(p *packet) {
	q.lists[p.rank()].remove(p)
	if load := q.load[p.rank()]; load[p.Source] > 1 {
		load[p.Source]--
	} else {
		delete(load, p.Source)
	}
	q.length--
	q.bytes -= len(p.Payload)
	if p.Kind != 0 && q.newest[p.stream()] == p {
		delete(q.newest, p.stream())
	}
}

// holds reports whether there is a packet below a rank.
func (q *queue) holds(below rank) bool {
	return slices.ContainsFunc(q.lists[:below], func(l list) bool { return l.length > 0 })
}

// all yields the packets in order of sending. The loop may remove the one in hand.
func (q *queue) all() iter.Seq[*packet] {
	return func(yield func(*packet) bool) {
		for r := range q.lists {
			for p := q.lists[r].first; p != nil; {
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

// fill moves packets below a rank from q into the body being written until it is full, and
// keeps in unconfirmed those that the next hop must confirm.
func (c *Core) fill(q *queue, below rank, unconfirmed *list) {
	for p := range q.all() {
		if p.rank() >= below {
			return
		}
		if p.expired(c.now) {
			q.remove(p)
			c.drop(p, dropExpired)
			continue
		}
		if !c.write(p) {
			return
		}
		if q.remove(p); p.confirmHop {
			unconfirmed.insert(p, nil)
		} else {
			c.pool.put(p)
		}
	}
}

func (c *Core) write(p *packet) (fitted bool) {
	if p.message != 0 {
		return c.writer.Message(wire.Message{Strategy: p.message, Payload: p.Payload})
	}
	p.Age = c.now.Sub(p.born)
	return c.writer.Packet(&p.Packet)
}
