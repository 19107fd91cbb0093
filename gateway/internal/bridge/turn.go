package bridge

import (
	"encoding/json"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/strategies"
)

// A broker cannot compare and swap, so two gateways that publish at once could
// land a node's state out of order. They take turns:
//
//  1. A gateway with news waits to see whether the one that has the turn publishes it.
//  2. If not, it claims the turn on the node's gateway topic, and the other stops.
//  3. It waits for its claim to come back, and then for the other's round trip, so
//     that it has seen all that the other had sent. Then it publishes what is still news.
const (
	// patience is the wait of step 1, beside a round trip.
	patience = 200 * time.Millisecond
	// minDrain is the wait of step 3, beside one.
	minDrain     = 100 * time.Millisecond
	maxRoundTrip = 2 * time.Second
	// claimTimeout ends the wait at a broker that shows this gateway nothing.
	claimTimeout = time.Second
	// standstill is a gap between sweeps in which the turn could have been lost unseen.
	standstill = patience + minDrain
)

type phase uint8

const (
	vacant phase = iota
	theirs
	claimed
	ours
)

type turn struct {
	phase phase
	// next is when to claim, or to begin. While theirs it is zero until there is news.
	next time.Time
	// claimedAt is the time of the latest claim, and awaited counts those that have yet to come back.
	claimedAt time.Time
	awaited   int
}

// A claim is the payload of the gateway topic.
type claim struct {
	Node            strategies.NodeID `json:"node"`
	RoundTripMillis uint16            `json:"rtt_ms"`
}

// advance publishes a node's news, or works towards the turn to.
func (r *relay) advance(now time.Time, s *source) {
	t := &s.turn
	if !r.connected || now.Sub(r.sweptAt) > standstill || now.Sub(r.wokeAt) < minDrain {
		return // after a standstill, a claim may lie unread
	}
	if t.phase == claimed && !now.Before(t.next) {
		t.phase = ours
	}
	switch {
	case t.phase == ours:
		r.publish(now, s, &s.state, leafState)
		r.publish(now, s, &s.links, leafLinks)
	case t.phase == claimed || !s.state.unsent && !s.links.unsent:
	case now.Before(r.settledAt) && !s.state.fresh(now) && !s.links.fresh(now):
		// A gateway that hears the node now goes first.
	case t.phase == theirs && t.next.IsZero():
		t.next = now.Add(patience + r.slowerTrip(s))
	case !now.Before(t.next):
		r.claim(now, s)
	}
}

func (r *relay) claim(now time.Time, s *source) {
	s.turn = turn{phase: claimed, next: now.Add(claimTimeout + 2*r.slowerTrip(s)), claimedAt: now, awaited: s.turn.awaited + 1}
	payload, _ := json.Marshal(claim{r.self, uint16(min(r.roundTrip, maxRoundTrip).Milliseconds())}) // two numbers cannot fail
	r.out.Retain(publisher.Message{Topic: r.topics.of(s.node, leafGateway), Payload: payload})
}

// slowerTrip is the longer round trip to the broker: ours, or that of the last other gateway to claim.
func (r *relay) slowerTrip(s *source) time.Duration {
	return min(max(r.roundTrip, s.rivalTrip), maxRoundTrip)
}

func (r *relay) seenClaim(now time.Time, s *source, payload []byte, retained bool) {
	t := &s.turn
	var c claim
	if json.Unmarshal(payload, &c) != nil || c.Node == 0 {
		return
	}
	if c.Node == r.self {
		if !retained && t.awaited > 0 {
			if t.awaited--; t.awaited == 0 {
				r.roundTrip = now.Sub(t.claimedAt)
				t.next = now.Add(minDrain + r.slowerTrip(s))
			}
		}
		return
	}
	if now.Sub(s.rivalClaimAt) > 2*maxRoundTrip { // otherwise the one before may still have something on its way
		s.rivalTrip = 0
	}
	s.rivalTrip, s.rivalClaimAt = max(s.rivalTrip, time.Duration(c.RoundTripMillis)*time.Millisecond), now
	switch {
	case retained && t.phase == vacant:
		t.phase = theirs
	// Of two claims that cross, the lower id wins, since the servers of a cluster may
	// show them in either order. It claims again, so that its claim is surely the last.
	case t.phase == claimed && r.self < c.Node:
		r.claim(now, s)
	case !retained:
		r.yield(s, now.Add(claimTimeout+2*r.slowerTrip(s)))
	}
}

// yield leaves the node to another gateway, until next or, if that is zero, for as long as it keeps up.
func (r *relay) yield(s *source, next time.Time) {
	if s.turn.phase == ours {
		r.out.Withdraw(r.topics.of(s.node, leafState))
		r.out.Withdraw(r.topics.of(s.node, leafLinks))
	}
	s.turn = turn{phase: theirs, next: next}
}
