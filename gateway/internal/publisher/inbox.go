package publisher

import (
	"bytes"
	"context"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxLetters = 4096
	// storeTime lets a broker, or the other servers of a cluster, store what it has just passed on.
	storeTime = 100 * time.Millisecond
	// inboxGrace keeps the log quiet while a gateway starts or changes servers.
	inboxGrace = 10 * time.Second
)

// A Letter is a message to an [Inbox].
type Letter struct {
	Message
	Arrived time.Time
	Verdict Verdict
}

// InboxConfig describes an inbox.
type InboxConfig struct {
	Access
	ClientID string
	// Filter and ReplyFilter each end in a level that is no wildcard.
	Filter, ReplyFilter string
	// Fence is a topic of this inbox alone, on which it retains random text.
	Fence string
	// MaxPayload is how much of a payload to keep, and one byte more shows that it was longer.
	MaxPayload int
	// Answer is called for one letter at a time, and returns the reply.
	Answer func(Letter) Message
	// Overheard gets every client's replies, before any letter that is answered later. It must not block.
	Overheard func(Message)
	Log       *slog.Logger
}

// An Inbox tells retained messages from others. MQTT 3.1.1 clears the flag for a
// client that is subscribed already, but sends what it retains, flag and all,
// whenever a filter is subscribed again. So each batch of letters is audited:
// the inbox subscribes again between two fences. The first shows that the broker's
// store has caught up, as NATS's can lag, and the second that all of it has come.
//
// It has a connection of its own, so that no letter waits behind telemetry.
type Inbox struct {
	config    InboxConfig
	listening atomic.Bool
	dropped   atomic.Uint64
	arrived   chan struct{}
	fenced    chan string

	mutex sync.Mutex
	// letters await an audit, and stored is what the present one has shown.
	letters, stored []Letter
	// gap is that a message may have been missed since the first of letters.
	gap bool
}

// NewInbox returns an inbox that connects in Run.
func NewInbox(config InboxConfig) *Inbox {
	return &Inbox{config: config, arrived: make(chan struct{}, 1), fenced: make(chan string, 1)}
}

// Status tells whether letters are taken now, and how many found no room.
func (in *Inbox) Status() (listening bool, dropped uint64) {
	return in.listening.Load(), in.dropped.Load()
}

// Run connects again and again until ctx ends.
func (in *Inbox) Run(ctx context.Context) {
	since, warned := time.Now(), false
	in.config.rotate(ctx, func(u *url.URL) {
		err := in.session(ctx, u)
		if in.listening.Swap(false) {
			since, warned = time.Now(), false
		}
		if !warned && ctx.Err() == nil && time.Since(since) > inboxGrace {
			warned = true
			in.config.Log.Warn("no commands can come from MQTT", "url", Show(u), "error", explain(u, err))
		}
	})
}

func (in *Inbox) session(ctx context.Context, u *url.URL) error {
	c, err := in.config.connect(ctx, u, in.config.ClientID, nil)
	if err != nil {
		return err
	}
	defer c.leave()
	in.mutex.Lock()
	in.gap = len(in.letters) > 0
	in.mutex.Unlock()
	if _, err := c.subscribe(ctx, in.receive, in.config.ReplyFilter); err != nil {
		return err
	}
	stored, err := in.audit(ctx, c)
	if err != nil {
		return err
	}
	in.answer(c, stored)
	for in.listening.Store(true); err == nil; {
		select {
		case <-ctx.Done():
			return nil
		case err = <-c.lost:
		case <-in.arrived:
			err = in.serve(ctx, c)
		}
	}
	return err
}

func (in *Inbox) receive(m Message, retained bool) {
	if m.Topic == in.config.Fence {
		if retained {
			offer(in.fenced, string(m.Payload)) // without room, fence asks again
		}
		return
	}
	m.Payload = bytes.Clone(m.Payload[:min(len(m.Payload), in.config.MaxPayload+1)])
	if filter := in.config.ReplyFilter; strings.HasSuffix(m.Topic, filter[strings.LastIndex(filter, "/"):]) {
		if !retained {
			in.config.Overheard(m)
		}
		return
	}
	in.mutex.Lock()
	defer in.mutex.Unlock()
	switch {
	case len(in.letters)+len(in.stored) >= maxLetters:
		in.gap = true
		in.dropped.Add(1)
	case retained:
		in.stored = append(in.stored, Letter{m, time.Now(), Retained})
	default:
		in.letters = append(in.letters, Letter{m, time.Now(), Unverified})
		offer(in.arrived, struct{}{})
	}
}

// serve audits and answers the letters that are here now.
func (in *Inbox) serve(ctx context.Context, c *connection) error {
	in.mutex.Lock()
	count := len(in.letters)
	in.mutex.Unlock()
	if count == 0 {
		return nil
	}
	time.Sleep(storeTime)
	stored, err := in.audit(ctx, c)

	in.mutex.Lock()
	letters, sound := slices.Clone(in.letters), err == nil && !in.gap
	in.letters = slices.Delete(in.letters, 0, count)
	in.gap = in.gap && len(in.letters) > 0
	in.mutex.Unlock()
	if sound {
		judge(letters, stored)
	}
	in.answer(c, letters[:count])
	return err
}

func (in *Inbox) answer(c *connection, letters []Letter) {
	for _, l := range letters {
		if len(l.Payload) == 0 {
			continue
		}
		if reply := in.config.Answer(l); reply.Topic != "" {
			if err := c.Publish(reply.Topic, reply.QoS, false, reply.Payload).Error(); err != nil {
				c.fail(err)
			}
		}
	}
}
