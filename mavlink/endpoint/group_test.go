package endpoint

import (
	"context"
	"log/slog"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

// The frames are more than the queue holds, so the last wait with their sender.
func TestFramesThatWaitedForTheirReaderAreNotDatedAsNew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const old = readQueue + 1000
		e := &Endpoint{incoming: make(chan Input, readQueue), log: slog.New(slog.DiscardHandler)}
		e.ctx, e.cancel = context.WithCancel(t.Context())
		defer e.Close()
		near, far := net.Pipe()
		serve := e.attach(near)
		e.workers.Go(func() { _ = serve() }) // it ends with Close
		began := time.Now()
		e.workers.Go(func() {
			var burst []byte
			for n := range old {
				burst = append(burst, numbered(n)...)
			}
			_, _ = far.Write(burst) // a failure shows below
			for range 2 {
				time.Sleep(time.Second)
				_, _ = far.Write(numbered(old))
			}
		})

		time.Sleep(10 * time.Second)
		var ages []time.Duration
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		Group{e}.Serve(ctx, func(in Input) { ages = append(ages, time.Since(in.At)) })
		if len(ages) != old+2 || ages[0] != 10*time.Second || ages[old-1] != 10*time.Second || ages[old+1] != 0 {
			t.Errorf("%d frames after %v; the last were aged %v", len(ages), time.Since(began), ages[max(len(ages)-3, 0):])
		}
	})
}
