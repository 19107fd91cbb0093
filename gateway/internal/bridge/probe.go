package bridge

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
)

// A Probe is how one server answered.
type Probe struct {
	// URL has no password.
	URL string
	// Err is nil, or "cause; remedy".
	Err error
}

// Probe connects once to each outside server, within about 6 s, and disturbs no
// running gateway. Its own error is for a wrong configuration.
func (c Config) Probe(ctx context.Context) ([]Probe, error) {
	access, err := c.access()
	if err != nil {
		return nil, err
	}
	return probe(ctx, access), nil
}

// Check tells whether any server of the broker takes connections now.
func (b *Bridge) Check(ctx context.Context) error {
	probes := probe(ctx, b.access)
	if slices.ContainsFunc(probes, func(p Probe) bool { return p.Err == nil }) {
		return nil
	}
	return fmt.Errorf("no MQTT broker at %s: %w", probes[0].URL, probes[0].Err)
}

func probe(ctx context.Context, access publisher.Access) []Probe {
	probes := make([]Probe, len(access.URLs))
	var probing sync.WaitGroup
	for i, u := range access.URLs {
		probing.Go(func() { probes[i] = Probe{publisher.Show(u), access.Probe(ctx, u)} })
	}
	probing.Wait()
	return probes
}
