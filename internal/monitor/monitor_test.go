package monitor

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
)

func get(path string, status func() companion.Status) *httptest.ResponseRecorder {
	mux, w := http.NewServeMux(), httptest.NewRecorder()
	Handle(mux, status)
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	return w
}

func troubled() companion.Status {
	s := companion.Status{Drops: map[string]uint64{"no_route": 3, "expired": 0}, Outbox: &record.Backlog{Track: 9}}
	s.GroundStations = []endpoint.Status{{Endpoint: "a\"\n\xff", Drops: endpoint.Drops{Late: 2}}}
	s.Warnings = []overview.Warning{{Kind: overview.BrokerDown}}
	s.Overview = &overview.Mesh{Nodes: []overview.Node{{Node: 7, Reach: overview.Online, Delivery: new(0.5), DelayMillis: new(20.0)}}}
	s.Load = &report.Load{Level: 1, Share: 600, HoldMillis: 800, Sources: []report.Source{{Node: 7, Rate: 900}}}
	s.Overview.Nodes[0].Load = &report.Load{Level: 0.4, Own: new(950)}
	return s
}

func TestMetricsHaveThePrefixAndDropsTheirReason(t *testing.T) {
	text := get("/metrics", troubled).Body.String()
	for _, want := range []string{
		`mavmesh_drops_total{reason="no_route"} 3`, `mavmesh_drops_total{reason="expired"} 0`,
		`mavmesh_endpoint_drops_total{endpoint="a\" ` + "\ufffd" + `",reason="late",use="gcs"} 2`,
		`mavmesh_backlog_records{lane="track",queue="outbox"} 9`, `mavmesh_warnings{kind="broker_down"} 1`, `mavmesh_warnings{kind="disk"} 0`,
		`mavmesh_node_delivery_ratio{node="7"} 0.5`, `mavmesh_node_delay_seconds{node="7"} 0.02`,
		`mavmesh_load_ratio 1`, `mavmesh_load_share_bytes_per_second 600`, `mavmesh_load_hold_seconds 0.8`,
		`mavmesh_load_source_bytes_per_second{source="7"} 900`, `mavmesh_node_load_ratio{node="7"} 0.4`, `mavmesh_node_sent_bytes_per_second{node="7"} 950`,
	} {
		if !strings.Contains(text, want+"\n") {
			t.Errorf("no %s in\n%s", want, text)
		}
	}
	for line := range strings.Lines(text) {
		if !strings.HasPrefix(line, "#") && !strings.HasPrefix(line, "mavmesh_") {
			t.Errorf("stray %q", line)
		}
	}
}

func TestHealthFailsOnlyForANodeThatIsStuck(t *testing.T) {
	if w := get("/healthz", troubled); w.Code != http.StatusOK || !strings.Contains(w.Body.String(), "broker_down") {
		t.Errorf("with a warning: %d %s", w.Code, w.Body)
	}
	synctest.Test(t, func(t *testing.T) {
		stuck := func() companion.Status {
			<-t.Context().Done()
			return companion.Status{}
		}
		if w := get("/healthz", stuck); w.Code != http.StatusServiceUnavailable {
			t.Errorf("stuck: %d %s", w.Code, w.Body)
		}
	})
}
