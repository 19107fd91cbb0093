package channel

import (
	"cmp"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
)

// An incoming is the receiver's end of a channel.
type incoming struct {
	// proven sessions have carried a message, and offered ones not yet. They are
	// kept apart so that a replayed hello displaces no session in use.
	proven, offered []inbound
	run             runID
	lanes           [topicCount]lane
	usedAt          time.Time
	complainedAt    time.Time
	complaintGap    time.Duration
}

type inbound struct {
	*session
	from identity.Member
	run  runID
}

// A lane puts one topic's messages back in order.
type lane struct {
	next uint64
	held []held // by counter
}

type held struct {
	Letter
	counter uint64
	until   time.Time
}

func (c *Channels) receiveHello(now time.Time, d meshnet.Delivery) {
	in := c.incoming[d.Source]
	if in == nil && len(c.incoming) == maxPeers || !c.costly.take(now) {
		c.drops[dropFull]++
		return
	}
	hello, ok := parseGreeting(d.Payload)
	var member identity.Member
	if ok {
		member, ok = signer(c.identity, d.Payload, nil)
	}
	if !ok || member.Node != d.Source {
		c.drops[dropForged]++
		return
	}
	key, answers := newKey(), hello.key.Bytes()
	welcome := greeting{key: key.PublicKey(), mark: [8]byte(answers)}.encode(typeWelcome, c.identity, d.Source, answers)
	s, err := newSession(now, key, hello.key, d.Payload, welcome)
	if err != nil {
		c.drops[dropForged]++
		return
	}
	if in == nil {
		in = &incoming{}
		c.incoming[d.Source] = in
	}
	in.usedAt = now
	in.offered = appendBounded(in.offered, inbound{s, member, hello.mark})
	c.answer(d.Source, welcome)
}

func (in *incoming) find(id sessionID) (inbound, bool) {
	if in != nil {
		for _, sessions := range [...][]inbound{in.proven, in.offered} {
			if i := slices.IndexFunc(sessions, func(s inbound) bool { return s.id == id }); i >= 0 {
				return sessions[i], true
			}
		}
	}
	return inbound{}, false
}

// prove makes an offered session one in use. Those before it stay for the
// messages under way, unless the sender has restarted and counts anew.
func (in *incoming) prove(s inbound) {
	if !slices.Contains(in.offered, s) {
		return
	}
	in.offered = slices.DeleteFunc(in.offered, func(other inbound) bool { return other == s || other.run != s.run })
	if s.run != in.run {
		in.run, in.proven, in.lanes = s.run, nil, [topicCount]lane{}
	}
	in.proven = appendBounded(in.proven, s)
}

// appendBounded keeps the latest maxHandshakes.
func appendBounded[T any](list []T, latest T) []T {
	return append(list[max(len(list)+1-maxHandshakes, 0):], latest)
}

func (c *Channels) receiveSealed(now time.Time, d meshnet.Delivery) {
	h, size, ok := parseHeader(d.Payload)
	if !ok {
		c.drops[dropForged]++
		return
	}
	in := c.incoming[d.Source]
	s, found := in.find(h.session)
	if !found {
		c.drops[dropNoSession]++
		c.sayLost(now, d, h.session)
		return
	}
	body, err := s.aead.Open(d.Payload[size:size], h.nonce(), d.Payload[size:], d.Payload[:size])
	if err != nil {
		c.drops[dropForged]++
		return
	}
	in.prove(s)
	l := &in.lanes[h.topic]
	at, repeated := slices.BinarySearchFunc(l.held, h.counter, func(e held, counter uint64) int { return cmp.Compare(e.counter, counter) })
	if repeated || h.counter < l.next {
		c.drops[dropReplayed]++
		return
	}
	in.usedAt = now

	// Our own clock may have stood still, as a suspended host's does. The mesh's word covers that.
	deadline := earlier(s.began.Add(h.stamp-h.stamp/driftDivisor).Add(h.life), d.Sent.Add(h.life))
	c.complain(now, d, in, s, d.Sent.Add(h.life).Sub(deadline), deadline.Sub(now))
	letter := Letter{Message{h.topic, body, deadline}, s.from, d.Sent.Add(-h.waited), s.run.version()}
	l.held = slices.Insert(l.held, at, held{letter, h.counter, earlier(now.Add(holdTime), deadline.Add(-holdMargin))})
	c.release(now, l)
}

func (c *Channels) sayLost(now time.Time, d meshnet.Delivery, id sessionID) {
	if c.costly.take(now) {
		c.answer(d.Source, append([]byte{typeLost}, id[:]...))
	}
}

// release delivers what is in order, and gives up on a gap that any message has waited for long enough.
func (c *Channels) release(now time.Time, l *lane) {
	for len(l.held) > 0 {
		first := l.held[0]
		if first.counter != l.next && len(l.held) <= maxHeld && !slices.ContainsFunc(l.held, func(e held) bool { return !now.Before(e.until) }) {
			return
		}
		l.held, l.next = slices.Delete(l.held, 0, 1), first.counter+1
		c.actions.Deliver(now, first.Letter)
	}
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
