//go:build unix

package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/x25"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/tlog"
)

// reframe gives a frame another message id, more payload and, if asked, a signature.
func reframe(f mavlink.Frame, id uint32, crcExtra byte, more []byte, signedAt uint64) mavlink.Frame {
	b := slices.Concat(f[:10], f.Payload(), more)
	b[1], b[7], b[8], b[9] = byte(len(b)-10), byte(id), byte(id>>8), byte(id>>16)
	if signedAt > 0 {
		b[2] = 1
	}
	sum := x25.New()
	sum.Write(append(slices.Clone(b[1:]), crcExtra))
	if b = binary.LittleEndian.AppendUint16(b, sum.Sum16()); signedAt > 0 {
		b = slices.Concat(b, []byte{0}, binary.LittleEndian.AppendUint64(nil, signedAt)[:6], []byte("digest"))
	}
	return b
}

func TestGroundStationsSeeAndCommandEveryVehicle(t *testing.T) {
	t.Parallel()
	fleet, log := newTestFleet(t), filepath.Join(t.TempDir(), "flight.tlog")
	station, second := newTalker(t, "udp", 255, 190).repeat(stationHeartbeat), newTalker(t, "tcp", 254, 190)
	near, far := newAutopilot(t, 2, 0), newAutopilot(t, 3, 0)
	gateway := fleet.run("gateway", 1, "--broker=127.0.0.1:0", "--gcs", station.dial, "--gcs", second.dial, "--tlog", log)
	relay := fleet.run("node", 20, "--peer", gateway.status().Listen, "--autopilot", near.dial)
	fleet.run("node", 30, "--peer", relay.status().Listen, "--autopilot", far.dial)
	for _, system := range []mavlink.SystemID{2, 3} {
		station.awaitFrom(system)
		second.awaitFrom(system)
	}
	near.awaitFrom(255)
	far.awaitFrom(255)

	const commandLong, commandLongExtra, private = 76, 152, 54321
	var signedAt uint64
	var passed []mavlink.Frame
	for name, shape := range map[string]func(mavlink.Frame) mavlink.Frame{
		"plain":  func(f mavlink.Frame) mavlink.Frame { return f },
		"padded": func(f mavlink.Frame) mavlink.Frame { return reframe(f, commandLong, commandLongExtra, []byte{0}, 0) },
		"extended": func(f mavlink.Frame) mavlink.Frame {
			return reframe(f, commandLong, commandLongExtra, []byte{0, 7, 7}, 0)
		},
		"unknown": func(f mavlink.Frame) mavlink.Frame { return reframe(f, private, 9, nil, 0) },
		"signed": func(f mavlink.Frame) mavlink.Frame {
			signedAt++
			return reframe(f, commandLong, commandLongExtra, []byte{0}, signedAt)
		},
	} {
		down := station.reach(far, func() mavlink.Frame { return shape(station.commands(3)()) })
		up := far.reach(station, func() mavlink.Frame { return shape(far.commands(255)()) })
		passed = slices.Concat(passed, down, up)
		if name != "unknown" && near.count(down[0])+second.count(down[0])+second.count(up[0]) > 0 {
			t.Errorf("a %s frame strayed from its target", name)
		}
	}
	second.reach(near, second.commands(2))

	gateway.stop(syscall.SIGTERM)
	logged := readTlog(t, log)
	for _, frame := range passed {
		if n := far.count(frame) + station.count(frame); n > 1 || n == 1 && !slices.ContainsFunc(logged, func(f mavlink.Frame) bool { return bytes.Equal(f, frame) }) {
			t.Errorf("% x arrived %d times, or is not in the tlog", frame, n)
		}
	}
	if n := len(near.heard(from(3))) + len(far.heard(from(2))); n > 0 {
		t.Errorf("%d frames of one vehicle were written to the other's autopilot", n)
	}
}

func readTlog(t *testing.T, path string) (frames []mavlink.Frame) {
	log, err := tlog.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	for {
		record, err := log.Next()
		if errors.Is(err, io.EOF) && log.Stats().SkippedBytes == 0 {
			return frames
		} else if err != nil {
			t.Fatal(err, log.Stats())
		}
		frames = append(frames, record.Frame)
	}
}

func TestACommandIsDroppedWhereverItWaitsTooLong(t *testing.T) {
	t.Parallel()
	fleet, station, pilot := newTestFleet(t), newTalker(t, "udp", 255, 190), newAutopilot(t, 3, 0)
	gateway := fleet.run("gateway", 1, "--broker=127.0.0.1:0", "--gcs", station.dial)
	relay := fleet.run("node", 2, "--peer", gateway.status().Listen)
	vehicle := fleet.run("node", 3, "--peer", relay.status().Listen, "--autopilot", pilot.dial)
	station.awaitFrom(3)
	station.reach(pilot, station.commands(3))
	for name, frozen := range map[string]testNode{"gateway": gateway, "relay": relay, "vehicle": vehicle} {
		thaw := freeze(t, frozen)
		late := []mavlink.Frame{station.commands(3)(), station.encode(stationHeartbeat)}
		for _, frame := range late {
			station.link.Write(frame)
		}
		time.Sleep(2100 * time.Millisecond) // the subject of the test
		thaw()
		station.reach(pilot, station.commands(3)) // commands keep their order, so nothing can follow this
		if n := pilot.count(late[0]) + pilot.count(late[1]); n > 0 {
			t.Errorf("%d frames that waited in the frozen %s reached the autopilot", n, name)
		}
	}
}

// freeze returns once a node has stopped.
func freeze(t *testing.T, n testNode) (thaw func()) {
	n.signal(syscall.SIGSTOP)
	thaw = func() { n.signal(syscall.SIGCONT) }
	t.Cleanup(thaw)
	await(t, "stop", func() bool {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", n.cmd.Process.Pid))
		return err != nil || bytes.Contains(stat, []byte(") T "))
	})
	return thaw
}

func TestTwinsAreReportedAndKeptApart(t *testing.T) {
	t.Parallel()
	fleet, station := newTestFleet(t), newTalker(t, "tcp", 255, 190).repeat(stationHeartbeat)
	first, twin := newAutopilot(t, 1, 5), newAutopilot(t, 1, 6)
	gateway := fleet.run("gateway", 9, "--broker=127.0.0.1:0", "--gcs", station.dial)
	mqtt := subscribe(t, gateway.status().Broker.URL)
	holder := fleet.run("node", 2, "--peer", gateway.status().Listen, "--autopilot", first.dial)
	station.awaitFrom(1)
	fleet.run("node", 3, "--peer", gateway.status().Listen, "--autopilot", twin.dial)
	mqtt.awaitLatest("test/9/event", `"kind":"duplicate_sysid"`)
	mqtt.awaitLatest("test/2/msg/HEARTBEAT", `"custom_mode":5`)
	mqtt.awaitLatest("test/3/msg/HEARTBEAT", `"custom_mode":6`)
	station.reach(first, station.commands(1))

	// Neither the holder's loss nor a restart of the gateway hands its id to the twin.
	for _, n := range []testNode{holder, gateway} {
		n.stop(syscall.SIGTERM)
	}
	gateway.restart()
	await(t, "report, and a command with nowhere to go", func() bool {
		station.link.Write(station.commands(1)())
		s := gateway.status()
		return len(s.Conflicts) == 1 && s.Conflicts[0].Shown == 2 && s.Conflicts[0].Withheld[0] == 3 && s.Drops["gcs_no_vehicle"] > 20
	})
	merged := station.heard(func(f mavlink.Frame) bool { return f.MessageID() == 0 && f.Payload()[0] == 6 })
	if strayed := twin.heard(from(255)); len(merged)+len(strayed) > 0 {
		t.Errorf("the station got %d frames of the twin, and the twin %d of the station", len(merged), len(strayed))
	}
	if log := gateway.stderr.String(); !strings.Contains(log, "duplicate system id 1") {
		t.Errorf("the log is\n%s", log)
	}
}

func TestAStationFliesAVehicleThatUsesAnotherGateway(t *testing.T) {
	t.Parallel()
	fleet, pilot := newTestFleet(t), newAutopilot(t, 7, 0)
	station := newTalker(t, "tcp", 255, 190).repeat(stationHeartbeat)
	near := fleet.run("gateway", 1, "--broker=127.0.0.1:0").status()
	vehicle := fleet.run("node", 2, "--peer", near.Listen, "--autopilot", pilot.dial)
	mqtt := subscribe(t, near.Broker.URL)
	mqtt.awaitLatest("test/2/state", `"hops":1`)
	relay := fleet.run("node", 3, "--peer", vehicle.status().Listen)
	fleet.run("gateway", 4, "--peer", relay.status().Listen, "--mqtt", near.Broker.URL, "--gcs", station.dial)

	station.awaitFrom(7)
	pilot.awaitFrom(255)
	station.reach(pilot, station.commands(7))
	for _, reply := range pilot.reach(station, pilot.commands(255)) {
		if station.count(reply) > 1 {
			t.Error("a reply came twice")
		}
	}
	if route := vehicle.status().Route; route == nil || route.NextHop != 1 {
		t.Errorf("the vehicle's route is %+v", route)
	}
}
