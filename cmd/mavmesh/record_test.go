//go:build unix

package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
)

func TestEveryEventArrivesThoughEveryPartFails(t *testing.T) {
	t.Parallel()
	broker := startMosquitto(t)
	url := broker.url
	fleet, autopilot, before := newTestFleet(t), newPilot(t), subscribe(t, url)
	gateway := fleet.run("gateway", 1, "--mqtt", url)
	relay := fleet.run("node", 2, "--peer", gateway.status().Listen)
	vehicle := fleet.run("node", 3, "--peer", relay.status().Listen, autopilot.flag())
	autopilot.accept()
	autopilot.talk("all is well")
	autopilot.awaitTexts("test/3/event", before)

	relay.stop(os.Kill)
	vehicle.awaitOnDisk("records-event", autopilot.talk("the relay is cut"))
	vehicle.stop(os.Kill)
	vehicle.restart()
	autopilot.accept()
	vehicle.awaitOnDisk("records-event", autopilot.talk("the node has restarted"))
	if text := succeed(t, "status", "--state", vehicle.state); vehicle.status().Records.Events < 40 || !strings.Contains(text, "wait for a gateway") {
		t.Errorf("the vehicle's status is\n%s", text)
	}

	// A frozen broker takes what is written to it, and acknowledges nothing.
	broker.signal(syscall.SIGSTOP)
	relay.restart()
	handedOver := func() bool { return vehicle.status().Records.Events == 0 }
	await(t, "receipts with a silent broker", handedOver)
	broker.stop(os.Kill)
	vehicle.awaitOnDisk("records-event", autopilot.talk("the broker is dead"))
	await(t, "receipts with a dead broker", handedOver)
	if text := succeed(t, "status", "--state", gateway.state); gateway.status().Outbox.Events < 60 || !strings.Contains(text, "wait for the broker") {
		t.Errorf("the gateway's status is\n%s", text)
	}

	gateway.stop(os.Kill)
	autopilot.talk("the gateway is dead")
	broker.restart()
	after := subscribe(t, url)
	gateway.restart()
	autopilot.awaitTexts("test/3/event", before, after)
	await(t, "empty queues", func() bool { return handedOver() && gateway.status().Outbox.Events == 0 })
}

// A flight has five positions a second, each at a latitude that tells its time.
type flight struct {
	*pilot
	pace time.Duration // of a second
	fed  map[int64]time.Time
}

// fly returns bytes that only the last second's record holds.
func (f *flight) fly(from, to int) []byte {
	started := time.Now()
	for millis := 1000 * from; millis <= 1000*(to-1); millis += 200 {
		time.Sleep(time.Duration(millis-1000*from)*f.pace/1000 - time.Since(started))
		if f.fed[int64(millis)] = time.Now(); millis%1000 == 0 {
			f.say(armedInAuto, &common.MessageGpsRawInt{FixType: 3, Lat: 470_000_000, Lon: 80_000_000})
		}
		f.say(&common.MessageGlobalPositionInt{TimeBootMs: uint32(millis), Lat: 470_000_000 + int32(millis), Lon: 80_000_000, Vx: 1113})
	}
	return append(binary.BigEndian.AppendUint32(nil, uint32(1000*(to-1))), "\x04AUTO"...)
}

// With MAVMESH_REAL_TIME set, the flight takes its ten minutes.
func TestTenMinutesOutOfReachEndWithTheWholeTrackAtTheBroker(t *testing.T) {
	t.Parallel()
	const seconds = 600
	fleet, f := newTestFleet(t), flight{newPilot(t), 2 * time.Millisecond, map[int64]time.Time{}}
	if os.Getenv("MAVMESH_REAL_TIME") != "" {
		f.pace = time.Second
	}
	gateway := fleet.run("gateway", 1, "--broker", "127.0.0.1:0", "--strategy", "aodv")
	mqtt := subscribe(t, gateway.status().Broker.URL)
	relay := fleet.run("node", 2, "--peer", gateway.status().Listen, "--strategy", "aodv")
	peer := relay.status().Listen
	relay.stop(os.Kill)
	vehicle := fleet.run("node", 3, "--peer", peer, f.flag(), "--strategy", "aodv")
	f.accept()
	vehicle.awaitOnDisk("records-track", f.fly(0, seconds/2))
	vehicle.stop(os.Kill)
	vehicle.restart()
	f.accept()
	vehicle.awaitOnDisk("records-track", f.fly(seconds/2, seconds))
	if counts, err := os.ReadFile(fmt.Sprintf("/proc/%d/io", vehicle.cmd.Process.Pid)); err == nil {
		t.Logf("in the second half, the vehicle's %s", regexp.MustCompile(`write_bytes: \d+`).Find(counts))
	}

	back := time.Now()
	relay.restart()
	type point struct {
		ID     string
		Time   time.Time
		BootMS int64 `json:"boot_ms"`
		Lat    *float64
	}
	points, ids := map[int64]point{}, map[string]bool{}
	await(t, "whole track", func() bool {
		for _, p := range decodeAll[point](t, mqtt.all("test/3/track")) {
			if p.Lat != nil {
				points[p.BootMS], ids[p.ID] = p, true
			}
		}
		return len(points) >= seconds
	})
	drained := time.Since(back)

	var worst time.Duration
	for millis := int64(0); millis < 1000*seconds; millis += 1000 {
		p, arrived := points[millis]
		if !arrived || int64(*p.Lat*1e7+0.5) != 470_000_000+millis || p.Time.Before(f.fed[millis].Add(-time.Second)) || p.Time.After(back.Add(time.Second)) {
			t.Fatalf("the point at %d ms, fed at %v, is %+v", millis, f.fed[millis], p)
		}
		worst = max(worst, p.Time.Sub(f.fed[millis]).Abs())
	}
	if len(ids) != seconds {
		t.Errorf("%d points have %d ids", seconds, len(ids))
	}
	t.Logf("%d points in %d messages, %v after the relay's start; the worst time is off by %v", len(points), len(mqtt.all("test/3/track")), drained, worst)
}

func TestAGatewayRecordsItsOwnAutopilotAndOutlastsAFailingDisk(t *testing.T) {
	t.Parallel()
	fleet, autopilot := newTestFleet(t), newPilot(t)
	gateway := fleet.run("gateway", 1, "--broker", "127.0.0.1:0", autopilot.flag())
	mqtt := subscribe(t, gateway.status().Broker.URL)
	// Files where the folders should be make every write fail.
	obstacles := []string{filepath.Join(gateway.state, "records-event"), filepath.Join(gateway.state, "outbox-event")}
	for _, path := range obstacles {
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	await(t, "broker", func() bool { return gateway.status().Broker.Connected })
	autopilot.accept()
	autopilot.talk("the disk fails")
	autopilot.awaitTexts("test/1/event", mqtt)
	mqtt.awaitLatest("test/1/state", `"mode":"AUTO"`)
	await(t, "report", func() bool {
		s := gateway.status()
		return s.Records.DiskError != "" && s.Outbox.DiskError != "" && s.Records.Events >= 20 && strings.Contains(gateway.stderr.String(), "the disk fails")
	})

	for _, path := range obstacles {
		if err := os.Remove(path); err != nil {
			t.Fatal(err)
		}
	}
	await(t, "recovery", func() bool {
		s := gateway.status()
		return s.Records.DiskError == "" && s.Outbox.DiskError == "" && s.Records.Events == 0
	})

	refused := start(t, "gateway", "--outbox-limit", "0")
	if refused.wait() != 1 || !strings.Contains(refused.stderr.String(), "give 1 to") {
		t.Errorf("a limit of zero: %s", refused.stderr.String())
	}
}
