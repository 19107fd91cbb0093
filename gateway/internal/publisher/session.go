package publisher

import (
	"context"
	"net/url"
	"runtime"
	"sync"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// session serves one connection, and returns why it ended. Unless ctx did that
// and all went well, the broker publishes every will.
func (p *Publisher) session(ctx context.Context, u *url.URL) error {
	c, err := p.config.connect(ctx, u, p.config.ClientID, new(presenceOn(p.config.Presence, false)))
	if err != nil {
		return err
	}
	c.stream.watch(p.countPosted)
	var draining sync.WaitGroup
	defer draining.Wait()
	defer c.stream.flush() // so that what is left is counted
	defer c.drop()
	defer p.config.Disconnected()
	asked := time.Now()
	granted, err := c.subscribe(ctx, p.config.Seen, p.config.Watch...)
	if err != nil {
		return err
	}
	if !granted {
		p.config.Log.Warn("the broker refuses a subscription, so gateways cannot keep in step; let this user read the fleet's topics")
	}

	w := newWitnesses(p, u)
	defer w.drop()
	p.begin(u, w)
	defer p.end()
	p.config.Log.Info("connected to the MQTT broker", "url", Show(u))
	p.config.Connected(time.Since(asked))

	if p.config.Outbox != nil {
		connected, stop := context.WithCancel(ctx)
		defer stop()
		draining.Go(func() {
			if err := p.drain(connected, c); err != nil {
				c.fail(err)
			}
		})
	}
	if err := p.pump(ctx, c); err != nil {
		return brokenError{err}
	}
	w.finish()
	if err := p.farewell(c); err != nil {
		return err
	}
	draining.Wait()
	c.leave()
	return nil
}

func (p *Publisher) begin(u *url.URL, w *witnesses) {
	p.discardLive()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.url, p.witnesses, p.lastError = u, w, nil
}

func (p *Publisher) end() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.witnesses, p.order = nil, nil
	clear(p.unsent)
}

// stride is how many retained messages go between two round trips, of which two may be under way.
const stride = 128

// pump sends until ctx ends, which is no error. A cluster can store retained
// messages more slowly than a fleet makes them. They then wait here, where newer
// ones replace them, and not in the socket, where they would delay every PUBACK.
func (p *Publisher) pump(ctx context.Context, c *connection) (err error) {
	var earlier, latest <-chan struct{}
	idle := func() bool { return len(p.live) == 0 && (earlier != nil || len(p.changed) == 0) }
	for retained := 0; err == nil; {
		changed := p.changed
		if earlier != nil {
			changed = nil
		}
		select {
		case <-ctx.Done():
			return nil
		case err = <-c.lost:
		case <-earlier:
			earlier = nil
		case <-changed:
			var posted bool
			if posted, err = p.postUnsent(c); posted {
				if retained++; retained%stride == 0 {
					earlier, latest = latest, c.roundTrip()
				}
			}
		case m := <-p.live:
			err = p.postLive(c, m)
		}
		// No timer holds a message. Those that the process has in hand share its write.
		if err == nil && idle() {
			if runtime.Gosched(); idle() {
				err = c.stream.flush()
			}
		}
	}
	return err
}

// farewell sends what is left to retain, and last what the will would have said.
func (p *Publisher) farewell(c *connection) error {
	for {
		switch posted, err := p.postUnsent(c); {
		case err != nil:
			return err
		case !posted:
			return p.retainNow(context.Background(), c, presenceOn(p.config.Presence, false))
		}
	}
}

func (p *Publisher) retainNow(ctx context.Context, c *connection, m Message) error {
	token, err := p.send(c, m, true)
	if err != nil {
		return err
	}
	return wait(ctx, token)
}

// postUnsent and postLive judge a message only once they have the turn, which can take seconds.
func (p *Publisher) postUnsent(c *connection) (posted bool, err error) {
	c.turn.Lock()
	defer c.turn.Unlock()
	m, ok := p.nextUnsent()
	if !ok {
		return false, nil
	}
	return true, p.post(c, m, true)
}

func (p *Publisher) postLive(c *connection, m liveMessage) error {
	c.turn.Lock()
	defer c.turn.Unlock()
	if time.Now().After(m.expires) {
		p.brokerSlow.Add(1)
		return nil
	}
	return p.post(c, m.Message, false)
}

// post sends a message, at the latest with the stream's next write, and awaits no answer.
func (p *Publisher) post(c *connection, m Message, retained bool) error {
	if m.QoS == 0 {
		return c.stream.post(m, retained)
	}
	_, err := p.send(c, m, retained)
	if err != nil {
		p.brokerDown.Add(1)
	}
	return err
}

// countPosted counts what a stream has written, or failed to.
func (p *Publisher) countPosted(messages uint64, err error) {
	if err == nil {
		p.published.Add(messages)
	} else {
		p.brokerDown.Add(messages)
	}
}

func (p *Publisher) send(client mqtt.Client, m Message, retained bool) (mqtt.Token, error) {
	token := client.Publish(m.Topic, m.QoS, retained, m.Payload)
	if err := token.Error(); err != nil {
		return nil, err
	}
	p.published.Add(1)
	return token, nil
}
