package publisher

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"net/url"
	"time"
)

const retryDelay = 500 * time.Millisecond

// Access is the way into a broker, or into any server of a cluster.
type Access struct {
	URLs []*url.URL
	// TLS may be nil.
	TLS *tls.Config
	// Username and Password each give way to one in a URL.
	Username, Password string
}

// Probe connects once, with no will and a client id of its own, so that it
// disturbs no gateway. Its error has a remedy.
func (a Access) Probe(ctx context.Context, u *url.URL) error {
	c, err := a.connect(ctx, u, "mavmesh-probe-"+rand.Text()[:8], nil)
	if err == nil {
		c.leave()
	}
	return explain(u, err)
}

// rotate gives each server a turn, and the next when serve returns, until ctx ends.
func (a Access) rotate(ctx context.Context, serve func(*url.URL)) {
	for i := 0; ; i = (i + 1) % len(a.URLs) {
		serve(a.URLs[i])
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryDelay / time.Duration(len(a.URLs))):
		}
	}
}
