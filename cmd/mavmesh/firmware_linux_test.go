package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
)

// firmware returns the binary that a variable names. If it returns "", the test
// has been run again in namespaces of its own, and is over. There the firmware
// has only loopback for its fixed ports and its broadcasts, cannot take
// real-time priority, and dies with the test.
func firmware(t *testing.T, variable string) string {
	const inside = "MAVMESH_TEST_ISOLATED"
	if os.Getenv(variable) == "" {
		t.Skipf("set %s to the simulator's binary to fly it", variable)
	}
	binary, err := filepath.Abs(os.Getenv(variable))
	if err != nil {
		t.Fatal(err)
	}
	ip := installed(t, "ip")
	if os.Getenv(inside) != "" {
		for _, args := range [][]string{{ip, "link", "set", "lo", "up"}, {"prlimit", "--rtprio=0", "--pid", strconv.Itoa(os.Getpid())}} {
			if out, err := exec.Command(args[0], args[1:]...).CombinedOutput(); err != nil {
				t.Fatalf("%v: %v: %s", args, err, out)
			}
		}
		return binary
	}
	again := exec.Command(installed(t, "unshare"), "--map-root-user", "--net", "--pid", "--mount-proc", "--kill-child", os.Args[0], "-test.v", "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
	again.Env, again.Stdout, again.Stderr = append(os.Environ(), inside+"=1"), os.Stdout, os.Stderr
	again.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := again.Run(); err != nil {
		t.Fatal(err)
	}
	return ""
}

// boot runs a simulator in a folder of its own.
func boot(t *testing.T, args ...string) {
	p := startProgram(t, "env", append([]string{"--chdir", t.TempDir()}, args...)...)
	t.Cleanup(func() {
		if p.signal(os.Kill); t.Failed() {
			t.Log(p.stdout.String())
		}
	})
}

// A squadron is vehicles 1 to N, each two hops from a ground station. Their node ids are their system ids.
type squadron struct {
	t       *testing.T
	station *script
	mqtt    *subscriber
	nodes   []testNode
	links   []*lossyLink
}

// attachSITL checks that the sitl command finds simulators that have just started.
func attachSITL(t *testing.T, flag string, count int) {
	sitl := start(t, "sitl", flag, strconv.Itoa(count), "--broker", "127.0.0.1:0")
	mqtt := subscribe(t, sitl.find(`Publishing to (\S+)\. Subscribe`))
	for node := 1; node <= count; node++ {
		mqtt.awaitLatest(fmt.Sprintf("demo/%d/state", node), `"fix":true`)
	}
	if sitl.signal(os.Interrupt); sitl.wait() != 0 {
		t.Error("sitl failed")
	}
}

func startSquadron(t *testing.T, autopilots ...string) *squadron {
	s, fleet := &squadron{t: t, station: startScript(t, "station.js")}, newTestFleet(t)
	gateway := fleet.run("gateway", 100, "--broker", "127.0.0.1:0", "--gcs", s.station.endpoint)
	s.mqtt = subscribe(t, gateway.status().Broker.URL)
	relay := fleet.run("node", 101, "--peer", gateway.status().Listen)
	for i, autopilot := range autopilots {
		s.links = append(s.links, newLossyLink(t, relay.status().Listen, 0, 0))
		s.nodes = append(s.nodes, fleet.run("node", i+1, "--peer", s.links[i].address, "--autopilot", autopilot))
	}
	t.Cleanup(func() {
		if t.Failed() {
			s.each(func(system int) { t.Log(s.events(system)) })
		}
	})
	s.each(func(system int) {
		s.awaitState(system, `"fix":true`)
		version := call[struct{ FlightSwVersion uint32 }](s.station, "version", request{"system": system}).FlightSwVersion
		parameters := timed[map[string]any](s.station, "parameters", request{"system": system})
		if t.Logf("system %d is version %d.%d.%d, with %d parameters", system, version>>24, version>>16&255, version>>8&255, len(parameters)); len(parameters) < 500 {
			t.Error("that is too few")
		}
	})
	return s
}

func (s *squadron) each(do func(system int)) {
	for i := range s.nodes {
		do(i + 1)
	}
}

func (s *squadron) awaitState(system int, text string) {
	s.t.Helper()
	s.mqtt.awaitLatest(fmt.Sprintf("test/%d/state", system), text)
}

func (s *squadron) state(system int) vehicle.Document {
	all := s.mqtt.all(fmt.Sprintf("test/%d/state", system))
	return decodeAll[vehicle.Document](s.t, all[len(all)-1:])[0]
}

func (s *squadron) events(system int) string {
	return strings.Join(s.mqtt.all(fmt.Sprintf("test/%d/event", system)), "\n")
}

// insist repeats a command until it is accepted, as an operator does while the checks before flight fail.
func (s *squadron) insist(system int, command common.MAV_CMD, params ...any) {
	s.t.Helper()
	await(s.t, "consent to "+command.String(), func() bool {
		accepted := s.station.command(system, command, params...)
		if !accepted {
			time.Sleep(2 * time.Second)
		}
		return accepted
	})
}

// awaitTurn waits for the broker to show the circle that a vehicle was told to fly.
func (s *squadron) awaitTurn(system int, centre motion.Position, radius float64) {
	s.t.Helper()
	await(s.t, fmt.Sprint("circle of system ", system), func() bool {
		state := s.state(system)
		if state.Turn == nil {
			return false
		}
		off := math.Hypot(centre.OffsetTo(motion.Position{Lat: state.Turn.Lat, Lon: state.Turn.Lon}))
		if off > 0.1*radius || math.Abs(state.Turn.Radius/radius-1) > 0.3 || *state.Hops != 2 {
			return false
		}
		s.t.Logf("system %d circles at %.1f m, told %.0f m; its centre is %.1f m off (%s)", system, state.Turn.Radius, radius, off, state.Turn.Source)
		return true
	})
}

// checkFailsafe cuts off the last vehicle, which alone must return, and only then.
func (s *squadron) checkFailsafe(timeout time.Duration) {
	const returning = "RTL"
	// ArduPlane's timer runs from its boot, so it may have fired on the ground, before there was a station.
	sinceArming := func(system int) string {
		_, events, armed := strings.Cut(s.events(system), `"kind":"armed"`)
		if !armed {
			s.t.Fatalf("system %d has no record of its arming", system)
		}
		return events
	}
	hasReturned := func(system int) bool { return strings.Contains(sinceArming(system), `"text":"`+returning+`"`) }
	last := len(s.nodes)
	mode := func() string { return *s.nodes[last-1].status().Vehicle.Mode }
	if hasReturned(last) || mode() == returning {
		s.t.Fatal("the failsafe fired before the mesh was cut")
	}
	s.links[last-1].cut.Store(true)
	cutAt := time.Now()
	await(s.t, "failsafe", func() bool { return mode() == returning })
	s.t.Logf("it returned %.1f s after the cut, with a timeout of %v", time.Since(cutAt).Seconds(), timeout)
	s.links[last-1].cut.Store(false)
	await(s.t, "record of the failsafe", func() bool { return hasReturned(last) })
	for system := 1; system < last; system++ {
		if hasReturned(system) {
			s.t.Errorf("system %d returned, though it was never cut off", system)
		}
	}
}
