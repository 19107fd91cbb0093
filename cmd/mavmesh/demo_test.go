package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
)

func TestTheDemoFliesReroutesAndLeavesNothingBehind(t *testing.T) {
	demo := start(t, "demo", "--vehicles", "8", "--broker", "127.0.0.1:0")
	mqtt := subscribe(t, demo.find(`Publishing to (\S+)\. Subscribe`))
	dir := filepath.Dir(demo.find(`status --state (\S+)\n`))

	demo.find(`(?m)^8 +(-35\.\d+,149\.\d+) \d+ m .* [3-9] +\d+ +\d+% +horizon$`)
	mqtt.awaitLatest("demo/1/state", `"hops":1`)
	mqtt.awaitLatest("demo/1/state", `"hops":2`) // the plane has flown out of the gateway's range

	// Node 2 circles. Node 4 learns that from its beacons.
	mqtt.awaitLatest("demo/2/state", `"direction":"cw"`)
	await(t, "turn and lifetime in links", func() bool {
		for _, links := range decodeAll[report.Links](t, mqtt.all("demo/4/links")) {
			for _, n := range links.Neighbours {
				if n.Node == 2 && n.Turn != nil && n.Turn.Radius >= 38 && n.Turn.Radius <= 42 && n.LifetimeSeconds != nil && *n.LifetimeSeconds == 60 {
					return true
				}
			}
		}
		return false
	})

	var plugins []int
	for _, node := range []int{1, 2, 3, 4, 5, 6, 7, 8, 1000} {
		plugins = append(plugins, statusIn(t, filepath.Join(dir, strconv.Itoa(node))).PluginPID)
	}
	demo.signal(os.Interrupt)
	if code := demo.wait(); code != 0 {
		t.Errorf("Ctrl-C ended it with %d", code)
	}
	for _, pid := range plugins {
		if pid != 0 && isRunning(pid) {
			t.Errorf("plugin %d is left", pid)
		}
	}
	if _, err := os.Stat(dir); !os.IsNotExist(err) {
		t.Errorf("%s is left", dir)
	}
}

func TestAReplayOfThreePlanesReachesMosquittoSub(t *testing.T) {
	t.Parallel()
	program := installed(t, "mosquitto_sub")
	demo := start(t, "demo", "--replay", "../../mavlink/testdata/three_planes.tlog", "--broker", "127.0.0.1:0")
	// The very command that the demo prints, but for payloads alone.
	args := strings.Fields(strings.NewReplacer("'", "", " -v", "").Replace(demo.find(`mosquitto_sub (.*)\n`)))
	sub := startProgram(t, program, args...)
	for node := 1; node <= 3; node++ {
		state := decodeAll[vehicle.Document](t, []string{sub.find(fmt.Sprintf(`(\{"node":%d,.*"fix":true.*)\n`, node))})[0]
		if int(state.System) != node || int(*state.Lat) != -35 || int(*state.Lon) != 149 {
			t.Errorf("node %d is system %d at %v, %v", node, state.System, *state.Lat, *state.Lon)
		}
	}
}

func TestTheDemoFliesAScenarioUntilCtrlC(t *testing.T) {
	p := start(t, "demo", "--scenario", exampleScenario, "--json")
	await(t, "delivery", func() bool { return regexp.MustCompile(`s: [1-9]\d* of`).MatchString(p.stderr.String()) })
	p.signal(os.Interrupt)
	if code, lines := p.wait(), jsonLines(t, p.stdout.String()); code != 0 || len(lines) != 1 || lines[0]["delivered"] == 0.0 {
		t.Errorf("it ended with %d and %v", code, lines)
	}
}

func TestAGroundStationFliesTheDemo(t *testing.T) {
	t.Parallel()
	station := startScript(t, "station.js")
	demo := start(t, "demo", "--vehicles", "2", "--broker", "127.0.0.1:0", "--gcs", station.endpoint)
	mqtt := subscribe(t, demo.find(`Publishing to (\S+)\. Subscribe`))
	for system, c := range map[int]struct {
		parameter string
		loiter    []any
	}{1: {"AIRSPEED_CRUISE", []any{1, 12}}, 2: {"MPC_XY_CRUISE", []any{1, 4, 3}}} {
		call[any](station, "hear", request{"system": system, "name": "HEARTBEAT"})
		call[any](station, "set", request{"system": system, "name": c.parameter, "value": 12.5, "type": 9})
		if got := call[map[string]float64](station, "parameters", request{"system": system}); got[c.parameter] != 12.5 {
			t.Errorf("system %d has %v", system, got)
		}
		if !station.command(system, common.MAV_CMD_DO_SET_MODE, c.loiter...) {
			t.Errorf("system %d refused to loiter", system)
		}
		mqtt.awaitLatest(fmt.Sprintf("demo/%d/state", system), `"mode":"LOITER"`)
		call[any](station, "upload", request{"system": system, "items": survey(5)})
		if got := call[[]missionItem](station, "download", request{"system": system}); !slices.Equal(got, survey(5)) {
			t.Errorf("system %d holds %v", system, got)
		}
	}
}
