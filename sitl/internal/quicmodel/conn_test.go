package quicmodel

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/event"
)

// A pair is two hosts a millisecond apart. Its trace has MILLISECONDS:HOST:WHAT
// for each packet and event.
type pair struct {
	clock event.Queue
	hosts [2]testHost
	cut   bool
	trace []string
}

type testHost struct {
	acknowledged int
	pair         *pair
	index        int
	conn         *Conn
	waiting      int // datagrams
	received     int
}

func (h *testHost) note(what any) {
	h.pair.trace = append(h.pair.trace, fmt.Sprintf("%d:%c:%v", h.pair.clock.Now().Milliseconds(), 'a'+h.index, what))
}

func (h *testHost) Transmit(c *Conn, p *Packet) {
	if h.note(p.Bytes); !h.pair.cut {
		clock := &h.pair.clock
		clock.NewTimer(func() { Receive(&h.pair.hosts[c.Peer], h.index, p) }).Set(clock.Now() + time.Millisecond)
	}
}

func (h *testHost) Opened(c *Conn)                { h.conn = c; h.note("open") }
func (h *testHost) Closed(*Conn)                  { h.note("closed") }
func (h *testHost) ReceiveDatagram(*Conn, []byte) { h.received++ }

func (h *testHost) NextDatagram(*Conn) []byte {
	if h.waiting == 0 {
		return nil
	}
	h.waiting--
	return make([]byte, 1000)
}

func (h *testHost) send(count int) {
	h.waiting += count
	h.conn.Flush()
}

func dial(cut bool) *pair {
	p := &pair{cut: cut}
	p.hosts = [2]testHost{{pair: p}, {pair: p, index: 1}}
	Dial(&p.clock, &p.hosts[0], 1)
	return p
}

// until returns the trace since the last call.
func (p *pair) until(end time.Duration) string {
	for p.clock.Step(end) {
		continue
	}
	trace := strings.Join(p.trace, " ")
	p.trace = nil
	return trace
}

func (p *pair) expect(t *testing.T, end time.Duration, want string) {
	t.Helper()
	if got := p.until(end); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestALinkOpensAcknowledgesIdlesAndCloses(t *testing.T) {
	p := dial(false)
	p.expect(t, time.Second, "0:a:1200 1:b:1200 2:a:1200 2:a:open 3:b:151 3:b:open 4:a:55 5:b:31")
	p.hosts[0].send(1)
	p.expect(t, 2*time.Second, "1000:a:1024 1026:b:32")
	p.hosts[0].send(2)
	p.expect(t, 3*time.Second, "2000:a:1024 2000:a:1024 2001:b:31")
	p.expect(t, 70*time.Second, "")
	if got := p.hosts[0].acknowledged; got != 3 {
		t.Errorf("%d of 3 datagrams were reported as acknowledged", got)
	}
	p.hosts[0].conn.Close()
	p.expect(t, time.Hour, "70000:a:26 70001:b:closed")
}

func TestAnUnansweredDialFails(t *testing.T) {
	dial(true).expect(t, time.Hour, "0:a:1200 200:a:1200 200:a:1200 600:a:1200 600:a:1200 1400:a:1200 1400:a:1200 2000:a:closed")
}

func TestABlackoutFillsTheWindowAndTheQueueAndOutlastsItself(t *testing.T) {
	p := dial(false)
	p.until(time.Second)
	a, b := &p.hosts[0], &p.hosts[1]
	p.cut = true
	if a.send(200); 200-a.waiting != firstWindow/1024+1+queueDatagrams {
		t.Errorf("it took %d datagrams", 200-a.waiting)
	}
	p.until(4 * time.Second)
	p.cut = false
	if p.until(4500 * time.Millisecond); b.received != 0 {
		t.Error("the link came back before its next probe")
	}
	if p.until(10 * time.Second); a.waiting != 0 || b.received < 140 {
		t.Errorf("%d wait and %d arrived", a.waiting, b.received)
	}
}

func (h *testHost) Acknowledged(*Conn, int) { h.acknowledged++ }

func (*testHost) Measured(*Conn, int, time.Duration) {}

func (*testHost) RepeatGap() time.Duration { return 0 }
