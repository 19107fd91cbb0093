package bridge

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// maxSkew is how far a time may be moved on before the log says so.
	maxSkew = 5 * time.Second
	// lastYear leaves room to move on within what JSON can hold.
	lastYear = 9998
)

// An origin ends each state and links, so that gateways can order them with no clock.
type origin struct {
	// Seq is the number that the node gave the packet.
	Seq *meshnet.Seq      `json:"seq"`
	By  strategies.NodeID `json:"published_by"`
}

type stateDocument struct {
	vehicle.Document
	origin
}

type linksDocument struct {
	Time time.Time `json:"time"`
	*report.Links
	origin
}

// A series is a retained topic of one node that must never step back: neither
// to an earlier packet, nor in its time.
type series struct {
	// own is this gateway's latest, or nil if another's is newer.
	own    *draft
	unsent bool
	// begun is that this run has published. Until then, the last run is a rival too.
	begun bool
	// rival is another gateway's latest, or nil.
	rival *sighting
	// floor is the latest time that the broker has shown.
	floor time.Time
}

type draft struct {
	report.Mark
	expires time.Time
	time    time.Time
	dated   bool // its time has been put after the floor
	render  func(time.Time, origin) any
}

type sighting struct {
	seq *meshnet.Seq // an older release gives none
	at  time.Time
}

// precedes reports whether a packet is surely newer than what was sighted.
func (s *sighting) precedes(m report.Mark) bool {
	switch {
	case s == nil:
		return true
	case s.covers(&m.Seq):
		return m.Sent.Sub(s.at) >= report.AgeError
	case s.seq != nil && s.seq.Before(m.Seq):
		return true
	}
	return m.Sent.After(s.at) // the node has restarted between the two
}

// covers reports whether a packet is the one that was sighted, or before it.
func (s *sighting) covers(seq *meshnet.Seq) bool {
	return s != nil && s.seq != nil && seq != nil && seq.Before(*s.seq)
}

func (s *series) resend() { s.unsent = s.own != nil }

func (s *series) fresh(now time.Time) bool { return s.unsent && now.Before(s.own.expires) }

func (r *relay) offer(now time.Time, s *source, topic *series, d meshnet.Delivery, at time.Time, render func(time.Time, origin) any) {
	m := report.MarkOf(d)
	if !topic.rival.precedes(m) {
		r.drops["superseded"]++
		return
	}
	topic.own, topic.unsent = &draft{Mark: m, expires: d.Sent.Add(d.Lifetime), time: report.Stamp(at), render: render}, true
	r.advance(now, s)
}

func (r *relay) publish(now time.Time, s *source, topic *series, leaf string) {
	if !topic.unsent {
		return
	}
	d := topic.own
	if lead := topic.floor.Sub(d.time); lead > 0 || lead == 0 && !d.dated {
		if lead > maxSkew && now.Sub(r.warnedAt) > time.Minute {
			r.warnedAt = now
			r.log.Warn("the broker has a later time than this gateway's clock, so times there barely move; set every gateway's clock, then clear that retained topic",
				"topic", r.topics.of(s.node, leaf), "ahead", lead.Round(time.Second))
		}
		d.time = topic.floor.Add(time.Millisecond)
	}
	d.dated, topic.floor, topic.unsent, topic.begun = true, d.time, false, true
	payload, err := json.Marshal(d.render(d.time, origin{&d.Seq, r.self}))
	if err != nil {
		r.drops["malformed"]++
		return
	}
	r.out.Retain(publisher.Message{Topic: r.topics.of(s.node, leaf), Payload: payload})
}

// seenDocument reports whether another gateway has just published the payload.
func (r *relay) seenDocument(now time.Time, s *source, topic *series, payload []byte, retained bool) bool {
	if len(payload) == 0 { // an operator has cleared the topic, and with it a wrong time
		*topic = series{}
		return false
	}
	// Most are this gateway's own coming back, and need no parsing.
	var scratch [32]byte
	if !retained && bytes.HasSuffix(payload, fmt.Appendf(scratch[:0], `"published_by":%d}`, r.self)) {
		return false
	}
	var got struct {
		Time time.Time `json:"time"`
		origin
	}
	if json.Unmarshal(payload, &got) != nil || got.Time.IsZero() || got.Time.Year() > lastYear {
		r.drops["malformed"]++
		return false
	}
	if got.Time.After(topic.floor) {
		topic.floor = got.Time.UTC()
	}
	if got.By == r.self && (topic.begun || !retained) || retained && topic.rival.covers(got.Seq) {
		return false
	}
	topic.rival = &sighting{got.Seq, now}
	if topic.own != nil && !topic.rival.precedes(topic.own.Mark) {
		topic.own = nil
	}
	topic.resend() // if ours is newer, it has just been written over
	if retained {
		return false
	}
	s.presence.elsewhere = now
	if s.turn.phase != claimed { // what was on its way before a claim does not contest it
		r.yield(s, time.Time{})
	}
	return true
}
