package companion

import (
	"context"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
)

// Every calls do at an interval until ctx ends.
func Every(ctx context.Context, interval time.Duration, do func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			do()
		}
	}
}

func consume(ctx context.Context, deliveries <-chan meshnet.Delivery, take func(meshnet.Delivery)) {
	for {
		select {
		case <-ctx.Done():
			return
		case d := <-deliveries:
			take(d)
		}
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
