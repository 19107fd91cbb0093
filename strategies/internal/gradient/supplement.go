package gradient

import (
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

// A supplement is a broadcast message with the adverts and wants that the beacon
// has no room for. A node repeats them all now and then, and tells changes sooner.
const (
	// The period grows with the messages of a round, and with the neighbours that send as many.
	periodPerMessage    = 60 * time.Millisecond
	minSupplementPeriod = time.Second
	maxSupplementPeriod = 4 * time.Second

	// supplementRoom is what a message holds of adverts and wants.
	supplementRoom = strategies.MaxMessageBytes - 2 - epochBytes
)

// supplementIfDue sends everything if the period is over, or else the changes if early is set.
func (g *Gradient) supplementIfDue(in *strategies.Input, early bool) {
	all := in.Now >= g.supplementAt
	if !all && !early {
		return
	}
	s := &g.supplement
	for _, p := range g.paths {
		due := (all || p.changed) && !p.origin.gateway && !p.inBeacon
		if p.changed = false; due && (p.advertised || p.supplemented) {
			g.makeRoom(advertBytes)
			a := p.advert
			a.distance.cost = p.advertisedCost() // unreachable withdraws it
			s.adverts, p.supplemented = append(s.adverts, a), true
		}
	}
	for i := range g.wishes {
		if w := &g.wishes[i]; len(g.wishes) > maxWants && (all || !w.told) {
			g.makeRoom(wantBytes)
			s.wants, w.told = append(s.wants, w.want(in.Now)), true
		}
	}
	if g.makeRoom(supplementRoom); all && len(g.out.Messages) > 0 {
		period := time.Duration(len(g.out.Messages)*(len(in.Neighbours)+1)) * periodPerMessage
		for i := range in.Neighbours {
			period = max(period, 2*in.Neighbours[i].BeaconInterval) // which grows with the load
		}
		period = min(max(period, minSupplementPeriod), maxSupplementPeriod)
		// Jitter keeps two nodes from colliding at every round.
		g.supplementAt = in.Now.Add(period - time.Duration(g.random.Int64N(int64(period/4))))
	}
}

// makeRoom sends the supplement that is being written, unless that many more bytes fit.
func (g *Gradient) makeRoom(bytes int) {
	if s := &g.supplement; len(s.adverts)*advertBytes+len(s.wants)*wantBytes+bytes > supplementRoom {
		s.epoch, s.hasEpoch = g.self.epoch, true
		g.out.Messages = append(g.out.Messages, strategies.Message{Peer: strategies.AllNeighbours, Payload: s.append(nil)})
		s.clear()
	}
}
