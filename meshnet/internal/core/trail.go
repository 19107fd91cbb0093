package core

import (
	"maps"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// trailLifetime spans several of the reports that every node sends each second.
	trailLifetime = 10 * time.Second
	// freshTrail is how long a trail beats a direct link, which its source may shun as weak.
	freshTrail = 2 * time.Second
	maxTrails  = 4096
)

// A trail is the way back to a source: whence its newest packet first came. Each
// step along one leads to a packet that is newer or was there sooner, so it has
// no loop. It gives the fallback routes to vehicles at no cost in air.
type trail struct {
	via     nodeID
	seq     wire.Seq
	expires instant
}

func (c *Core) noteTrail(source, via nodeID, seq wire.Seq, born instant) {
	last, known := c.trails[source]
	if last.expires > c.now && seq.Before(last.seq) {
		return
	}
	if !known && len(c.trails) == maxTrails {
		if maps.DeleteFunc(c.trails, func(_ nodeID, t trail) bool { return t.expires <= c.now }); len(c.trails) == maxTrails {
			return
		}
	}
	c.trails[source] = trail{via: via, seq: seq, expires: born.Add(trailLifetime)}
}

// wayBack returns a route to a neighbour or along a trail, valid until the next call.
func (c *Core) wayBack(destination nodeID) *route {
	_, next := c.find(destination)
	if t := c.trails[destination]; t.expires > c.now {
		if _, via := c.find(t.via); via.works() && (!next.works() || t.expires.Sub(c.now) > trailLifetime-freshTrail) {
			next = via
		}
	}
	if !next.works() {
		return nil
	}
	c.direct = route{Destination: destination, NextHops: append(c.direct.NextHops[:0], strategies.NextHop{Node: next.id})}
	return &c.direct
}
