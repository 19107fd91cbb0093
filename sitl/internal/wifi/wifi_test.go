package wifi

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/event"
	"github.com/mavmesh/mavmesh/sitl/internal/mobility"
)

// A line is still stations on one axis. A frame's payload is its destination,
// towards which each station passes it to the next.
type line struct {
	*Medium[int]
	clock            event.Queue
	sent, delivered  int
	deliveredFrom    map[int]int
	latestDeliveryAt time.Duration
}

var disc = Config{RangeMetres: 300, Bitrate: 6e6}

func newLine(config Config, metres ...float64) *line {
	l := &line{deliveredFrom: map[int]int{}}
	var paths []mobility.Path
	for _, east := range metres {
		paths = append(paths, mobility.Path{{Point: mobility.Point{East: east}}})
	}
	l.Medium = New(config, &l.clock, paths, rand.New(rand.NewPCG(1, 1)), l)
	for i := range paths {
		l.Power(i, true)
	}
	return l
}

func (l *line) Transmitted(*Frame[int]) { l.sent++ }

func (l *line) Received(station int, f *Frame[int]) {
	if f.To != Broadcast && station != f.Payload {
		l.Send(&Frame[int]{From: station, To: station + 1, Bytes: f.Bytes, Payload: f.Payload})
		return
	}
	l.delivered++
	l.deliveredFrom[f.From]++
	l.latestDeliveryAt = l.clock.Now()
}

// offer sends a frame of 1000 bytes at every interval.
func (l *line) offer(from, to, destination int, interval time.Duration) {
	var timer *event.Timer
	timer = l.clock.NewTimer(func() {
		l.Send(&Frame[int]{From: from, To: to, Bytes: 1000, Payload: destination})
		timer.Set(l.clock.Now() + interval)
	})
	timer.Set(time.Duration(1+from) * 100 * time.Microsecond)
}

func (l *line) run(d time.Duration) {
	for end := l.clock.Now() + d; l.clock.Step(end); {
		continue
	}
}

// The figures are ns-3.37's, with sources that saturate. The reference
// figure for the chain, 114, is left out: ns-3 gives so few only under OLSR,
// which at this load loses its hellos and with them its routes.
func TestThroughputMatchesNS3(t *testing.T) {
	for _, test := range []struct {
		name                 string
		metres               []float64
		flows                [][3]int // from, next hop, destination
		fixedRoutes          float64
		reference, tolerance float64
	}{
		{"one hop", []float64{0, 200}, [][3]int{{0, 1, 1}}, 584, 584, 0.15},
		{"two senders", []float64{0, 100, 200}, [][3]int{{0, 1, 1}, {2, 1, 1}}, 570, 560, 0.15},
		{"hidden senders", []float64{0, 200, 400}, [][3]int{{0, 1, 1}, {2, 1, 1}}, 339, 376, 0.25},
		{"four hops", []float64{0, 200, 400, 600, 800}, [][3]int{{0, 1, 4}}, 159, 0, 0},
	} {
		const seconds = 20
		l := newLine(disc, test.metres...)
		for _, f := range test.flows {
			l.offer(f[0], f[1], f[2], time.Millisecond)
		}
		l.run(seconds * time.Second)
		got := float64(l.delivered) / seconds
		t.Logf("%s: %.0f packets a second, ns-3 with fixed routes %.0f", test.name, got, test.fixedRoutes)
		if math.Abs(got/test.fixedRoutes-1) > 0.05 {
			t.Errorf("%s is over 5%% from ns-3 with fixed routes", test.name)
		}
		if test.reference != 0 && math.Abs(got/test.reference-1) > test.tolerance {
			t.Errorf("%s is over %.0f%% from the reference, %.0f", test.name, 100*test.tolerance, test.reference)
		}
	}
}

func TestUnicastIsRetriedAndBroadcastIsNot(t *testing.T) {
	config := Config{RangeMetres: 500, Loss: 0.2, Edge: 0.2, Bitrate: 6e6}
	for _, test := range []struct {
		metres float64
		to     int
		want   float64
	}{{399, Broadcast, 0.8}, {475, Broadcast, 0.2}, {501, Broadcast, 0}, {399, 1, 1}, {475, 1, 0.79}, {501, 1, 0}} {
		l := newLine(config, 0, test.metres)
		l.offer(0, test.to, 1, 100*time.Millisecond)
		l.run(200 * time.Second)
		if got := float64(l.delivered) / float64(l.sent); math.Abs(got-test.want) > 0.03 || got > 1 {
			t.Errorf("%+v: %.3f arrived", test, got)
		}
	}
}

func TestOneExchangeIsTimedAndCounted(t *testing.T) {
	l := newLine(disc, 0, 100, 200)
	l.run(time.Second)
	l.Send(&Frame[int]{From: 0, To: 1, Bytes: 1000, Payload: 1})
	l.run(time.Second)
	const frame, ack = 1450 * time.Microsecond, 50 * time.Microsecond
	if l.latestDeliveryAt != time.Second+frame || l.Counters != (Counters{AckBytes: AckBytes}) {
		t.Errorf("arrived at %v with %+v", l.latestDeliveryAt, l.Counters)
	}
	for station, want := range [][2]time.Duration{{frame, ack}, {ack, frame}, {0, frame + ack}} {
		if transmitting, receiving := l.Activity(station); [2]time.Duration{transmitting, receiving} != want {
			t.Errorf("station %d sent for %v and received for %v, want %v", station, transmitting, receiving, want)
		}
	}
}

func TestANarrowChannelStretchesFramesAndTheQueuesPatience(t *testing.T) {
	narrow := disc
	narrow.Bitrate = BaseBitrate / 20
	l := newLine(narrow, 0, 100)
	l.Send(&Frame[int]{From: 0, To: 1, Bytes: 1000, Payload: 1})
	l.run(time.Second)
	if frame, ack := l.Activity(0); frame != 29*time.Millisecond || ack != time.Millisecond || l.delivered != 1 {
		t.Errorf("the frame took %v, and its ACK %v", frame, ack)
	}
	for range queueFrames {
		l.Send(&Frame[int]{From: 0, To: 1, Bytes: 1000, Payload: 1})
	}
	// A turn takes 30.2 ms with its gaps and back-off, so 331 fit in 10 s.
	if l.run(time.Minute); l.delivered != 1+331 || l.Counters.Stale != queueFrames-331 {
		t.Errorf("%d delivered, %+v", l.delivered, l.Counters)
	}
}

func TestEveryLostFrameIsCounted(t *testing.T) {
	const offered = 600
	l := newLine(disc, 0, 100)
	l.Power(1, false)
	for range offered {
		l.Send(&Frame[int]{From: 0, To: 1, Bytes: 1000, Payload: 1})
	}
	l.run(time.Minute)
	c := l.Counters
	if l.delivered != 0 || c.QueueFull != offered-queueFrames || c.Stale == 0 || c.Stale+c.Unacknowledged != queueFrames ||
		c.RetryBytes != int64(c.Unacknowledged)*(Tries-1)*(1000+HeaderBytes) {
		t.Errorf("%d delivered, %+v", l.delivered, c)
	}
}

func TestInFreeSpaceANearSenderOutshoutsAHiddenOne(t *testing.T) {
	fromNear := func(freeSpace bool) float64 {
		config := disc
		config.FreeSpace = freeSpace
		l := newLine(config, 0, 50, 340)
		l.offer(0, 1, 1, time.Millisecond)
		l.offer(2, 1, 1, time.Millisecond)
		l.run(5 * time.Second)
		return float64(l.deliveredFrom[0]) / float64(l.delivered)
	}
	if onDisc, inFreeSpace := fromNear(false), fromNear(true); math.Abs(onDisc-0.5) > 0.15 || inFreeSpace < 0.8 {
		t.Errorf("the near sender's share is %.2f on a disc and %.2f in free space", onDisc, inFreeSpace)
	}
}

func TestInFreeSpaceASenderOutOfRangeInterferes(t *testing.T) {
	for freeSpace, wantRetries := range map[bool]bool{false: false, true: true} {
		config := disc
		config.FreeSpace = freeSpace
		l := newLine(config, 0, 290, 610, 620)
		l.offer(0, 1, 1, 10*time.Millisecond)
		l.offer(2, 3, 3, time.Millisecond)
		if l.run(time.Second); l.Counters.RetryBytes > 0 != wantRetries {
			t.Errorf("free space %v: %+v", freeSpace, l.Counters)
		}
	}
}
