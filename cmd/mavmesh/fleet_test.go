package main

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/meshnet/identity"
)

func TestANodeOfAnotherFleetGetsNoLink(t *testing.T) {
	t.Parallel()
	fleet := newTestFleet(t)
	relay := fleet.run("gateway", 1, "--broker", "127.0.0.1:0")
	stranger := newTestFleet(t).run("node", 2, "--peer", relay.status().Listen)
	fleet.run("node", 3, "--peer", relay.status().Listen)
	await(t, "link with the member, while the stranger calls", func() bool {
		s := relay.status()
		return s.Drops["foreign"] >= 4 && len(s.Neighbours) > 0 && s.Neighbours[0].State.String() == "up"
	})

	var status struct {
		Node       int                `json:"node"`
		Strategy   string             `json:"strategy"`
		PluginPID  int                `json:"plugin_pid"`
		Neighbours []report.Neighbour `json:"neighbours"`
	}
	if err := json.Unmarshal([]byte(succeed(t, "status", "--state", relay.state, "--json")), &status); err != nil {
		t.Fatal(err)
	}
	if status.Node != 1 || status.Strategy != "horizon" || !isRunning(status.PluginPID) || status.PluginPID == relay.cmd.Process.Pid ||
		len(status.Neighbours) != 1 || status.Neighbours[0].Node != 3 {
		t.Errorf("the relay's status is %+v", status)
	}
	if text := succeed(t, "status", "--state", stranger.state); !strings.Contains(text, "No neighbour is heard") {
		t.Errorf("the stranger's status is\n%s", text)
	}
	if log := relay.stderr.String(); strings.Count(log, "outside the fleet") != 1 {
		t.Errorf("the relay should say once what it hears:\n%s", log)
	}
}

func TestSecretsArePrivateAndAnOpenKeyIsWarnedOf(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t)
	f.add("node", 2)
	succeed(t, "fleet", "revoke", f.dir, "2")
	if err := os.Mkdir(f.stateOf(3), 0o755); err != nil {
		t.Fatal(err)
	}
	n := f.run("node", 3)
	await(t, "stored keyring", func() bool { _, err := os.Stat(filepath.Join(n.state, "keyring.json")); return err == nil })
	err := filepath.Walk(f.dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && path != f.dir && info.Name() != identity.RevocationsFile && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		return nil
	})
	if n.stop(syscall.SIGTERM); err != nil || strings.Contains(n.stderr.String(), "chmod") {
		t.Errorf("%v; it wrote %s", err, n.stderr.String())
	}

	key := filepath.Join(f.dir, "3.pem")
	if err := os.Chmod(key, 0o644); err != nil {
		t.Fatal(err)
	}
	n.restart("--listen=127.0.0.1:0")
	n.status()
	await(t, "warning", func() bool { return strings.Contains(n.stderr.String(), "chmod 600 "+key) })
}
