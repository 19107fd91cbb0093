package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/statedir"
)

type testFleet struct {
	t   *testing.T
	dir string
}

func newTestFleet(t *testing.T) testFleet {
	f := testFleet{t, t.TempDir()}
	succeed(t, "fleet", "init", f.dir, "--name", "test")
	return f
}

// add makes an identity, and returns the arguments that run it on a free port.
func (f testFleet) add(command string, id int) []string {
	name := strconv.Itoa(id)
	succeed(f.t, "fleet", "add", f.dir, name, fmt.Sprintf("--gateway=%v", command == "gateway"))
	return []string{command, "--identity", filepath.Join(f.dir, name+".pem"), "--state", f.stateOf(id), "--listen", "127.0.0.1:0"}
}

func (f testFleet) stateOf(id int) string { return filepath.Join(f.dir, strconv.Itoa(id)) }

type testNode struct {
	*process
	state string
	// listen is the address that it first had, if [testFleet.run] started it.
	listen string
}

// run starts a node or a gateway, and waits until it answers.
func (f testFleet) run(command string, id int, args ...string) testNode {
	f.t.Helper()
	n := testNode{process: start(f.t, append(f.add(command, id), args...)...), state: f.stateOf(id)}
	n.listen = n.status().Listen
	return n
}

func (n testNode) status() companion.Status {
	n.t.Helper()
	return statusIn(n.t, n.state)
}

func statusIn(t *testing.T, dir string) (status companion.Status) {
	t.Helper()
	await(t, "status in "+dir, func() bool {
		text, err := statedir.Call(t.Context(), dir, statedir.Status, nil)
		return err == nil && json.Unmarshal(text, &status) == nil
	})
	return status
}

// restart starts a node that has stopped, at the address that it had unless args name another.
func (n *testNode) restart(args ...string) {
	n.process = startProgram(n.t, n.cmd.Path, slices.Concat(n.cmd.Args[1:], []string{"--listen", n.listen}, args)...)
}

// awaitOnDisk waits until a file in one of the node's folders holds some bytes.
func (n testNode) awaitOnDisk(folder string, wanted []byte) {
	n.t.Helper()
	await(n.t, fmt.Sprintf("%q in %s", wanted, folder), func() bool {
		paths, _ := filepath.Glob(filepath.Join(n.state, folder, "*"))
		return slices.ContainsFunc(paths, func(path string) bool {
			content, _ := os.ReadFile(path)
			return bytes.Contains(content, wanted)
		})
	})
}
