package publisher

import (
	"context"
	"net/url"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxHandshakes keeps a fleet that comes online at once from swamping the broker.
	maxHandshakes     = 8
	maxWitnessBackoff = 30 * time.Second
)

// MQTT gives a connection one will, and a gateway that is killed may leave no
// other to speak for its nodes. So each node that is online has a witness: an
// idle connection that says true, and whose will says false.
type witnesses struct {
	publisher  *Publisher
	url        *url.URL
	life       context.Context
	cancel     context.CancelFunc
	handshakes chan struct{}
	running    sync.WaitGroup
	missing    atomic.Int64
	warning    sync.Once

	mutex  sync.Mutex
	byName map[string]*witness
	closed bool
}

type witness struct {
	name, topic string
	told        chan struct{}
	presence    Presence // under the mutex
}

func newWitnesses(p *Publisher, u *url.URL) *witnesses {
	all := &witnesses{publisher: p, url: u, handshakes: make(chan struct{}, maxHandshakes), byName: map[string]*witness{}}
	all.life, all.cancel = context.WithCancel(context.Background())
	return all
}

func (all *witnesses) tell(name, topic string, presence Presence) {
	all.mutex.Lock()
	defer all.mutex.Unlock()
	if w := all.byName[name]; w != nil {
		w.presence = presence
		offer(w.told, struct{}{})
	} else if !all.closed {
		w = &witness{name: name, topic: topic, told: make(chan struct{}, 1), presence: presence}
		all.byName[name] = w
		all.running.Go(func() { all.serve(w) })
	}
}

// finish gives each witness a while for its last word.
func (all *witnesses) finish() {
	defer time.AfterFunc(brokerTimeout, all.cancel).Stop()
	all.mutex.Lock()
	all.closed = true
	for _, w := range all.byName {
		if w.presence == Online {
			w.presence = Offline
			offer(w.told, struct{}{})
		}
	}
	all.mutex.Unlock()
	all.running.Wait()
}

// drop leaves the last word to the wills.
func (all *witnesses) drop() {
	all.cancel()
	all.finish()
}

// serve is the only one to speak of its node, so that true and false keep their order.
func (all *witnesses) serve(w *witness) {
	for backoff := retryDelay; all.life.Err() == nil; backoff = min(2*backoff, maxWitnessBackoff) {
		began := time.Now()
		err := all.testify(w)
		if err == nil || all.life.Err() != nil {
			if all.retire(w) {
				return
			}
			continue
		}
		// True without a will is wrong only if the gateway is killed. Silence is wrong now.
		presence := all.presenceOf(w)
		if presence != Elsewhere {
			all.publisher.Retain(presenceOn(w.topic, presence == Online))
		}
		if presence != Online && all.retire(w) {
			return
		}
		if time.Since(began) > maxWitnessBackoff {
			backoff = retryDelay
		}
		all.rest(w, backoff, err)
	}
}

// rest waits to try again. Meanwhile the node has no will.
func (all *witnesses) rest(w *witness, backoff time.Duration, err error) {
	all.missing.Add(1)
	defer all.missing.Add(-1)
	if backoff > retryDelay { // the first failure may be only that of the broker itself
		all.warning.Do(func() {
			all.publisher.config.Log.Warn("a node has no will, so it stays online if this gateway is killed; let the broker take a connection for each node, or give --mqtt-wills=false", "error", err)
		})
	}
	for over := time.After(backoff); all.presenceOf(w) == Online; {
		select {
		case <-all.life.Done():
			return
		case <-over:
			return
		case <-w.told:
			if all.presenceOf(w) == Online {
				all.publisher.Retain(presenceOn(w.topic, true))
			}
		}
	}
}

func (all *witnesses) presenceOf(w *witness) Presence {
	all.mutex.Lock()
	defer all.mutex.Unlock()
	return w.presence
}

// retire ends a witness, unless it has been told something more.
func (all *witnesses) retire(w *witness) bool {
	all.mutex.Lock()
	defer all.mutex.Unlock()
	select {
	case <-w.told:
		return false
	default:
		delete(all.byName, w.name)
		return true
	}
}

// testify holds a connection for as long as the node is online.
func (all *witnesses) testify(w *witness) error {
	p := all.publisher
	if presence := all.presenceOf(w); presence != Online {
		if presence == Offline {
			p.Retain(presenceOn(w.topic, false))
		}
		return nil
	}
	all.handshakes <- struct{}{}
	c, err := p.config.connect(all.life, all.url, p.config.ClientID+"-"+w.name, new(presenceOn(w.topic, false)))
	<-all.handshakes
	if err != nil {
		return err
	}
	defer c.drop()
	for {
		presence := all.presenceOf(w)
		if presence != Elsewhere {
			if err := p.retainNow(all.life, c, presenceOn(w.topic, presence == Online)); err != nil {
				return err
			}
		}
		if presence != Online {
			c.leave()
			return nil
		}
		select {
		case <-all.life.Done():
			return nil
		case err := <-c.lost:
			return err
		case <-w.told:
		}
	}
}
