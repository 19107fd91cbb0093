package publisher

import (
	"context"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// An outbox goes out in rounds. Their pace keeps a long backlog from crowding
// out live messages, or overrunning the broker's queues to its subscribers.
const (
	roundSize     = 256
	roundInterval = 100 * time.Millisecond
)

// An Outbox holds messages that must reach the broker. One goroutine calls it at a time.
type Outbox interface {
	// Peek returns up to limit of the next messages, which have QoS 1.
	Peek(limit int) []Message
	// Remove says that the broker has acknowledged the first count of the last Peek.
	Remove(count int)
}

// drain empties the outbox again and again, until ctx ends or the broker fails.
func (p *Publisher) drain(ctx context.Context, c *connection) error {
	ticker := time.NewTicker(roundInterval)
	defer ticker.Stop()
	for {
		if err := p.round(c); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
	}
}

// round runs to its end even when the gateway stops, so that the next start repeats nothing.
func (p *Publisher) round(c *connection) error {
	tokens, sendError := p.sendAll(c, p.config.Outbox.Peek(roundSize))
	for acknowledged, token := range tokens {
		// With paho's reconnection off, only a PUBACK ends a token without an error.
		if err := wait(context.Background(), token); err != nil {
			p.config.Outbox.Remove(acknowledged)
			return err
		}
	}
	p.config.Outbox.Remove(len(tokens))
	return sendError
}

func (p *Publisher) sendAll(c *connection, messages []Message) (tokens []mqtt.Token, err error) {
	c.turn.Lock()
	defer c.turn.Unlock()
	for _, m := range messages {
		token, err := p.send(c, m, false)
		if err != nil {
			return tokens, err
		}
		tokens = append(tokens, token)
	}
	return tokens, nil
}
