package lookout

import (
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/meshnet"
)

const (
	// window is what delivery and delay are taken over.
	window = 10 * time.Second
	// overdue is twice the longest gap between a node's reports. A longer silence is loss,
	// once the time that its packets take to arrive, up to maxLag, has passed too.
	overdue  = 2 * time.Second
	maxLag   = 2 * time.Second
	maxSpans = 16
)

// A meter measures the delivery and delay of one node's periodic packets. Each
// links report says how many the node has sent, which closes a span. Sequence
// numbers would not do: they also count packets to other nodes.
type meter struct {
	spans []span // oldest first; replaced, never changed

	// The open span began with this report.
	opened   report.Mark
	periodic uint16
	received int
	waited   time.Duration

	// lag is the greatest age on arrival in the open span, and lastLag in the one before.
	lag, lastLag time.Duration
}

type span struct {
	from, to       time.Time
	sent, received int
	waited         time.Duration
}

func (m *meter) count(now time.Time, d meshnet.Delivery) {
	if d.Kind != 0 {
		m.received++
		m.waited += max(now.Sub(d.Sent), 0)
		m.lag = max(m.lag, min(now.Sub(d.Sent), maxLag))
	}
}

// settle closes the open span. It is no evidence if the node restarted in it, if
// its count may have wrapped, or if another gateway took some of the packets.
func (m *meter) settle(d meshnet.Delivery, periodic uint16, elsewhere time.Time) {
	closed := span{m.opened.Sent, d.Sent, int(periodic - m.periodic), m.received, m.waited}
	packets := d.Seq - m.opened.Seq
	if !closed.from.IsZero() && packets <= math.MaxUint16 && closed.sent > 0 && closed.sent <= int(packets) && elsewhere.Before(closed.from) {
		m.spans = slices.Concat(m.spans[max(len(m.spans)+1-maxSpans, 0):], []span{closed})
	} else {
		m.spans = nil
	}
	m.opened, m.periodic, m.received, m.waited = report.MarkOf(d), periodic, 0, 0
	m.lag, m.lastLag = 0, m.lag
}

// read returns the share that arrived and its mean delay in milliseconds, over
// the latest window that is known. heard is when the node's latest packet was sent.
func (m *meter) read(now, heard time.Time) (delivery, delay *float64) {
	if len(m.spans) == 0 {
		return nil, nil
	}
	end := m.spans[len(m.spans)-1].to
	var known, delivered, received, waited float64
	if quiet := now.Sub(heard); quiet > overdue+max(m.lag, m.lastLag) {
		known, end = quiet.Seconds(), end.Add(quiet)
	}
	start := end.Add(-window)
	for _, s := range m.spans {
		length := s.to.Sub(s.from).Seconds()
		if inside := min(s.to.Sub(start).Seconds(), length); inside > 0 {
			// A span's share may pass 1, with packets that its opening report overtook.
			known, delivered = known+inside, delivered+inside*float64(s.received)/float64(s.sent)
			received, waited = received+inside/length*float64(s.received), waited+inside/length*s.waited.Seconds()
		}
	}
	if known > 0 {
		delivery = new(round(min(delivered/known, 1), 1000))
	}
	if received > 0 {
		delay = new(math.Round(1000 * waited / received))
	}
	return delivery, delay
}

func round(value, perUnit float64) float64 { return math.Round(value*perUnit) / perUnit }
