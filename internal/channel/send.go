package channel

import (
	"bytes"
	"crypto/ecdh"
	"errors"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const maxLife = time.Minute

// An outgoing is the sender's end of a channel.
type outgoing struct {
	to      strategies.NodeID
	session *session // nil before the first welcome
	// welcomeDelay is added to the age of each of its messages. So a slower session
	// replaces it only if it is doubted, after the receiver has complained.
	welcomeDelay time.Duration
	doubted      bool
	renewAt      time.Time
	// counters run on from one session to the next, and so does the order. The
	// random run tells them from those that began at zero before.
	run      runID
	counters [topicCount]uint64
	waiting  []waiting
	usedAt   time.Time

	attempts []attempt
	helloAt  time.Time // when the next may go
	helloGap time.Duration
}

type waiting struct {
	Message
	way   Way
	since time.Time
}

// An attempt is a hello that has no welcome yet.
type attempt struct {
	key   *ecdh.PrivateKey
	hello []byte
	at    time.Time
}

// Send passes a message on, after a handshake if there is no session yet.
// It is delivered at most once, and never after a later one of its topic.
func (c *Channels) Send(now time.Time, to strategies.NodeID, way Way, m Message) error {
	switch life := m.Deadline.Sub(now); {
	case len(m.Body) > MaxBody || m.Topic >= topicCount || life > maxLife:
		return errors.New("the message is past a channel's limits")
	case life <= 0:
		return errors.New("the message is late already")
	case c.identity.Revoked(to):
		return errors.New("the node is revoked")
	}
	out := c.outgoing[to]
	if out == nil && len(c.outgoing) < maxPeers {
		out = &outgoing{to: to, run: newRun()}
		c.outgoing[to] = out
	}
	if out == nil || len(out.waiting) == maxWaiting {
		c.drops[dropFull]++
		return errors.New("too much waits for a handshake")
	}
	out.usedAt = now
	if out.session == nil {
		m.Body = bytes.Clone(m.Body)
		out.waiting = append(out.waiting, waiting{m, way, now})
	} else {
		c.seal(now, out, waiting{m, way, now})
	}
	if !now.Before(out.renewAt) {
		c.sayHello(now, out, way)
	}
	return nil
}

func (c *Channels) seal(now time.Time, out *outgoing, w waiting) {
	h := header{topic: w.Topic, counter: out.counters[w.Topic], stamp: now.Sub(out.session.began), waited: now.Sub(w.since), life: w.Deadline.Sub(now)}
	out.counters[w.Topic]++
	c.actions.Send(meshnet.Packet{
		Destination: out.to, Class: w.way.Class, Control: w.way.Back, Confirm: true, Lifetime: h.life, Payload: out.session.seal(h, w.Body),
	})
}

// review drops what has waited in vain, and tries again for the rest.
func (c *Channels) review(now time.Time, out *outgoing) {
	before := len(out.waiting)
	out.waiting = slices.DeleteFunc(out.waiting, func(w waiting) bool { return !now.Before(w.Deadline) })
	c.drops[dropNoSession] += uint64(before - len(out.waiting))
	if out.session == nil && len(out.waiting) > 0 {
		c.sayHello(now, out, out.waiting[len(out.waiting)-1].way)
	}
}

// mayGreet takes one of the places for a hello. A place is free again when its hello may be repeated.
func (c *Channels) mayGreet(now time.Time, out *outgoing, way Way) bool {
	c.greeted = slices.DeleteFunc(c.greeted, func(other *outgoing) bool { return !now.Before(other.helloAt) })
	if len(c.greeted) >= maxGreeted {
		return way.Class == meshnet.Command
	}
	c.greeted = append(c.greeted, out)
	return true
}

func (c *Channels) sayHello(now time.Time, out *outgoing, way Way) {
	if now.Before(out.helloAt) || !c.mayGreet(now, out, way) {
		return
	}
	out.helloGap = min(max(2*out.helloGap, 2*c.trip, minHelloGap), maxHelloGap)
	out.helloAt = now.Add(out.helloGap)
	key := newKey()
	hello := greeting{key: key.PublicKey(), mark: out.run}.encode(typeHello, c.identity, out.to, nil)
	out.attempts = appendBounded(out.attempts, attempt{key, hello, now})
	c.actions.Send(meshnet.Packet{Destination: out.to, Class: meshnet.Command, Control: way.Back, Confirm: true, Lifetime: handshakeLifetime, Payload: hello})
}

func newKey() *ecdh.PrivateKey {
	key, err := ecdh.X25519().GenerateKey(nil)
	if err != nil {
		panic(err) // only where a build forbids X25519
	}
	return key
}

func (c *Channels) receiveWelcome(now time.Time, d meshnet.Delivery) {
	out := c.outgoing[d.Source]
	welcome, ok := parseGreeting(d.Payload)
	if out == nil || !ok {
		c.drops[dropForged]++
		return
	}
	i := slices.IndexFunc(out.attempts, func(a attempt) bool { return bytes.HasPrefix(a.key.PublicKey().Bytes(), welcome.mark[:]) })
	if i < 0 {
		c.drops[dropReplayed]++
		return
	}
	if !c.costly.take(now) {
		c.drops[dropFull]++
		return
	}
	a := out.attempts[i]
	member, ok := signer(c.identity, d.Payload, a.key.PublicKey().Bytes())
	s, err := newSession(now, a.key, welcome.key, a.hello, d.Payload)
	if !ok || err != nil || member.Node != d.Source {
		c.drops[dropForged]++
		return
	}

	// A later attempt stays open: its welcome will have been quicker.
	out.attempts, out.helloGap = slices.Delete(out.attempts, 0, i+1), 0
	delay := now.Sub(d.Sent)
	if out.session == nil || out.doubted || delay <= slowWelcome || delay < out.welcomeDelay+now.Sub(out.session.began)/driftDivisor {
		out.session, out.welcomeDelay, out.doubted = s, delay, false
	}
	out.renewAt = now.Add(renewAfter)
	c.trip += (now.Sub(a.at) - c.trip) / 2
	if delay > slowWelcome { // a receiver of the first release would answer each late message with a new handshake
		out.helloAt = now.Add(maxHelloGap)
	}
	c.review(now, out)
	for _, w := range out.waiting {
		c.seal(now, out, w)
	}
	out.waiting = nil
	wasFull := len(c.greeted) == maxGreeted
	if c.greeted = slices.DeleteFunc(c.greeted, func(other *outgoing) bool { return other == out }); wasFull {
		c.greetNext(now)
	}
}

// greetNext fills a place for a hello that has become free, sooner than the next tick would.
func (c *Channels) greetNext(now time.Time) {
	for _, out := range c.outgoing {
		if c.review(now, out); len(c.greeted) == maxGreeted {
			return
		}
	}
}

// receiveLost takes a hint that any member could forge. So it starts a handshake,
// and the session serves on until that ends.
func (c *Channels) receiveLost(now time.Time, d meshnet.Delivery) {
	switch out := c.outgoing[d.Source]; {
	case out == nil || out.session == nil || !bytes.HasPrefix(d.Payload[1:], out.session.id[:]):
	case len(d.Payload) > lostSize:
		c.receiveReading(now, out, d)
	default:
		out.doubted = true
		c.sayHello(now, out, Way{Class: meshnet.Vital, Back: true})
	}
}
