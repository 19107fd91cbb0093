// Package inquiry speaks to an autopilot as a node would, for the commands that
// run without one: it sends the companion's heartbeat, and asks for its streams.
package inquiry

import (
	"context"
	"errors"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/stream"
)

const exchangeTime = 100 * time.Millisecond

// A Link is the part of an [endpoint.Endpoint] that is needed to inquire.
type Link interface {
	Read(context.Context) (mavlink.Frame, error)
	Write(mavlink.Frame)
	Status() endpoint.Status
}

// An Inquiry is one conversation on a link. It is not safe for concurrent use.
type Inquiry struct {
	link      Link
	requester stream.Requester
	began     time.Time
}

// New sends nothing yet.
func New(link Link) *Inquiry { return &Inquiry{link: link, began: time.Now()} }

// Exchange sends what is due, and then hands over frames for a tenth of a second
// or until ctx ends. It fails only if the link does.
func (q *Inquiry) Exchange(ctx context.Context, take func(mavlink.Frame)) error {
	for _, f := range q.requester.Tick(time.Since(q.began)) {
		q.link.Write(f)
	}
	ctx, cancel := context.WithTimeout(ctx, exchangeTime)
	defer cancel()
	for ctx.Err() == nil {
		f, err := q.link.Read(ctx)
		if err == nil {
			q.requester.Observe(time.Since(q.began), f)
			take(f)
		} else if !errors.Is(err, ctx.Err()) {
			return err
		}
	}
	return nil
}
