package endpoint

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

const maxGroup = 16

// A Group is several endpoints that serve one purpose. It may be empty.
type Group []*Endpoint

// OpenGroup opens all the endpoints as [Open] does, or none.
func OpenGroup(specs []Spec, log *slog.Logger) (group Group, err error) {
	if len(specs) > maxGroup {
		return nil, fmt.Errorf("%d endpoints are too many; give up to %d", len(specs), maxGroup)
	}
	for i, spec := range specs {
		if slices.Contains(specs[:i], spec) {
			group.Close()
			return nil, fmt.Errorf("endpoint %s is given twice, and would get every frame twice; give it once", spec)
		}
		e, err := Open(spec, log)
		if err != nil {
			group.Close()
			return nil, err
		}
		group = append(group, e)
	}
	return group, nil
}

// Serve passes on every frame that has arrived or does, until ctx ends. It calls
// handle from one goroutine for each endpoint.
func (g Group) Serve(ctx context.Context, handle func(Input)) {
	var readers sync.WaitGroup
	for _, e := range g {
		readers.Go(func() {
			for {
				select {
				case in := <-e.incoming:
					handle(in)
				case <-ctx.Done():
					return
				}
			}
		})
	}
	<-ctx.Done()
	readers.Wait()
}

// Send calls [Endpoint.Send] on each.
func (g Group) Send(f mavlink.Frame, deadline time.Time, to func(Peer) bool) {
	for _, e := range g {
		e.Send(f, deadline, to)
	}
}

// Status returns that of each.
func (g Group) Status() (all []Status) {
	for _, e := range g {
		all = append(all, e.Status())
	}
	return all
}

// Close closes each.
func (g Group) Close() {
	for _, e := range g {
		e.Close()
	}
}
