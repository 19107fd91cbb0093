package endpoint

import (
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

const (
	bulkQueue = 256 // frames, for each peer
	// A peer is behind with behindAt frames queued, which leaves room for a packet's worth more.
	behindAt = 64
	// A frame of bulk lets yieldFactor times its size of telemetry go first, but no
	// more, or a list would never cross a line that telemetry fills.
	yieldFactor = 3
	// BulkWait is the longest that a frame of [Group.SendBulk] is queued.
	BulkWait = 10 * time.Second

	// UDP does not tell when its reader is behind, and a stock socket holds only
	// some 250 frames. So bulk goes no faster than a ground station in Python reads it.
	udpBulkGap   = 500 * time.Microsecond
	udpBulkBurst = 10 * time.Millisecond
)

// SendBulk is like [Group.Send] for an unsigned frame of a download, which others
// overtake. A caller that heeds [Group.IsBehind] loses none.
func (g Group) SendBulk(f mavlink.Frame, to func(Peer) bool) {
	for _, e := range g {
		e.enqueue(f, time.Now().Add(BulkWait), to, func(p *peer, _ mavlink.Frame) chan queuedFrame { return p.bulk })
	}
}

// IsBehind reports whether a peer has all the frames queued that it should be given for now.
func (g Group) IsBehind(id Peer) bool {
	return slices.ContainsFunc(g, func(e *Endpoint) bool {
		e.mu.Lock()
		defer e.mu.Unlock()
		return slices.ContainsFunc(e.peers, func(p *peer) bool { return p.id == id && len(p.bulk)+int(p.signed.Load()) >= behindAt })
	})
}

// bulkTurn returns the queue of bulk if its pace allows a frame now, and otherwise when to ask again.
func (p *peer) bulkTurn() (chan queuedFrame, <-chan time.Time) {
	if p.bulkGap > 0 {
		if ahead := time.Until(p.bulkPaidUntil); ahead > udpBulkBurst {
			return nil, time.After(ahead - udpBulkBurst/2)
		}
	}
	return p.bulk, nil
}

func (p *peer) payForBulk(queued queuedFrame) queuedFrame {
	if now := time.Now(); p.bulkPaidUntil.Before(now) {
		p.bulkPaidUntil = now
	}
	p.bulkPaidUntil, p.bulkYields = p.bulkPaidUntil.Add(p.bulkGap), yieldFactor*len(queued.frame)
	return queued
}
