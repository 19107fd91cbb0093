package gateway

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/livemap"
	"github.com/mavmesh/mavmesh/gateway/internal/lookout"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/httpd"
	"github.com/mavmesh/mavmesh/internal/monitor"
	"github.com/mavmesh/mavmesh/strategies"
)

// eventsInStatus fit on a terminal beside the rest.
const eventsInStatus = 8

// WebConfig describes the map and its API.
type WebConfig struct {
	// HTTP is nil to serve nothing. The status still shows the fleet.
	HTTP  *httpd.Config
	Tiles livemap.Tiles
	// Faults is nil but in a simulated swarm.
	Faults Faults
}

// Faults switches simulated vehicles' radios off and on. It is safe for concurrent use.
type Faults interface {
	Fail(node strategies.NodeID, failed bool) error
	Failed(node strategies.NodeID) bool
}

// A webSide keeps the overview of the fleet, and serves it.
type webSide struct {
	gateway *Gateway
	faults  Faults
	lookout *lookout.Lookout
	page    *livemap.Map
	server  *httpd.Server // nil if nothing is served
}

func openWeb(g *Gateway, config Config) (_ *webSide, err error) {
	if err := config.Web.Tiles.Validate(); err != nil {
		return nil, err
	}
	w := &webSide{gateway: g, faults: config.Web.Faults, lookout: lookout.New()}
	shown := livemap.Config{Lookout: w.lookout, Strategies: g.node.Catalog().List, Swap: g.node.UseStrategy, Tiles: config.Web.Tiles}
	if w.faults != nil {
		shown.Fail = w.faults.Fail
	}
	w.page = livemap.New(shown, w.lookout.Look(time.Now(), g.node.Status()))
	if config.Web.HTTP != nil {
		w.server, err = httpd.Listen(*config.Web.HTTP)
	}
	return w, err
}

func (w *webSide) close() {
	if w.server != nil {
		w.server.Close()
	}
}

func (w *webSide) run(ctx context.Context) {
	var serving sync.WaitGroup
	defer serving.Wait()
	if w.server != nil {
		mux := http.NewServeMux()
		w.page.Handle(mux)
		monitor.Handle(mux, w.gateway.status)
		w.gateway.log.Info("serving the map", "url", w.server.URL())
		serving.Go(func() { w.server.Serve(ctx, mux, w.gateway.log) })
	}
	companion.Every(ctx, lookout.Interval, func() {
		status := w.gateway.status()
		view := w.lookout.Look(time.Now(), status)
		for i, n := range view.Nodes {
			view.Nodes[i].Failed = w.faults != nil && w.faults.Failed(n.Node)
		}
		w.page.Show(view)
	})
}

func (w *webSide) describe(status *companion.Status) {
	view := w.page.View()
	mesh := view.Mesh
	mesh.Nodes = slices.Clone(mesh.Nodes)
	for i := range mesh.Nodes {
		mesh.Nodes[i].Path = nil // it is for drawing, and would be half of the status
	}
	status.Map, status.Overview = w.gateway.MapURL(), &mesh
	status.Warnings, status.Events = view.Warnings, w.lookout.Events(0, eventsInStatus)
}

// MapURL returns the map's address, less any token. It is empty if none is served.
func (g *Gateway) MapURL() string {
	if g.web.server == nil {
		return ""
	}
	return g.web.server.URL()
}
