package main

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/strategies"
)

func TestStatusSaysWhatIsSoInPlainText(t *testing.T) {
	var status companion.Status
	status.Revoked, status.Unproven = []strategies.NodeID{7}, []strategies.NodeID{8, 9}
	status.Records.Track = 1
	status.GroundStations = []endpoint.Status{{Endpoint: "udpout:127.0.0.1:14550"}, {Endpoint: "tcp:127.0.0.1:5760"}}
	status.Warnings = []overview.Warning{{Level: overview.Alarm, Text: "clear\x1b[2J\nall"}}
	status.Load = &report.Load{Level: 1, Share: 600, HoldMillis: 800, Sources: []report.Source{{Node: 7, Rate: 2500}}}
	var out strings.Builder
	if err := printStatus(&out, status, time.Time{}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`Revoked +node 7\n`, `Unproven +nodes 8 9:`, `0 events and 1 track point wait`,
		`14550, nobody heard`, `5760, not connected`, `ALARM +clear\x{FFFD}\[2J all\n`,
		`Load +FULL, each source gets 600 B/s; .* held for 800 ms`, `Heaviest +node 7 at 2.5 kB/s\n`,
	} {
		if !regexp.MustCompile(want).MatchString(out.String()) {
			t.Errorf("there is no %s in\n%s", want, &out)
		}
	}
}
