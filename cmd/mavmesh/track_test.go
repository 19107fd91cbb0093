package main

import (
	"bytes"
	"encoding/json"
	"net"
	"strings"
	"testing"
)

const trackedLog = "../../mavlink/testdata/three_planes.tlog"

func runTrack(t *testing.T, args ...string) (stdout, stderr *bytes.Buffer, err error) {
	t.Helper()
	stdout, stderr = new(bytes.Buffer), new(bytes.Buffer)
	cmd := newTrackCommand()
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetArgs(append([]string{}, args...)) // for nil, cobra would take those of the test
	cmd.SetOut(stdout)
	cmd.SetErr(stderr)
	return stdout, stderr, cmd.ExecuteContext(t.Context())
}

func TestTrackPrintsOnlyDocuments(t *testing.T) {
	for _, args := range [][]string{{trackedLog}, {trackedLog, "--predict", "10s"}} {
		stdout, stderr, err := runTrack(t, args...)
		if err != nil || stdout.Len() == 0 || strings.Count(stderr.String(), "system ") != 3 {
			t.Fatalf("%v: %d bytes, %q, %v", args, stdout.Len(), stderr, err)
		}
		for line := range bytes.Lines(stdout.Bytes()) {
			var document map[string]any
			err := json.Unmarshal(line, &document)
			_, node := document["node"]
			_, hops := document["hops"]
			_, predicted := document["predicted"]
			if err != nil || node || hops || predicted != (len(args) > 1 && document["fix"] == true) {
				t.Fatalf("%v printed %s: %v", args, line, err)
			}
		}
	}
}

func TestTrackNamesCauseAndRemedy(t *testing.T) {
	busy, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	for _, c := range []struct {
		args []string
		want string
	}{
		{nil, "argument is missing"},
		{[]string{"12:30, no such.tlog"}, "check the path"},
		{[]string{"./missing"}, "check the path"},
		{[]string{"track.go"}, "not a tlog"},
		{[]string{"upd:127.0.0.1:14550"}, "udpin:HOST:PORT"},
		{[]string{"udpin:" + busy.LocalAddr().String()}, "in use"},
		{[]string{trackedLog, "--predict", "10"}, "--predict 10s"},
		{[]string{trackedLog, "--predict", "-1s"}, "from 0s to 1h"},
		{[]string{trackedLog, "--predict", "2h"}, "from 0s to 1h"},
	} {
		stdout, _, err := runTrack(t, c.args...)
		if err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), "; ") || stdout.Len() > 0 {
			t.Errorf("%q: got %v, want %q and a remedy", c.args, err, c.want)
		}
	}
}
