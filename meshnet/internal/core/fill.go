package core

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

// A filling is what fill has put in a body.
type filling struct {
	// unconfirmed are the packets that the next hop must confirm.
	unconfirmed list
	// bytes counts all packets, and spareBytes those of the spareRanks.
	bytes, spareBytes int
}

// fill moves the packets of some ranks from q into the body being written, until it
// is full. It drops those that would expire within the time in transit.
func (c *Core) fill(q *queue, of ranks, transit time.Duration) (f filling) {
	// What could still wait for company does not get a datagram to itself for the sake of a large spare packet.
	if q.holds(of&spareRanks) && q.dueAt(freshRanks) > c.now && q.bytes(of) >= fullDatagram {
		of &= spareRanks
	}
	defer q.deferRest()
	for p := q.next(of, c.writer.Room()); p != nil; p = q.next(of, c.writer.Room()) {
		switch {
		case p.expired(c.now.Add(transit)):
			q.remove(p)
			c.drop(p, dropExpired)
		case p.stale(c.now):
			q.remove(p)
			c.enqueue(q, p)
		case !c.write(p):
			return f
		default:
			q.remove(p)
			c.note(&f, p)
		}
	}
	return f
}

// next returns the packet of some ranks to write next, into a body with that much room.
// Rank decides what gets into a body. Within one, a source's packets keep their order,
// since a receiver drops a position that comes after a newer one.
func (q *queue) next(of ranks, room int) (next *packet) {
	for r := range rankCount {
		l := &q.lanes[r]
		switch p := l.first; {
		case p == nil || !of.has(r):
			continue
		case next == nil:
			next = p
		case r <= rankLive && p.precedes(next) && len(p.Payload)+wire.MaxPacketHeader <= room:
			next = p
		}
		room -= l.bytes + l.length*(wire.MaxPacketHeader-packetOverhead)
	}
	return next
}

// precedes reports whether p belongs before a packet of a higher rank. Only
// telemetry goes before a command, which may have a slow serial line ahead.
func (p *packet) precedes(higher *packet) bool {
	return p.message == 0 && p.Source == higher.Source && p.Seq.Before(higher.Seq) && (p.Kind != 0 || higher.rank != rankCommand)
}

func (c *Core) note(f *filling, p *packet) {
	if f.bytes += costOf(&p.Packet); spareRanks.has(p.rank) {
		f.spareBytes += costOf(&p.Packet)
	}
	if p.confirmHop {
		f.unconfirmed.insert(p, nil)
	} else {
		c.pool.put(p)
	}
}

func (c *Core) write(p *packet) (fitted bool) {
	if p.message != 0 {
		return c.writer.Message(wire.Message{Strategy: p.message, Payload: p.Payload})
	}
	p.Age = c.now.Sub(p.born)
	return c.writer.Packet(&p.Packet)
}
