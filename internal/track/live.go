package track

import (
	"context"
	"fmt"
	"time"

	"github.com/mavmesh/mavmesh/internal/inquiry"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
)

// patience is how long no position may come before the user is told why.
const patience = 5 * time.Second

func fromEndpoint(ctx context.Context, text string, o Options) error {
	spec, err := endpoint.Parse(text)
	if err != nil {
		return err
	}
	port, err := endpoint.OpenNow(spec, nil)
	if err != nil {
		return err
	}
	defer port.Close()
	return fromLink(ctx, port, o)
}

func fromLink(ctx context.Context, l inquiry.Link, o Options) error {
	autopilot, p, quiet := inquiry.New(l), newPrinter(o), watchdog{since: time.Now()}
	for p.err == nil && ctx.Err() == nil {
		err := autopilot.Exchange(ctx, func(f mavlink.Frame) {
			p.observe(time.Now(), f)
			p.flush()
		})
		if err != nil {
			return err
		}
		quiet.check(p, l.Status())
	}
	status := l.Status()
	return p.finish(status.Frames, status.SkippedBytes)
}

// A watchdog says, once for each silence, why no position comes.
type watchdog struct {
	since  time.Time
	lines  int             // printed by then
	before endpoint.Status // a second later, when stragglers have come
	told   bool
}

func (w *watchdog) check(p *printer, status endpoint.Status) {
	if p.lines != w.lines {
		*w = watchdog{since: time.Now(), lines: p.lines}
	}
	if w.lines > 0 && time.Since(w.since) < time.Second {
		w.before = status
	}
	if w.told || time.Since(w.since) < patience {
		return
	}
	w.told = true
	var why string
	switch {
	case status.LastError != "":
		why = status.LastError
	case status.Frames > w.before.Frames:
		why = "MAVLink arrives, but no position from an autopilot; check that one is on this link and has a position estimate"
	case status.SkippedBytes > w.before.SkippedBytes:
		why = "what arrives is not MAVLink; check the baud rate and the port's protocol"
	default:
		why = "nothing heard; check that the autopilot is on and sends to this endpoint"
	}
	fmt.Fprintf(p.Notes, "still waiting on %s: %s\n", status.Endpoint, why)
}
