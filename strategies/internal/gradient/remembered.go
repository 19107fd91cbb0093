package gradient

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// advertMemory spans a few lost supplements. It must be short of floorMemory:
	// an old advert closes no loop only while its sender remembers its floor.
	advertMemory = 15 * time.Second
	// maxRemembered bounds the neighbours whose supplements are kept.
	maxRemembered = 512
)

// remembered is what one run of a neighbour has advertised in supplements.
type remembered struct {
	epoch   uint16
	adverts []timedAdvert // by origin
	// heard is when its last supplement came, and beaconHeard its last beacon.
	heard, beaconHeard strategies.Instant
}

type timedAdvert struct {
	advert
	heard strategies.Instant
}

func (g *Gradient) readSupplements(in *strategies.Input) {
	maps.DeleteFunc(g.remembered, func(_ strategies.NodeID, r *remembered) bool { return in.Now.Sub(r.heard) > advertMemory })
	for _, message := range in.Messages {
		g.beacon.parse(message.Payload)
		g.takeWants(g.beacon.wants, in.Now, in.Now)
		r := g.remembered[message.Peer]
		if len(g.beacon.adverts) == 0 || r == nil && len(g.remembered) == maxRemembered {
			continue
		}
		if r == nil || r.epoch != g.beacon.epoch {
			r = &remembered{epoch: g.beacon.epoch}
			g.remembered[message.Peer] = r
		}
		r.heard = in.Now
		for _, a := range g.beacon.adverts {
			r.put(a)
		}
	}
}

func (r *remembered) find(o origin) (int, bool) {
	return slices.BinarySearchFunc(r.adverts, o.key(), func(a timedAdvert, key uint64) int { return cmp.Compare(a.origin.key(), key) })
}

func (r *remembered) forget(o origin) {
	if i, found := r.find(o); found {
		r.adverts = slices.Delete(r.adverts, i, i+1)
	}
}

func (r *remembered) put(a advert) {
	switch i, found := r.find(a.origin); {
	case a.distance.cost == unreachable:
		r.forget(a.origin)
	case found:
		r.adverts[i] = timedAdvert{a, r.heard}
	case len(r.adverts) < maxPaths:
		r.adverts = slices.Insert(r.adverts, i, timedAdvert{a, r.heard})
	}
}

// complete adds the remembered adverts to the neighbour's beacon. A newer beacon
// overrules them, and one without their epoch ends them all.
func (r *remembered) complete(b *beacon, heard, now strategies.Instant) {
	if heard > r.heard && heard != r.beaconHeard {
		if r.beaconHeard = heard; !b.hasEpoch || b.epoch != r.epoch {
			r.adverts = r.adverts[:0]
		}
		for _, a := range b.adverts {
			r.forget(a.origin)
		}
	}
	r.adverts = slices.DeleteFunc(r.adverts, func(a timedAdvert) bool { return now.Sub(a.heard) > advertMemory })
	for _, a := range r.adverts {
		b.adverts = append(b.adverts, a.advert)
	}
}
