package main

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
)

func TestHealthAndMetricsAreServedWhereAsked(t *testing.T) {
	t.Parallel()
	fleet := newTestFleet(t)
	gateway := fleet.run("gateway", 1, "--broker=127.0.0.1:0", "--http=127.0.0.1:0")
	relay := fleet.run("node", 2, "--peer", gateway.status().Listen, "--position=47,8,500", "--http=127.0.0.1:0")
	if address := fleet.run("gateway", 3, "--broker=127.0.0.1:0", "--http=off").status().Map; address != "" {
		t.Errorf("with --http off, the map is at %s", address)
	}
	printed := func(n testNode) (address string) {
		await(t, "address", func() bool {
			address = regexp.MustCompile(`http://127\.0\.0\.1:\d+/`).FindString(n.stderr.String())
			return address != ""
		})
		return address
	}
	for address, want := range map[string]string{
		printed(relay) + "healthz":           `{"status":"ok","node":2,"warnings":[]}`,
		printed(relay) + "metrics":           `mavmesh_drops_total{reason="no_route"}`,
		printed(relay) + "api/v1/overview":   "404",
		printed(gateway) + "metrics":         `mavmesh_node_delivery_ratio{node="2"} 1`,
		printed(gateway) + "api/v1/overview": `"position":[47,8]`,
	} {
		await(t, want+" at "+address, func() bool {
			response, err := http.Get(address)
			if err != nil {
				t.Fatal(err)
			}
			defer response.Body.Close()
			body, err := io.ReadAll(response.Body)
			return err == nil && strings.Contains(string(body), want)
		})
	}
}
