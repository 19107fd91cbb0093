package bridge

import (
	"fmt"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// recently spans one of the reports that every node sends each second.
	recently = 2 * time.Second
	// quietTime is how long a node that has gone quiet is still tried. It may hear without being heard.
	quietTime = 10 * time.Minute

	remindInterval = 10 * time.Second
	maxReminders   = 3
)

// A presence decides a node's online topic. Every gateway that hears the node
// says true, and any says false once neither it nor another does.
type presence struct {
	// here is when the node last sent this gateway a packet, and elsewhere when
	// another gateway last showed that it hears it.
	here, elsewhere time.Time
	// vouched is that this connection has said true, and not taken it back.
	vouched bool
	// exists is that the topic should have a value, and knownFalse that it is false.
	exists, knownFalse bool
}

// heard counts from when the packet was sent: one that a relay carried for long
// says nothing about its source now.
func (r *relay) heard(now time.Time, d meshnet.Delivery, s *source) {
	if d.Sent.After(s.presence.here) {
		s.presence.here = d.Sent
	}
	r.announce(now, s)
}

// announce says what has changed.
func (r *relay) announce(now time.Time, s *source) {
	p := &s.presence
	s.Online = now.Sub(p.here) < report.OfflineAfter
	p.exists = p.exists || s.Online
	switch {
	case !r.connected:
	case s.Online:
		if !p.vouched || p.knownFalse {
			r.say(s, publisher.Online)
		}
	case now.Sub(p.elsewhere) < report.OfflineAfter:
		// The will stays until the other gateway plainly has the node.
		if p.vouched && now.Sub(p.elsewhere) < recently {
			r.say(s, publisher.Elsewhere)
		}
	case p.vouched || p.exists && !p.knownFalse && !now.Before(r.settledAt):
		r.say(s, publisher.Offline)
	}
}

func (r *relay) say(s *source, what publisher.Presence) {
	s.presence.vouched, s.presence.knownFalse = what == publisher.Online, what == publisher.Offline
	r.out.Announce(fmt.Sprint("n", s.node), r.topics.of(s.node, leafOnline), what)
}

// remind says true again for a while after an outage. A cluster that has lost a
// server can acknowledge a message that it fails to retain, or retain a will after it.
func (r *relay) remind(now time.Time) {
	if !r.connected || r.reminders == 0 || now.Before(r.remindAt) {
		return
	}
	r.reminders, r.remindAt = r.reminders-1, now.Add(remindInterval)
	for _, s := range r.sources {
		if s.Online && s.presence.vouched {
			r.say(s, publisher.Online)
		}
	}
}

// stop gives up every node. A gateway that still hears one puts that right.
func (r *relay) stop(now time.Time) {
	for _, s := range r.sources {
		switch p := s.presence; {
		case !p.vouched:
		case s.turn.phase == theirs && now.Sub(p.elsewhere) < recently:
			r.say(s, publisher.Elsewhere)
		default:
			r.say(s, publisher.Offline)
		}
		s.Online = false
	}
	r.connected = false
}

// seenPresence mends what another gateway or a will has said. A node that we
// hear is online, whoever says otherwise.
func (r *relay) seenPresence(now time.Time, s *source, payload string, retained bool) {
	p := &s.presence
	// An empty payload is an operator's removal of the topic.
	p.exists, p.knownFalse = payload != "", payload != "true"
	if !p.knownFalse && !retained && !s.Online {
		p.elsewhere = now
	}
	if s.Online {
		r.announce(now, s)
	}
}

// reaches reports whether this gateway should carry a command to a node, and
// the system id of its vehicle, or zero if that is not known.
func (r *relay) reaches(now time.Time, node strategies.NodeID) (system mavlink.SystemID, ok bool) {
	s := r.sources[node]
	if s == nil {
		return 0, false
	}
	if s.State != nil {
		system = s.State.System
	}
	if !s.Online {
		// Not while another gateway hears it, which could take our "sent" as a reason not to send.
		return system, now.Sub(s.presence.here) < quietTime && now.Sub(s.presence.elsewhere) >= report.OfflineAfter
	}
	return system, now.Sub(s.presence.here) < recently || s.turn.phase != theirs
}
