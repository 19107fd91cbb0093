package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// buildExample runs the first commands of docs/plugins.md in an empty folder
// outside the checkout, and returns the plugin folder that they make.
func buildExample(t *testing.T) string {
	checkout, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile(filepath.Join(checkout, "docs", "plugins.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(page), "```sh\n")
	commands, _, _ := strings.Cut(rest, "```")

	// Many desktops have this umask, with which a plugin is refused unless the page takes care.
	shell := exec.CommandContext(t.Context(), "sh", "-exc", "umask 002\n"+commands)
	shell.Dir, shell.Env = t.TempDir(), append(os.Environ(), "MAVMESH="+checkout)
	output, err := shell.CombinedOutput()
	if err != nil || !strings.Contains(string(output), "\nPASS\n") {
		t.Fatalf("want a build whose tests pass, got %v:\n%s", err, output)
	}
	return filepath.Join(shell.Dir, "plugins")
}

func TestTheExampleRunsAsAModuleOfItsOwn(t *testing.T) {
	if os.Getenv("MAVMESH_TEST_ALL") == "" || runtime.GOOS == "windows" {
		t.Skip("this runs sh and the Go tool, which may download modules; set MAVMESH_TEST_ALL=1")
	}
	t.Parallel()
	plugins := buildExample(t)

	t.Run("in the simulator", func(t *testing.T) {
		args := []string{"sim", "../../sitl/testdata/survey.yaml", "--plugins", plugins, "--strategy", "thrifty", "--duration", "30s", "--json"}
		line := succeed(t, args...)
		var result struct {
			Strategy        string
			Sent, Delivered int
		}
		if err := json.Unmarshal([]byte(line), &result); err != nil || result.Strategy != "thrifty" || result.Delivered <= result.Sent/2 {
			t.Errorf("got %s, %v", line, err)
		}
		if again := succeed(t, args...); again != line {
			t.Errorf("a second run gave %s, not %s", again, line)
		}
	})

	t.Run("on nodes", func(t *testing.T) {
		// This waits until the strategy's own route crosses three hops.
		c := startChain(t, "", "--plugins", plugins, "--strategy", "thrifty")
		c.play(t)
		c.mqtt.awaitLatest("test/4/state", `"hops":3`)
		for id, node := range c.nodes {
			if status := node.status(); status.Strategy != "thrifty" || !isRunning(status.PluginPID) || status.PluginRestarts != 0 {
				t.Errorf("node %d has the status %+v", id, status)
			}
		}
	})
}
