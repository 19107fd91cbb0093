package transfer

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const step = time.Millisecond

var first, second, older = Gateway{100, true}, Gateway{101, true}, Gateway{102, false}

// A path has one slow hop, at which replies go before bulk.
type path struct {
	rate          int // bytes a second
	delay, jitter time.Duration
	loss          float64
}

// A world is an autopilot, its Sender, a path, and gateways with a station each, in virtual time.
type world struct {
	path
	*Sender
	t      testing.TB
	random *rand.Rand
	now    time.Time
	events []event
	seq    meshnet.Seq
	freeAt time.Time
	// sent and acked count bytes, and longestQueue is that of the slow hop.
	sent, acked  int
	longestQueue time.Duration

	autopilot, station mavlink.Encoder
	logSize            int64
	// sending is the request that the autopilot serves. Like ArduPilot, it ignores others meanwhile.
	sending  *logPiece
	requests int
	// serialLoss is the share of LOG_DATA that never reaches the Sender.
	serialLoss float64
	stations   map[strategies.NodeID]*station
}

type event struct {
	at time.Time
	do func()
}

type station struct {
	Receiver
	frames []mavlink.Frame
	// It reads a batch each gap.
	gap    time.Duration
	freeAt time.Time
}

func newWorld(t testing.TB, p path, seed uint64) *world {
	w := &world{
		path: p, t: t, random: rand.New(rand.NewPCG(seed, 1)), now: time.Unix(1e6, 0),
		autopilot: mavlink.Encoder{System: 1, Component: 1}, station: mavlink.Encoder{System: 255, Component: 190},
		stations: map[strategies.NodeID]*station{first.Node: {}, second.Node: {}, older.Node: {}},
	}
	w.Sender = NewSender(w, seed)
	return w
}

func (w *world) carry(wait time.Duration, arrive func()) {
	if w.random.Float64() >= w.loss {
		w.events = append(w.events, event{w.now.Add(wait + w.delay + time.Duration(w.random.Int64N(int64(w.jitter)+1))), arrive})
	}
}

func (w *world) delivery(payload []byte) meshnet.Delivery {
	w.seq++
	return meshnet.Delivery{Source: 1, Seq: w.seq, Sent: w.now, Payload: payload}
}

// queue returns how long bytes take to leave the slow hop.
func (w *world) queue(bytes int) time.Duration {
	wait := max(w.freeAt.Sub(w.now), 0) + time.Duration(bytes)*time.Second/time.Duration(w.rate)
	w.freeAt, w.sent, w.longestQueue = w.now.Add(wait), w.sent+bytes, max(w.longestQueue, wait)
	return wait
}

func (w *world) Send(p meshnet.Packet) {
	if len(p.Payload) > meshnet.MaxPayload || p.Class != meshnet.Bulk {
		w.t.Fatalf("a packet of %d bytes in class %d", len(p.Payload), p.Class)
	}
	d := w.delivery(p.Payload)
	w.carry(w.queue(len(p.Payload)), func() { w.stations[p.Destination].Receive(d) })
}

func (w *world) SendSingle(_ time.Time, f mavlink.Frame) {
	w.carry(w.queue(len(f)), func() { w.stations[older.Node].frames = append(w.stations[older.Node].frames, f) })
}

func (w *world) Queued() int { return int(max(w.freeAt.Sub(w.now), 0).Seconds()*float64(w.rate)) / 100 }

func (w *world) Request(_ time.Time, _ strategies.NodeID, f mavlink.Frame) {
	switch {
	case f == nil:
	case f.MessageID() == logRequestEnd:
		w.sending = nil
	case f.MessageID() == logRequestData && w.sending == nil:
		w.sending = new(pieceOf(f))
		w.requests++
	}
}

// ask reports whether the request was passed on.
func (w *world) ask(g Gateway, m message.Message) bool {
	f := w.FromGround(w.now, g, w.station.Encode(m))
	w.Request(w.now, g.Node, f)
	return f != nil
}

func (w *world) askLog(g Gateway, id uint16, from int64) bool {
	return w.ask(g, &common.MessageLogRequestData{TargetSystem: 1, Id: id, Ofs: uint32(from), Count: 1<<32 - 1})
}

// say reports whether the frame went as a reply, which every station gets.
func (w *world) say(m message.Message) (direct bool) {
	f := w.autopilot.Encode(m)
	if w.Offer(w.now, f) {
		return false
	}
	d := w.delivery(nil)
	w.carry(0, func() {
		for _, s := range w.stations {
			s.NoteReply(d, f)
			s.frames = append(s.frames, f)
		}
	})
	return true
}

func parameter(index int, value float32) *common.MessageParamValue {
	return &common.MessageParamValue{ParamId: fmt.Sprint("P", index), ParamValue: value, ParamIndex: uint16(index), ParamCount: 1000, ParamType: 9}
}

func (w *world) sayList() {
	for i := range 1000 {
		w.say(parameter(i, 1))
	}
}

func (w *world) serveLog() {
	p := w.sending
	m := &common.MessageLogData{Id: uint16(p.id), Ofs: uint32(p.start), Count: uint8(max(min(logDataSize, p.end-p.start, w.logSize-p.start), 0))}
	for i := range m.Data {
		m.Data[i] = byte(w.random.Uint32()) | 1
	}
	if p.start += int64(m.Count); m.Count < logDataSize || p.start == p.end {
		w.sending = nil
	}
	if w.random.Float64() >= w.serialLoss {
		w.say(m)
	}
}

func (w *world) read(node strategies.NodeID, s *station) {
	for s.Ready() && !w.now.Before(s.freeAt) {
		frames, _, _ := s.Next()
		s.frames, s.freeAt = append(s.frames, frames...), w.now.Add(s.gap)
	}
	if p, due := s.Ack(); due {
		w.acked += len(p.Payload)
		w.carry(0, func() { w.Receive(w.now, meshnet.Delivery{Source: node, Payload: p.Payload}) })
	}
}

func (w *world) run(d time.Duration) {
	for end := w.now.Add(d); w.now.Before(end); {
		w.now = w.now.Add(step)
		for i := 0; i < 50 && w.sending != nil; i++ {
			w.serveLog()
		}
		var due []event
		w.events = slices.DeleteFunc(w.events, func(e event) bool {
			if !e.at.After(w.now) {
				due = append(due, e)
			}
			return !e.at.After(w.now)
		})
		for _, e := range due {
			e.do()
		}
		w.read(first.Node, w.stations[first.Node])
		w.read(second.Node, w.stations[second.Node])
		if w.now.UnixMilli()%100 == 0 {
			w.Tick(w.now)
		}
	}
}

// until returns how long it took.
func (w *world) until(limit time.Duration, done func() bool) time.Duration {
	w.t.Helper()
	start := w.now
	for ; !done(); w.run(10 * step) {
		if w.now.Sub(start) > limit {
			w.t.Fatalf("not done in %v; dropped %+v", limit, w.drops)
		}
	}
	return w.now.Sub(start)
}

func (w *world) got(g Gateway, id mavlink.MessageID) []mavlink.Frame {
	return slices.DeleteFunc(slices.Clone(w.stations[g.Node].frames), func(f mavlink.Frame) bool { return f.MessageID() != id })
}

// reached returns the end of the last LOG_DATA that a station has.
func (w *world) reached(g Gateway) int64 {
	for _, f := range slices.Backward(w.stations[g.Node].frames) {
		if isLogData(f) {
			return pieceOf(f).end
		}
	}
	return 0
}

func (w *world) finishLog(g Gateway, limit time.Duration) time.Duration {
	w.t.Helper()
	return w.until(limit, func() bool { return w.reached(g) == w.logSize })
}

func (w *world) expectLog(g Gateway, id, from int64) {
	w.t.Helper()
	for _, f := range w.got(g, logData) {
		if p := pieceOf(f); p.id == id {
			if p.start != from {
				w.t.Fatalf("byte %d came in place of %d", p.start, from)
			}
			from = p.end
		}
	}
	if from != w.logSize {
		w.t.Fatalf("the log ends at %d of %d", from, w.logSize)
	}
}
