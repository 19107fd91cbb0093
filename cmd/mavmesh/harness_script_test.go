package main

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
)

const scriptDir = "testdata/groundstation"

// A script is a ground station or a vehicle made with npm's node-mavlink, which
// shares no code with our MAVLink.
type script struct {
	t       *testing.T
	conn    net.Conn
	answers *json.Decoder
	// endpoint reaches its MAVLink port.
	endpoint string
	// halfway, if set, is called in the middle of a long operation.
	halfway func()
}

type request map[string]any

func startScript(t *testing.T, name string, args ...string) *script {
	t.Helper()
	node := installed(t, "node")
	if _, err := os.Stat(filepath.Join(scriptDir, "node_modules", "node-mavlink")); err != nil {
		const message = "node-mavlink is not installed; run 'npm ci' in cmd/mavmesh/" + scriptDir
		if os.Getenv("MAVMESH_TEST_ALL") != "" {
			t.Fatal(message)
		}
		t.Skip(message)
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	startProgram(t, node, append([]string{filepath.Join(scriptDir, name), strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)}, args...)...)
	_ = listener.SetDeadline(time.Now().Add(patience)) // fails only where Accept will too
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	s := &script{t: t, conn: conn, answers: json.NewDecoder(conn)}
	s.endpoint = fmt.Sprintf("udpout:127.0.0.1:%d", call[int](s, "listen", request{}))
	return s
}

// call runs an operation of a script, and returns its result.
func call[T any](s *script, operation string, r request) T {
	s.t.Helper()
	r["do"] = operation
	_ = s.conn.SetDeadline(time.Now().Add(3 * patience)) // fails only where Encode will too
	if err := json.NewEncoder(s.conn).Encode(r); err != nil {
		s.t.Fatal(err)
	}
	for {
		var answer struct {
			Result  T
			Error   string
			Halfway bool
		}
		switch err := s.answers.Decode(&answer); {
		case err != nil:
			s.t.Fatalf("%s: %v", operation, err)
		case answer.Error != "":
			s.t.Fatalf("%s: %s", operation, answer.Error)
		case !answer.Halfway:
			return answer.Result
		case s.halfway != nil:
			s.halfway()
		}
	}
}

type scriptCounts struct{ Frames, Altered, Repeated, Retries int }

func (s *script) counts() scriptCounts { return call[scriptCounts](s, "counts", request{}) }

// timed logs what an operation of a ground station took.
func timed[T any](s *script, operation string, r request) T {
	s.t.Helper()
	before, started := s.counts(), time.Now()
	result := call[T](s, operation, r)
	s.t.Logf("%s: %.1f s, %d retries", operation, time.Since(started).Seconds(), s.counts().Retries-before.Retries)
	return result
}

// command returns whether a vehicle accepts a MAV_CMD.
func (s *script) command(system int, command common.MAV_CMD, params ...any) bool {
	s.t.Helper()
	return call[int](s, "command", request{"system": system, "command": int(command), "params": params}) == 0
}

type missionItem struct {
	Frame   int     `json:"frame"`
	Command int     `json:"command"`
	Param1  float64 `json:"param1"`
	X       int32   `json:"x"`
	Y       int32   `json:"y"`
	Z       float64 `json:"z"`
}

// survey returns waypoints that all differ.
func survey(count int) []missionItem {
	items := make([]missionItem, count)
	for i := range items {
		items[i] = missionItem{Frame: 3, Command: 16, Param1: float64(i % 7), X: int32(-353_632_610 + 997*i), Y: int32(1_491_652_300 + 20_011*(i%2)), Z: 60 + float64(i)/4}
	}
	return items
}
