package main

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
)

// A mavproxy is the real ground station, on UDP port 14550.
type mavproxy struct {
	*process
	dir   string
	input *os.File
}

func startMAVProxy(t *testing.T, program string) *mavproxy {
	m := &mavproxy{dir: t.TempDir()}
	pipe := filepath.Join(m.dir, "input")
	err := syscall.Mkfifo(pipe, 0o600)
	if err == nil {
		m.input, err = os.OpenFile(pipe, os.O_RDWR, 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	m.process = startProgram(t, "env", "--chdir", m.dir, "PYTHONUNBUFFERED=1", "sh", "-c", `exec "$0" --master udpin:127.0.0.1:14550 --target-system 1 < input`, program)
	t.Cleanup(func() {
		if m.signal(os.Kill); t.Failed() {
			t.Log(m.stdout.String())
		}
		m.input.Close()
	})
	return m
}

func (m *mavproxy) enter(line string) { fmt.Fprintln(m.input, line) }

func (m *mavproxy) hasSaid(text string) bool { return strings.Contains(m.stdout.String(), text) }

// longestSilence returns the longest time without a heartbeat of a system's main component.
func (k *talker) longestSilence(system mavlink.SystemID, since time.Time) (longest time.Duration) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	for i, f := range k.frames {
		if f.MessageID() == 0 && f.System() == system && k.times[i].After(since) {
			longest, since = max(longest, k.times[i].Sub(since)), k.times[i]
		}
	}
	return max(longest, time.Since(since))
}

// bootCopterWithLog starts an ArduCopter that has one log.
func bootCopterWithLog(t *testing.T, binary string, log []byte) {
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "logs"), 0o700); err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{"logs/00000001.BIN": string(log), "logs/LASTLOG.TXT": "1\r\n", "copter.parm": "FRAME_CLASS 1\nLOG_DISARMED 0\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	boot(t, "env", "--chdir", dir, binary, "--model", "quad", "--serial0", "tcp:0", "--defaults", "copter.parm")
}

// MAVProxy fetches parameters and a log from an ArduCopter, which relays for a second vehicle.
func TestRealLogDownload(t *testing.T) {
	for bitrate, size := range map[int64]int{57_600: 150_001, 300_000: 1_000_001, 0: 3_500_001} {
		t.Run(fmt.Sprint(bitrate), func(t *testing.T) {
			if os.Getenv("MAVMESH_TEST_MAVPROXY") == "" {
				t.Skip("set MAVMESH_TEST_MAVPROXY to MAVProxy's program to use it")
			}
			if binary := firmware(t, "MAVMESH_TEST_ARDUCOPTER"); binary != "" {
				downloadLog(t, binary, bitrate, size)
			}
		})
	}
}

func downloadLog(t *testing.T, binary string, bitrate int64, size int) {
	log := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(log) // it cannot fail
	bootCopterWithLog(t, binary, log)
	// The observer and the app see the heartbeats that MAVProxy and the copter get.
	fleet, observer, app, far := newTestFleet(t), newTalker(t, "tcp", 254, 190), newTalker(t, "tcp", 1, 192), newTalker(t, "tcp", 2, 1)
	gateway := fleet.run("gateway", 100, "--broker", "127.0.0.1:0", "--gcs", "udpout:127.0.0.1:14550", "--gcs", observer.dial)
	link := newLossyLink(t, gateway.listen, 0, 0)
	link.bitrate.Store(bitrate)
	copter := fleet.run("node", 1, "--peer", link.address, "--autopilot", "tcp:127.0.0.1:5762", "--app", app.dial)
	fleet.run("node", 2, "--peer", copter.listen, "--autopilot", far.dial)
	observer.awaitFrom(1)
	station := startMAVProxy(t, os.Getenv("MAVMESH_TEST_MAVPROXY"))
	await(t, "parameters", func() bool { return station.hasSaid(" parameters") })

	var commands []mavlink.Frame
	// fly has each vehicle commanded once a second, until done.
	fly := func(limit time.Duration, done func() bool) (took time.Duration) {
		start := time.Now()
		for finished := false; !finished && time.Since(start) < limit; finished = happensWithin(time.Second, done) {
			far.say(&common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_ARDUPILOTMEGA})
			observer.say(&common.MessageCommandLong{TargetSystem: 1, TargetComponent: 1, Command: common.MAV_CMD_NAV_LAND})
			commands = append(commands, observer.say(&common.MessageCommandLong{TargetSystem: 2, Command: common.MAV_CMD_NAV_LAND}))
		}
		return time.Since(start)
	}
	far.reach(observer, func() mavlink.Frame {
		return far.encode(&common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_ARDUPILOTMEGA})
	})
	never := func() bool { return false }
	fly(5*time.Second, never)
	start, before := time.Now(), link.onAir.Load()
	quiet := fly(10*time.Second, never)
	left := float64(bitrate)/8 - float64(link.onAir.Load()-before)/quiet.Seconds()

	station.enter("log download 1 got.bin")
	took := fly(2*patience, func() bool { return station.hasSaid("Finished downloading") })
	silence := max(observer.longestSilence(1, start), observer.longestSilence(2, start), app.longestSilence(255, start), far.longestSilence(255, start))
	rate := float64(size) / took.Seconds()
	t.Logf("%d bytes in %.1f s, %.0f B/s; heartbeats at most %.2f s apart; the copter dropped %v", size, took.Seconds(), rate, silence.Seconds(), nonzero(copter.status().Drops))
	if got, _ := os.ReadFile(filepath.Join(station.dir, "got.bin")); !bytes.Equal(got, log) || silence >= 2500*time.Millisecond {
		t.Errorf("the log differs in its %d bytes, or heartbeats stopped", len(got))
	}
	if bitrate > 0 {
		if t.Logf("that is %.0f%% of the %.0f B/s that were left", 100*rate/left, left); rate < 0.6*left {
			t.Error("that is too little")
		}
	}
	answered, arrived := 0, 0
	if !happensWithin(5*time.Second, func() bool {
		answered = len(observer.heard(func(f mavlink.Frame) bool { return f.Name() == "COMMAND_ACK" && f.Target().System == 254 }))
		arrived = len(far.heard(func(f mavlink.Frame) bool { return f.Name() == "COMMAND_LONG" && f.System() == 254 }))
		return answered == len(commands) && arrived == len(commands)
	}) {
		t.Errorf("of %d commands each, the copter answered %d and the other vehicle got %d", len(commands), answered, arrived)
	}
}

func nonzero(drops map[string]uint64) map[string]uint64 {
	maps.DeleteFunc(drops, func(_ string, count uint64) bool { return count == 0 })
	return drops
}
