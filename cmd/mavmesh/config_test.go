package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mavmesh/mavmesh/internal/config"
)

func writeConfig(t *testing.T, dir, text string) string {
	t.Helper()
	path := filepath.Join(dir, "mavmesh.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// startWith runs a command with variables added to its environment.
func startWith(t *testing.T, variables []string, args ...string) *process {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return startProgram(t, "env", append(append(variables, self), args...)...)
}

func TestOneFileRunsAGatewayAndANode(t *testing.T) {
	t.Parallel()
	fleet := newTestFleet(t)
	fleet.add("gateway", 1)
	fleet.add("node", 2)
	file := writeConfig(t, fleet.dir, "\uFEFFidentity: 1.pem\r\nstate: '1'\r\nlisten: 127.0.0.1:0\r\nbroker: 127.0.0.1:0\r\nhttp: 'off'\r\nstrategy: flood\r\n")

	gateway := testNode{process: start(t, "run", "--config", file), state: fleet.stateOf(1)}
	variables := []string{
		"MAVMESH_CONFIG=" + file, "MAVMESH_IDENTITY=" + filepath.Join(fleet.dir, "2.pem"), "MAVMESH_STATE=" + fleet.stateOf(2),
		"MAVMESH_PEER=" + gateway.status().Listen, "MAVMESH_STRATEGY=greedy",
	}
	node := testNode{process: startWith(t, variables, "node", "--strategy", "aodv"), state: fleet.stateOf(2)}
	await(t, "route", func() bool { return node.status().Route != nil })
	if g, n := gateway.status(), node.status(); !g.Gateway || g.Strategy != "flood" || n.Node != 2 || n.Strategy != "aodv" {
		t.Errorf("the gateway is %+v, and the node %+v", g.Links, n.Links)
	}
	if log := node.stderr.String(); !strings.Contains(log, "keys=broker") {
		t.Errorf("the node should say that it has no use for the broker:\n%s", log)
	}

	if text := succeed(t, "status", "--config", file, "--json"); !strings.HasPrefix(text, `{"node":1,`) {
		t.Errorf("the file led status to %s", text)
	}
	if p := startWith(t, variables, "strategy", "use", "greedy"); p.wait() != 0 || node.status().Strategy != "greedy" {
		t.Errorf("the variables did not lead to the node: %s", p.stderr.String())
	}
}

func TestAWrongSettingIsRefusedWithItsPlace(t *testing.T) {
	t.Parallel()
	fleet := newTestFleet(t)
	fleet.add("gateway", 1)
	for _, test := range []struct{ last, variable, want string }{
		{"autopliot: x", "", `yaml: line 4: the file has no key "autopliot"; did you mean "autopilot"?`},
		{"autopilot: udpinn:1", "", "yaml: line 4: "},
		{"budget: 5", "", "yaml: line 4: --budget cannot be 5"},
		{"strategy: horizon\nparam:\n  lookahed: 1s", "", "yaml: line 6: "},
		{"mqtt: http://user:hunter2@127.0.0.1", "", "yaml: line 4: "},
		{"range: 100", "MAVMESH_RANGE=-1", "mavmesh: MAVMESH_RANGE: --range cannot be -1"},
	} {
		file := writeConfig(t, fleet.dir, "identity: 1.pem\nstate: state\nlisten: 127.0.0.1:0\n"+test.last)
		p := startWith(t, strings.Fields(test.variable), "gateway", "--config", file)
		code, line := p.wait(), p.stderr.String()
		if code != 1 || strings.Count(line, "\n") != 1 || !strings.Contains(line, test.want) || strings.Contains(line, "hunter2") {
			t.Errorf("%q ended with %d and %q", test.last, code, line)
		}
	}
}

func TestTheExampleHasEverySettingAndTrueDefaults(t *testing.T) {
	example, err := os.ReadFile("../../docs/mavmesh.yaml")
	if err != nil {
		t.Fatal(err)
	}
	text := regexp.MustCompile(`(?m)^#(\w)`).ReplaceAllString(string(example), "$1")
	file, flags := writeConfig(t, t.TempDir(), text), allSettings()
	if _, err := config.Apply(flags, config.Sources{File: file, Known: flags}); err != nil {
		t.Fatal(err)
	}
	for _, flag := range flags {
		hasDefault := !slices.Contains([]string{"", "[]"}, flag.DefValue)
		isMarked := regexp.MustCompile(`(?m)^` + flag.Name + `: .*# default\r?$`).MatchString(text)
		switch {
		case !flag.Changed:
			t.Errorf("add %s to docs/mavmesh.yaml", flag.Name)
		case hasDefault != isMarked || hasDefault && flag.Value.String() != flag.DefValue:
			t.Errorf("docs/mavmesh.yaml has %s: %s, and the default is %q", flag.Name, flag.Value, flag.DefValue)
		}
	}
}
