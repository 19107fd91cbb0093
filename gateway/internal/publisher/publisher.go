// Package publisher keeps a gateway's connections to an MQTT broker, and
// publishes without ever making its caller wait for one.
package publisher

import (
	"context"
	"log/slog"
	"net/url"
	"sync"
	"sync/atomic"
	"time"
)

// maxBacklog is about a second of a large fleet's messages.
const maxBacklog = 16384

// Config describes a connection.
type Config struct {
	Access
	ClientID string
	// Presence is the topic that the broker sets to false if the connection dies.
	Presence string
	// Witnesses gives every other topic in [Publisher.Announce] a will too.
	Witnesses bool
	// Watch is the topic filters whose messages go to Seen, which must not block.
	Watch []string
	Seen  func(m Message, retained bool)
	// Connected is told when a connection is ready. The broker may have lost what
	// it retained, and nothing is sent again unasked.
	Connected    func(roundTrip time.Duration)
	Disconnected func()
	// Outbox may be nil.
	Outbox Outbox
	Log    *slog.Logger
}

// A Message is one publication.
type Message struct {
	Topic   string
	Payload []byte
	QoS     byte
}

type liveMessage struct {
	Message
	expires time.Time
}

// A Publisher is safe for concurrent use.
type Publisher struct {
	config  Config
	live    chan liveMessage
	changed chan struct{}

	published, brokerDown, brokerSlow atomic.Uint64

	mutex sync.Mutex
	url   *url.URL
	// witnesses is nil while there is no connection.
	witnesses *witnesses
	// unsent is what the broker has yet to retain, and order has its topics.
	unsent    map[string]Message
	order     []string
	lastError error
}

// New returns a publisher that connects in Run.
func New(config Config) *Publisher {
	return &Publisher{
		config: config, live: make(chan liveMessage, maxBacklog), changed: make(chan struct{}, 1),
		url: config.URLs[0], unsent: map[string]Message{},
	}
}

// Publish sends m before it expires, or never. The publisher keeps the payload.
func (p *Publisher) Publish(m Message, expires time.Time) {
	if !offer(p.live, liveMessage{m, expires}) {
		p.brokerSlow.Add(1)
	}
}

// Retain has the broker retain m, in place of any unsent message of its topic.
// It goes on the present connection or not at all: by the next, another gateway
// may have published something newer.
func (p *Publisher) Retain(m Message) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.witnesses == nil {
		return
	}
	if _, listed := p.unsent[m.Topic]; !listed {
		p.order = append(p.order, m.Topic)
	}
	p.unsent[m.Topic] = m
	offer(p.changed, struct{}{})
}

// Withdraw takes back what Retain was given, if it is still here.
func (p *Publisher) Withdraw(topic string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if _, listed := p.unsent[topic]; listed {
		p.unsent[topic] = Message{}
	}
}

// nextUnsent takes one at a time, so that the rest can still be replaced or withdrawn.
func (p *Publisher) nextUnsent() (m Message, ok bool) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for m.Topic == "" && len(p.order) > 0 {
		m = p.unsent[p.order[0]]
		delete(p.unsent, p.order[0])
		p.order = p.order[1:]
	}
	if len(p.order) > 0 {
		offer(p.changed, struct{}{})
	}
	return m, m.Topic != ""
}

// offer sends only if there is room.
func offer[T any](to chan<- T, value T) (taken bool) {
	select {
	case to <- value:
		return true
	default:
		return false
	}
}

// Run connects again and again until ctx ends. It then sends what is left to
// retain, if it has a connection, and leaves without the will.
func (p *Publisher) Run(ctx context.Context) {
	p.config.rotate(ctx, func(u *url.URL) {
		if err := p.session(ctx, u); ctx.Err() == nil { // being stopped is no failure
			p.noteFailure(u, explain(u, err))
		}
		p.discardLive()
	})
}

// discardLive empties the backlog: a subscriber to a broker that was away wants
// the present, and a full backlog would turn that away.
func (p *Publisher) discardLive() {
	for range len(p.live) {
		<-p.live
		p.brokerDown.Add(1)
	}
}

// noteFailure logs only the first of an outage.
func (p *Publisher) noteFailure(u *url.URL, err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.lastError == nil {
		p.config.Log.Warn("no MQTT broker; trying again twice a second", "url", Show(u), "error", err)
	}
	p.url, p.lastError = u, err
}

// Status is a snapshot of a Publisher.
type Status struct {
	// URL is the server in use or, without one, the last that failed. It has no password.
	URL       string
	Connected bool
	LastError error
	// BrokerDown and BrokerSlow count the live messages that were dropped.
	Published, BrokerDown, BrokerSlow uint64
	// Unwitnessed counts the topics that are online, and should have a will but have none.
	Unwitnessed int
}

// Status returns the connection's state and the counts.
func (p *Publisher) Status() Status {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	status := Status{
		URL: Show(p.url), Connected: p.witnesses != nil, LastError: p.lastError,
		Published: p.published.Load(), BrokerDown: p.brokerDown.Load(), BrokerSlow: p.brokerSlow.Load(),
	}
	if status.Connected {
		status.Unwitnessed = int(p.witnesses.missing.Load())
	}
	return status
}
