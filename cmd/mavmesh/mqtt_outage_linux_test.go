package main

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"golang.org/x/sys/unix"

	"github.com/mavmesh/mavmesh/mavlink"
)

func residentMiB(t *testing.T, pid int) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		t.Fatal(err)
	}
	kib, err := strconv.ParseFloat(string(regexp.MustCompile(`RssAnon:\s+(\d+)`).FindSubmatch(status)[1]), 64)
	if err != nil {
		t.Fatal(err)
	}
	return kib / 1024
}

// The gateway package has the same in virtual time. The broker is frozen for five minutes, and dead for five.
func TestMemoryStaysFlatThroughTenRealMinutesWithNoBroker(t *testing.T) {
	if os.Getenv("MAVMESH_REAL_TIME") == "" {
		t.Skip("it takes ten minutes; set MAVMESH_REAL_TIME")
	}
	t.Parallel()
	const vehicles, textsASecond = 4, 25
	broker := startMosquitto(t)
	url := broker.url
	fleet, before := newTestFleet(t), subscribe(t, url)
	gateway := fleet.run("gateway", 1000, "--mqtt", url)
	var pilots []*pilot
	for id := 1; id <= vehicles; id++ {
		p := newPilot(t)
		fleet.run("node", id, "--peer", gateway.status().Listen, p.flag())
		p.accept()
		p.encoder.System = mavlink.SystemID(id)
		pilots = append(pilots, p)
		before.awaitLatest(fmt.Sprintf("test/%d/online", id), "true")
	}

	broker.signal(syscall.SIGSTOP)
	var resident []float64
	for step, began := 1, time.Now(); step <= 600*textsASecond; step++ {
		time.Sleep(time.Duration(step)*time.Second/textsASecond - time.Since(began))
		for _, p := range pilots {
			p.texts = append(p.texts, fmt.Sprint("text ", step))
			p.say(armedInAuto, &common.MessageStatustext{Text: p.texts[step-1]}, &common.MessageGlobalPositionInt{TimeBootMs: uint32(step * 1000 / textsASecond)})
		}
		if step == 300*textsASecond {
			broker.signal(os.Kill)
		}
		if step%(60*textsASecond) == 0 {
			resident = append(resident, residentMiB(t, gateway.cmd.Process.Pid))
		}
	}
	t.Logf("MiB resident after each minute: %.1f; the outbox: %+v", resident, *gateway.status().Outbox)
	if resident[9] > 1.2*resident[2] {
		t.Error("the gateway has grown")
	}

	gateway.signal(syscall.SIGSTOP) // until the subscriber is back
	broker.restart()
	after, back := subscribe(t, url), time.Now()
	gateway.signal(syscall.SIGCONT)
	await(t, "empty outbox", func() bool { return gateway.status().Outbox.Events == 0 })
	t.Logf("the events took %v to drain", time.Since(back))
	for i, p := range pilots {
		p.awaitTexts(fmt.Sprintf("test/%d/event", i+1), before, after)
	}
}

func TestOnAFullDiskTheEmbeddedBrokerStaysLiveAndRecordsWait(t *testing.T) {
	t.Parallel()
	fleet, autopilot := newTestFleet(t), newPilot(t)
	gateway := fleet.run("gateway", 1, "--broker", "127.0.0.1:0")
	vehicle := fleet.run("node", 2, "--peer", gateway.status().Listen, autopilot.flag())
	url := gateway.status().Broker.URL
	archive := subscribeAs(t, "archive", url)
	autopilot.accept()
	autopilot.talk("there is room")
	autopilot.awaitTexts("test/2/event", archive)

	limitFiles := func(size uint64) {
		if err := unix.Prlimit(gateway.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil); err != nil {
			t.Fatal(err)
		}
	}
	limitFiles(0)
	await(t, "broker in memory", func() bool {
		return strings.Contains(gateway.stderr.String(), "carries only live traffic") && gateway.status().Broker.Connected
	})
	autopilot.talk("the disk is full")
	live := subscribe(t, url)
	await(t, "live state, and a report", func() bool {
		autopilot.say(&common.MessageGlobalPositionInt{TimeBootMs: 4242})
		s := gateway.status()
		return len(live.all("test/2/msg/GLOBAL_POSITION_INT")) > 0 && s.Outbox.DiskError != "" && s.Drops["outbox_unstored"] > 0
	})
	live.awaitLatest("test/2/state", `"mode":"AUTO"`)
	if kept := vehicle.status().Records.Events; kept < 20 || len(live.all("test/2/event")) > 0 {
		t.Errorf("the vehicle keeps %d events, and a broker with no disk took %d", kept, len(live.all("test/2/event")))
	}

	limitFiles(unix.RLIM_INFINITY)
	await(t, "broker on disk", func() bool { return strings.Contains(gateway.stderr.String(), "has its disk again") })
	autopilot.awaitTexts("test/2/event", archive, subscribeAs(t, "archive", url))
}
