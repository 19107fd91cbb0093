package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// clockVariable names a file that holds the seconds to add to the wall clock.
const clockVariable = "WALL_CLOCK_FILE"

var (
	clockBase  = time.Now()
	clockShift *atomic.Int64
)

// shiftedNow moves the wall clock and leaves the monotonic one, as a real jump does.
func shiftedNow() time.Time {
	const secondsAtBit = 30 // of a Time's first word
	now := clockBase.Add(time.Since(clockBase))
	*(*int64)(unsafe.Pointer(&now)) += clockShift.Load() << secondsAtBit
	return now
}

// Linux has no wall clock for one process, and Go reads it past any preloaded
// library. So a node of this test overwrites time.Now with a jump to shiftedNow,
// which deceives every library in it alike.
func init() {
	file, err := os.Open(os.Getenv(clockVariable))
	if err != nil {
		return
	}
	defer file.Close()
	shared, err := unix.Mmap(int(file.Fd()), 0, 8, unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		panic(err)
	}
	clockShift = (*atomic.Int64)(unsafe.Pointer(&shared[0]))

	memory, err := os.OpenFile("/proc/self/mem", os.O_WRONLY, 0)
	if err != nil {
		panic(err)
	}
	defer memory.Close()
	const jump, jumpBytes = 0xe9, 5
	from, to := reflect.ValueOf(time.Now).Pointer(), reflect.ValueOf(shiftedNow).Pointer()
	if _, err := memory.WriteAt(binary.LittleEndian.AppendUint32([]byte{jump}, uint32(to-from-jumpBytes)), int64(from)); err != nil {
		panic(err)
	}
}

type wallClock struct{ *os.File }

func newWallClock(t *testing.T, at time.Time) wallClock {
	file, err := os.Create(filepath.Join(t.TempDir(), "clock"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { file.Close() })
	c := wallClock{file}
	c.set(t, at)
	return c
}

func (c wallClock) set(t *testing.T, at time.Time) {
	if _, err := c.WriteAt(binary.NativeEndian.AppendUint64(nil, uint64(at.Unix()-time.Now().Unix())), 0); err != nil {
		t.Fatal(err)
	}
}

func TestTheMeshFormsIn1970AndOutlivesClockJumps(t *testing.T) {
	t.Parallel()
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	f, epoch := newTestFleet(t), time.Unix(0, 0)
	var nodes []testNode
	var clocks []wallClock
	run := func(command string, args ...string) testNode {
		id, clock := len(nodes)+1, newWallClock(t, epoch)
		own := append([]string{"TZ=UTC", clockVariable + "=" + clock.Name(), program}, f.add(command, id)...)
		nodes, clocks = append(nodes, testNode{process: startProgram(t, "env", append(own, args...)...), state: f.stateOf(id)}), append(clocks, clock)
		return nodes[id-1]
	}
	autopilot, station := newAutopilot(t, 3, 0), newTalker(t, "udp", 255, 190).repeat(stationHeartbeat)
	gateway := run("gateway", "--broker=127.0.0.1:0", "--http=127.0.0.1:0", "--gcs", station.dial)
	broker := subscribe(t, gateway.status().Broker.URL)
	run("node", "--peer", run("node", "--peer", gateway.status().Listen).status().Listen, "--autopilot", autopilot.dial)

	strategies := []string{"aodv", "horizon"}
	works := func(round int) {
		t.Helper()
		before := len(broker.all("test/3/msg/HEARTBEAT"))
		await(t, "telemetry", func() bool { return len(broker.all("test/3/msg/HEARTBEAT")) > before+2 })
		station.reach(autopilot, station.commands(3))
		succeed(t, "strategy", "use", strategies[round%2], "--fleet", "--state", gateway.state)
	}
	works(0)
	for round, years := range [][]int{{1970, 2026, 2040}, {2100, 1970, 1970}, {1970, 2100, 2000}} {
		for i, year := range years {
			clocks[i].set(t, time.Date(year, 1, 1, 12, 0, 0, 0, time.UTC))
		}
		works(round + 1)
	}
	for i, n := range nodes {
		log := n.stderr.String()
		if !strings.Contains(log, "time=1970-01-01T00:0") || !strings.Contains(log, fmt.Sprint("time=", []int{2100, 2026, 2040}[i])) {
			t.Errorf("the clock of node %d did not move", i+1)
		}
		if links := strings.Count(log, `"link up"`); links > 4 || n.status().PluginRestarts != 0 {
			t.Errorf("node %d made %d links, and restarted its plugin %d times", i+1, links, n.status().PluginRestarts)
		}
	}
	if online := broker.all("test/3/online"); len(online) != 1 {
		t.Errorf("the far node was online: %v", online)
	}
}
