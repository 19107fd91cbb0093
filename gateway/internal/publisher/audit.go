package publisher

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strconv"
	"time"
)

const (
	auditTimeout  = 1500 * time.Millisecond
	fenceInterval = 30 * time.Millisecond
)

var errNoAudit = errors.New("the broker does not show what it retains")

// A Verdict says whether a letter was published with the retain flag.
type Verdict uint8

// Only a Fresh letter surely was not.
const (
	Unverified Verdict = iota
	Retained
	Fresh
)

// audit returns what the broker retains.
func (in *Inbox) audit(ctx context.Context, c *connection) ([]Letter, error) {
	ctx, cancel := context.WithTimeout(ctx, auditTimeout)
	defer cancel()
	if err := in.fence(ctx, c); err != nil {
		return nil, err
	}
	in.mutex.Lock()
	in.stored = nil
	in.mutex.Unlock()
	if err := in.resubscribe(ctx, c, in.config.Filter); err != nil {
		return nil, err
	}
	if err := in.fence(ctx, c); err != nil {
		return nil, err
	}
	in.mutex.Lock()
	defer in.mutex.Unlock()
	return slices.Clone(in.stored), nil
}

// fence returns once the broker shows a new message as retained.
func (in *Inbox) fence(ctx context.Context, c *connection) error {
	nonce := strconv.Quote(rand.Text())
	if err := c.Publish(in.config.Fence, 0, true, nonce).Error(); err != nil {
		return err
	}
	for {
		if err := in.resubscribe(ctx, c, in.config.Fence); err != nil {
			return err
		}
		for again := time.After(fenceInterval); again != nil; {
			select {
			case <-ctx.Done():
				return errNoAudit
			case <-again:
				again = nil
			case shown := <-in.fenced:
				if shown == nonce {
					return nil
				}
			}
		}
	}
}

func (in *Inbox) resubscribe(ctx context.Context, c *connection, filter string) error {
	granted, err := c.subscribe(ctx, in.receive, filter)
	if err == nil && !granted {
		return errNoAudit
	}
	return err
}

// judge clears a letter only if nothing can have taken its place at the broker
// before the audit: neither it nor a later one of its topic was retained.
func judge(letters, stored []Letter) {
	retained, doubted := map[string][]byte{}, map[string]bool{}
	for _, l := range stored {
		retained[l.Topic] = l.Payload
	}
	for i, l := range slices.Backward(letters) {
		switch {
		case len(l.Payload) == 0 || bytes.Equal(l.Payload, retained[l.Topic]): // an empty one clears the topic
			letters[i].Verdict, doubted[l.Topic] = Retained, true
		case !doubted[l.Topic]:
			letters[i].Verdict = Fresh
		}
	}
}
