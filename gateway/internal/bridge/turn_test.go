package bridge

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const tick = 10 * time.Millisecond

// A region is gateways with clocks of their own, a broker and one vehicle, in virtual time.
type region struct {
	t        *testing.T
	random   *rand.Rand
	elapsed  time.Duration
	due      map[time.Duration][]func()
	stations []*station
	retained map[string][]byte
	// seq is the vehicle's count of packets, and sent of states, whose latitudes tell it.
	seq  meshnet.Seq
	sent int

	// last is the latest state at the broker, and lastAt when that had news.
	last struct {
		Time time.Time
		Lat  float64
	}
	lastAt, longestGap time.Duration
	offline            int
}

// A station is a gateway, and its connection to the broker.
type station struct {
	*region
	*relay
	skew, latency time.Duration
	// connection counts them; it is odd while there is one.
	connection int
	will       bool
}

func newRegion(t *testing.T, seed uint64, skews ...time.Duration) *region {
	w := &region{t: t, random: rand.New(rand.NewPCG(seed, 0)), due: map[time.Duration][]func(){}, retained: map[string][]byte{}}
	w.seq = meshnet.Seq(w.random.Uint32())
	for i, skew := range skews {
		s := &station{region: w, skew: skew, latency: w.upTo(150 * time.Millisecond)}
		w.stations = append(w.stations, s)
		s.boot(strategies.NodeID(1000 + i))
	}
	return w
}

func (w *region) upTo(most time.Duration) time.Duration {
	return tick * time.Duration(1+w.random.IntN(int(most/tick)))
}

func (w *region) after(delay time.Duration, do func()) {
	w.due[w.elapsed+delay] = append(w.due[w.elapsed+delay], do)
}

func (s *station) now() time.Time { return noon.Add(s.elapsed + s.skew) }

func (s *station) boot(self strategies.NodeID) {
	s.relay = newRelay(self, topicsOf("", "f"), s, nil, slog.New(slog.DiscardHandler))
	s.connect()
}

func (s *station) connect() {
	s.connection++
	for _, topic := range slices.Sorted(maps.Keys(s.retained)) {
		s.show(publisher.Message{Topic: topic, Payload: s.retained[topic]}, true)
	}
	s.relay.connect(s.now(), 2*s.latency)
}

func (s *station) cut() {
	if s.connection++; s.will {
		s.after(s.latency, func() { s.store(publisher.Message{Topic: "mavmesh/f/7/online", Payload: []byte("false")}) })
	}
	s.will = false
	s.disconnect()
}

// carry crosses the connection in either direction, unless that ends first.
func (s *station) carry(arrive func()) {
	if connection := s.connection; connection%2 == 1 {
		s.after(s.latency, func() {
			if s.connection == connection {
				arrive()
			}
		})
	}
}

func (s *station) show(m publisher.Message, retained bool) {
	s.carry(func() { s.seenAtBroker(s.now(), m, retained) })
}

func (*station) Publish(publisher.Message, time.Time) {}
func (*station) Withdraw(string)                      {}
func (s *station) Retain(m publisher.Message)         { s.carry(func() { s.store(m) }) }

func (s *station) Announce(_, topic string, presence publisher.Presence) {
	if s.will = presence == publisher.Online; presence != publisher.Elsewhere {
		s.Retain(publisher.Message{Topic: topic, Payload: fmt.Append(nil, s.will)})
	}
}

func (w *region) store(m publisher.Message) {
	if w.retained[m.Topic] = m.Payload; string(m.Payload) == "false" {
		w.offline++
	}
	for _, s := range w.stations {
		s.show(m, false)
	}
	if !strings.HasSuffix(m.Topic, "/state") {
		return
	}
	previous := w.last
	if err := json.Unmarshal(m.Payload, &w.last); err != nil || w.last.Time.Before(previous.Time) || w.last.Lat < previous.Lat {
		w.t.Fatalf("at %v, %s follows %+v (%v)", w.elapsed, m.Payload, previous, err)
	}
	if w.last.Lat > previous.Lat {
		w.longestGap, w.lastAt = max(w.longestGap, w.elapsed-w.lastAt), w.elapsed
	}
}

// fly sends five states a second, each to the gateways that route picks, with delays of up to jitter.
func (w *region) fly(span, jitter time.Duration, route func() []*station) {
	for end := w.elapsed + span; w.elapsed < end; {
		w.elapsed += tick
		for _, do := range w.due[w.elapsed] {
			do()
		}
		delete(w.due, w.elapsed)
		for _, s := range w.stations {
			if w.elapsed%sweepInterval == 0 {
				s.sweep(s.now())
			}
		}
		if w.elapsed%(200*time.Millisecond) == 0 {
			w.seq, w.sent = w.seq+7, w.sent+1
			for _, s := range route() {
				d := stateAt(w.t, w.seq, float64(w.sent)/1000, s.now())
				w.after(w.upTo(jitter), func() { s.deliver(s.now(), d) })
			}
		}
	}
}

func to(stations ...*station) func() []*station { return func() []*station { return stations } }

func (w *region) online() string { return string(w.retained["mavmesh/f/7/online"]) }

func TestAHandoverIsQuickAndNeverSaysOffline(t *testing.T) {
	for seed := range uint64(20) {
		w := newRegion(t, seed, time.Hour, 0)
		a, b := w.stations[0], w.stations[1]
		for _, route := range []func() []*station{to(a), to(b), to(a, b), to(a), to(b)} {
			w.fly(8*time.Second, tick, route)
		}
		if w.longestGap > 1700*time.Millisecond || w.offline > 0 || a.will || !b.will {
			t.Errorf("seed %d: a gap of %v, %d times offline, wills %v and %v", seed, w.longestGap, w.offline, a.will, b.will)
		}
		// The gateway that it left dies without a word, and then its own.
		a.cut()
		if w.fly(time.Second, tick, to(b)); w.offline > 0 {
			t.Errorf("seed %d: offline with a gateway that it had left", seed)
		}
		b.cut()
		if w.fly(time.Second, tick, to()); w.online() != "false" {
			t.Errorf("seed %d: online with no gateway", seed)
		}
	}
}

func TestStateNeverStepsBackAcrossGateways(t *testing.T) {
	for seed := range uint64(40) {
		w := newRegion(t, seed, 0, 3*time.Second, -24*time.Hour)
		pick := func() *station { return w.stations[w.random.IntN(len(w.stations))] }
		for range 30 {
			switch s := pick(); w.random.IntN(6) {
			case 0, 1:
				if s.connected {
					s.cut()
				} else {
					s.connect()
				}
			case 2:
				if s.connected {
					s.cut()
				}
				s.boot(s.self)
			case 3: // the vehicle's node restarts
				w.fly(2*time.Second, tick, to())
				w.seq = meshnet.Seq(w.random.Uint32())
			}
			routes := []func() []*station{to(pick()), to(w.stations...), to(), func() []*station { return []*station{pick()} }}
			w.fly(w.upTo(6*time.Second), w.upTo(1900*time.Millisecond), routes[w.random.IntN(len(routes))])
		}

		s := pick()
		if !s.connected {
			s.connect()
		}
		if w.fly(5*time.Second, tick, to(s)); w.elapsed-w.lastAt > time.Second || w.online() != "true" {
			t.Errorf("seed %d: the last news is %v old, and online is %s", seed, w.elapsed-w.lastAt, w.online())
		}
		if w.fly(2*report.OfflineAfter, tick, to()); w.online() != "false" {
			t.Errorf("seed %d: a silent vehicle is online", seed)
		}
	}
}
