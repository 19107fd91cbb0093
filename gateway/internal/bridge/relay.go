package bridge

import (
	"errors"
	"log/slog"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	maxSources = 4096
	// maxHearsay leaves room for the nodes that this gateway hears, however many the broker knows of.
	maxHearsay = maxSources - 1024
	// settleTime lets another gateway reconnect, hear a node and publish.
	settleTime = 3 * time.Second
)

// An outlet is what a relay needs of a [publisher.Publisher].
type outlet interface {
	Publish(m publisher.Message, expires time.Time)
	Retain(publisher.Message)
	Withdraw(topic string)
	Announce(name, topic string, presence publisher.Presence)
}

// A keeper is what a relay needs of a [record.Receiver].
type keeper interface {
	Receive(now time.Time, d meshnet.Delivery) error
}

// A relay turns deliveries into publications, in step with the other gateways
// that it sees at the broker. It does no I/O and reads no clock.
type relay struct {
	self    strategies.NodeID
	topics  topics
	out     outlet
	records keeper
	log     *slog.Logger
	// ownBroker says that the broker started with this gateway, so no other was there before.
	ownBroker bool

	sources map[strategies.NodeID]*source
	drops   map[string]uint64

	connected bool
	// settledAt is when the other gateways have had time to speak on this connection.
	settledAt time.Time
	// reminders is how often presence is yet to be said again, and remindAt when next.
	reminders int
	remindAt  time.Time
	// roundTrip is the latest time that the broker took to answer.
	roundTrip time.Duration
	// sweptAt and wokeAt show that the process stood still, and when it went on.
	sweptAt, wokeAt time.Time
	warnedAt        time.Time
}

// A source is a node that this gateway has heard, or has heard of.
type source struct {
	report.Heard
	node         strategies.NodeID
	stateTime    time.Time
	newest       report.Newest
	presence     presence
	turn         turn
	rivalTrip    time.Duration
	rivalClaimAt time.Time
	state, links series
}

func newRelay(self strategies.NodeID, topics topics, out outlet, records keeper, log *slog.Logger) *relay {
	return &relay{
		self: self, topics: topics, out: out, records: records, log: log,
		sources: map[strategies.NodeID]*source{}, drops: map[string]uint64{"unknown_report": 0},
	}
}

// source returns nil for a new node if the table has limit of them.
func (r *relay) source(node strategies.NodeID, limit int) *source {
	if r.sources[node] == nil && len(r.sources) < limit {
		r.sources[node] = &source{node: node}
	}
	return r.sources[node]
}

func (r *relay) receive(now time.Time, a report.Arrival) {
	d, s := a.Delivery, r.source(a.Source, maxSources)
	if s == nil {
		r.drops["table_full"]++
		return
	}
	s.Packets++
	s.Hops = d.Hops
	r.heard(now, d, s)

	switch {
	case record.IsBatch(d.Payload):
		if r.records.Receive(now, d) != nil {
			r.drops["malformed"]++
		}
	case errors.Is(a.Err, report.ErrUnknown):
		r.drops["unknown_report"]++
	case a.Err != nil:
		r.drops["malformed"]++
	case now.Sub(d.Sent) > d.Lifetime:
		r.drops["expired"]++
	case s.newest.Overtaken(d):
		r.drops["superseded"]++
	case a.State != nil:
		r.offerState(now, d, s, *a.State)
	case a.Links != nil:
		links := a.Links
		s.Links = links
		r.offer(now, s, &s.links, d, d.Sent, func(at time.Time, by origin) any { return linksDocument{at, links, by} })
	default:
		r.out.Publish(r.topics.message(d.Source, a.Frame, d.Sent), d.Sent.Add(d.Lifetime))
	}
}

func (r *relay) offerState(now time.Time, d meshnet.Delivery, s *source, state vehicle.State) {
	document := state.Document()
	document.Node, document.Hops, document.Time = uint16(d.Source), new(d.Hops), report.Stamp(state.Time)
	// Ages are estimates, and their error must not turn a newer state into an older.
	if s.State != nil && state.Time.Before(s.stateTime) {
		document.Time = s.State.Time
	} else {
		s.stateTime = state.Time
	}
	s.State = &document
	r.offer(now, s, &s.state, d, document.Time, func(at time.Time, by origin) any {
		dated := stateDocument{document, by}
		dated.Time = at
		return dated
	})
}

func (r *relay) connect(now time.Time, roundTrip time.Duration) {
	r.connected, r.roundTrip, r.settledAt = true, roundTrip, now.Add(settleTime)
	r.remindAt = now.Add(remindInterval)
	if r.ownBroker {
		r.settledAt = now
	}
}

// disconnect prepares to start afresh, since the broker may lose what it
// retained, and other gateways may take nodes over.
func (r *relay) disconnect() {
	r.connected, r.reminders = false, maxReminders
	for _, s := range r.sources {
		s.turn, s.presence.vouched, s.presence.knownFalse = turn{}, false, false
		s.state.resend()
		s.links.resend()
	}
}

func (r *relay) sweep(now time.Time) {
	if now.Sub(r.sweptAt) > standstill {
		r.wokeAt = now
	}
	r.sweptAt = now
	r.remind(now)
	for _, s := range r.sources {
		r.announce(now, s)
		r.advance(now, s)
	}
}

// seenAtBroker takes a message of any gateway, this one too. It returns the
// vehicle whose state another gateway has just published, or zero.
func (r *relay) seenAtBroker(now time.Time, m publisher.Message, retained bool) (elsewhere strategies.NodeID) {
	node, leaf, ok := r.topics.parse(m.Topic)
	if !ok {
		return 0
	}
	switch s := r.source(node, maxHearsay); {
	case s == nil:
		r.drops["table_full"]++
	case leaf == leafOnline:
		r.seenPresence(now, s, string(m.Payload), retained)
	case leaf == leafGateway:
		r.seenClaim(now, s, m.Payload, retained)
	case leaf == leafLinks:
		r.seenDocument(now, s, &s.links, m.Payload, retained)
	case leaf == leafState && r.seenDocument(now, s, &s.state, m.Payload, retained):
		return node
	}
	return 0
}
