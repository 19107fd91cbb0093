package main

import (
	"fmt"
	"math"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
)

var zurich = motion.Position{Lat: 47.3977, Lon: 8.5456, Alt: 488}

// A puppet is an autopilot with the factory's system id, whose clock runs fast.
type puppet struct {
	link *endpoint.Endpoint
}

const puppetSpeedup = 8

func newPuppet(t *testing.T) puppet {
	spec, _ := endpoint.Parse("tcpin:127.0.0.1:0")
	link, err := endpoint.Open(spec, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { link.Close() })
	return puppet{link}
}

func (p puppet) endpoint() string { return "tcp:" + p.link.LocalAddr().String() }

// fly reports a motion from now until the test ends, or no fix for nil.
func (p puppet) fly(t *testing.T, from *motion.State) {
	go func() {
		encoder := mavlink.Encoder{System: 1, Component: 1}
		for started := time.Now(); t.Context().Err() == nil; time.Sleep(50 * time.Millisecond) {
			boot := puppetSpeedup * time.Since(started)
			gps, position := &common.MessageGpsRawInt{}, &common.MessageGlobalPositionInt{TimeBootMs: uint32(boot.Milliseconds())}
			if from != nil {
				s := from.Advance(boot)
				position.Lat, position.Lon, position.Alt = int32(s.Position.Lat*1e7), int32(s.Position.Lon*1e7), int32(s.Position.Alt*1e3)
				position.Vx, position.Vy = int16(s.Velocity.North*100), int16(s.Velocity.East*100)
				gps.FixType = common.GPS_FIX_TYPE_3D_FIX
			}
			heartbeat := &common.MessageHeartbeat{Type: common.MAV_TYPE_FIXED_WING, Autopilot: common.MAV_AUTOPILOT_ARDUPILOTMEGA}
			for _, m := range []message.Message{heartbeat, gps, position} {
				p.link.Write(encoder.Encode(m))
			}
		}
	}()
}

func TestSITLFollowsAutopilotsThatComeLateAndFlyFast(t *testing.T) {
	t.Parallel()
	args := []string{"sitl", "--broker", "127.0.0.1:0"}
	puppets := []puppet{newPuppet(t), newPuppet(t), newPuppet(t), newPuppet(t)}
	for _, p := range puppets {
		args = append(args, "--autopilot", p.endpoint())
	}
	centre := zurich.Offset(0, 1400)
	puppets[1].fly(t, nil)
	puppets[2].fly(t, &motion.State{
		Position: centre.Offset(0, -100), Velocity: motion.Velocity{North: 20},
		Turn: motion.Turn{Centre: centre, Radius: 100, Direction: motion.Clockwise},
	})
	puppets[3].fly(t, &motion.State{Position: zurich.Offset(0, 700)})
	sitl := start(t, args...)
	mqtt := subscribe(t, sitl.find(`Publishing to (\S+)\. Subscribe`))
	sitl.find(`(Node 1 is waiting for the autopilot at ` + puppets[0].endpoint() + `)`)
	sitl.find(`Node 3 flies at ([6-9])\.\d times real time`)
	mqtt.awaitLatest("demo/2/state", `"fix":false`)
	mqtt.awaitLatest("demo/3/state", `"direction":"cw"`)
	states := decodeAll[vehicle.Document](t, mqtt.all("demo/3/state"))
	if last := states[len(states)-1]; math.Abs(last.Turn.Radius-100) > 3 || time.Since(last.Time).Abs() > patience {
		t.Errorf("at %v the turn is %+v", last.Time, last.Turn)
	}

	// The gateway moves to node 1, and with it the vehicle that has no fix. Node 1 then flies out of range.
	puppets[0].fly(t, &motion.State{Position: zurich, Velocity: motion.Velocity{East: -8}})
	sitl.find(`The gateway stands at (47\.397\d+,8\.54\d+,488)\.`)
	mqtt.awaitLatest("demo/3/state", `"hops":2`)
	mqtt.awaitLatest("demo/1/state", `"fix":true`)
	mqtt.awaitLatest("demo/1/online", "false")
	mqtt.awaitLatest("demo/2/online", "true")
	mqtt.awaitLatest("demo/2/state", `"hops":1`)
	checkLifetimes(t, decodeAll[report.Links](t, mqtt.all("demo/1/links")), 8*puppetSpeedup)
}

// checkLifetimes expects the link to the gateway to be foretold in real time, as a node flies straight away.
func checkLifetimes(t *testing.T, links []report.Links, speed float64) {
	var seen []string
	for _, l := range links {
		for _, n := range l.Neighbours {
			if !n.Gateway || n.LifetimeSeconds == nil || *n.DistanceMetres > 900 {
				continue
			}
			want := (1000 - *n.DistanceMetres) / speed
			if math.Abs(*n.LifetimeSeconds/want-1) < 0.25 {
				return
			}
			seen = append(seen, fmt.Sprintf("%.1f s for %.1f", *n.LifetimeSeconds, want))
		}
	}
	t.Errorf("the link's lifetimes were %v", seen)
}

func TestSITLRefusesWhatCannotWork(t *testing.T) {
	t.Parallel()
	busy, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	port := busy.LocalAddr().(*net.UDPAddr).Port
	for args, want := range map[string]string{
		"":                                "no autopilot is named",
		"--ardupilot 1 --px4 1":           "for a mixed fleet",
		"--ardupilot 0":                   "give 1 to 64",
		"--px4 -1":                        "give 1 to 64",
		"--px4 11":                        "only 10 instances",
		"--ardupilot 2 --base-port 65530": "give 1 to 65522",
		"--autopilot udpin:127.0.0.1:0 --autopilot udp:127.0.0.1:0": "given twice",
		"--autopilot udpin:127.0.0.1:0 --position 1,2":              "--position cannot be",
		fmt.Sprint("--px4 1 --base-port ", port):                    "stop the program that has this port",
	} {
		p := start(t, append([]string{"sitl"}, strings.Fields(args)...)...)
		if code := p.wait(); code == 0 || !strings.Contains(p.stderr.String(), want) {
			t.Errorf("%s ended with %d and %q, want %q", args, code, p.stderr.String(), want)
		}
	}
}
