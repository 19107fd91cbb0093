package transfers

import (
	"flag"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/stream"
	"github.com/mavmesh/mavmesh/sitl/internal/radio"
)

var (
	seed    = flag.Uint64("seed", 1, "draws the radio's back-offs and losses")
	crowded = flag.Bool("crowded", false, "put two vehicles on the 57.6 kbit/s channel, which then misses the targets on some draws")
	spacing = flag.Float64("spacing", 300, "metres between nodes; beyond 500 the ends of the line do not sense each other")
)

const (
	settleTime = 30 * time.Second
	// A LOG_DATA has frameSize bytes, of which dataSize are the log's.
	frameSize, dataSize = 109, 90
	maxSilence          = 2500 * time.Millisecond
	failsafeTime        = 5 * time.Second
)

// airRate waits, and returns the bytes a second that were on the air meanwhile.
func (f *field) airRate(span time.Duration) float64 {
	_, before := f.medium.Bytes()
	time.Sleep(span)
	_, after := f.medium.Bytes()
	return float64(after-before) / span.Seconds()
}

// plainUDP returns the payload that one sender of full datagrams gets through a
// channel, and the bytes on the air with it, both in a second.
func plainUDP(model radio.Model) (payload, air float64) {
	const span, size = 20 * time.Second, 1200
	model.RangeMetres = 1000
	medium := radio.New(model, *seed)
	from, to := medium.Add(motion.Position{}), medium.Add(motion.Position{})
	defer from.Close()
	defer to.Close()
	datagram, start := make([]byte, size), time.Now()
	must(from.WriteTo(datagram, to.LocalAddr())) // so that the next always waits already
	for ; time.Since(start) < span; payload += size {
		must(from.WriteTo(datagram, to.LocalAddr()))
		if _, _, err := to.ReadFrom(datagram); err != nil {
			panic(err)
		}
	}
	_, onAir := medium.Bytes()
	return payload / time.Since(start).Seconds(), float64(onAir) / time.Since(start).Seconds()
}

// judge ends the commands, and checks what must hold during any transfer. Where frames
// are lost, a command may be too, and heartbeats must only keep a failsafe from firing.
func (f *field) judge(since time.Time, lossy bool) {
	f.do(func() { f.station.commanding = false })
	time.Sleep(4 * time.Second)
	f.do(func() {
		unanswered, silence := 0, f.longestSilence(since)
		for _, answered := range f.station.answered {
			if !answered {
				unanswered++
			}
		}
		f.t.Logf("heartbeats were at most %v apart; %d of %d commands had no answer", silence.Round(time.Millisecond), unanswered, len(f.station.answered))
		if silence >= failsafeTime || !lossy && (silence >= maxSilence || unanswered > 0) || f.station.outOfOrder > 0 {
			f.t.Errorf("heartbeats stopped, a command was lost, or frames were out of order (%d)", f.station.outOfOrder)
		}
	})
}

func TestALogTakesWhatIsLeftAndStopsNothing(t *testing.T) {
	broker := absentBroker(t)
	// The log is that of the vehicle so many hops away.
	type setting struct {
		model                  radio.Model
		budget, vehicles, hops int
	}
	narrow, wider := radio.Model{Bitrate: 57_600}, radio.Model{Bitrate: 300_000}
	settings := []setting{{narrow, stream.DefaultBudget, 1, 1}, {wider, stream.DefaultBudget, 2, 1}, {wider, stream.DefaultBudget, 2, 2}}
	if *crowded {
		settings = []setting{{narrow, 500, 2, 1}, {narrow, 500, 2, 2}, {narrow, stream.DefaultBudget, 2, 1}}
	}
	for _, c := range settings {
		t.Run(fmt.Sprintf("%d bps, budget %d, vehicle %d of %d", c.model.Bitrate, c.budget, c.hops, c.vehicles), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				const span = time.Minute
				capacity, fullAir := plainUDP(c.model)
				f := newField(t, broker, c.model, c.budget, c.vehicles)
				time.Sleep(settleTime)
				f.do(func() { f.station.commanding = true })
				start := time.Now()
				// Each hop takes the air again.
				left := capacity * (1 - f.airRate(span/2)/fullAir) / float64(c.hops)
				f.do(func() { f.station.logOf = uint8(c.hops) })
				time.Sleep(span)
				f.do(func() {
					rate := float64(f.station.logBytes) / span.Seconds()
					share := rate / left * frameSize / dataSize
					if t.Logf("the log got %.0f B/s, %.0f%% of the %.0f that were left, and its frames %.0f%%", rate, 100*rate/left, left, 100*share); share < 0.6 {
						t.Error("that is too little")
					}
				})
				f.judge(start, false)
			})
		})
	}
}

func TestAThousandParametersCrossANarrowLossyChannel(t *testing.T) {
	broker := absentBroker(t)
	synctest.Test(t, func(t *testing.T) {
		f := newField(t, broker, radio.Model{Bitrate: 57_600, Loss: 0.05}, stream.DefaultBudget, map[bool]int{false: 1, true: 2}[*crowded])
		time.Sleep(settleTime)
		start, got := time.Now(), 0
		f.do(func() {
			f.station.commanding = true
			f.station.say(&common.MessageParamRequestList{TargetSystem: 1, TargetComponent: 1})
		})
		for got < parameterCount && time.Since(start) < time.Minute {
			time.Sleep(100 * time.Millisecond)
			f.do(func() { got = f.station.parameters })
		}
		if t.Logf("%d came in %v", got, time.Since(start)); time.Since(start) >= 20*time.Second {
			t.Error("that is too slow")
		}
		f.judge(start, true)
	})
}
