package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

// runAway starts a node whose identity has left the fleet's folder.
func (f testFleet) runAway(command string, id int, args ...string) testNode {
	f.t.Helper()
	own := f.add(command, id)
	moved := filepath.Join(f.t.TempDir(), "identity.pem")
	if err := os.Rename(own[2], moved); err != nil {
		f.t.Fatal(err)
	}
	own[2] = moved
	n := testNode{process: start(f.t, append(own, args...)...), state: f.stateOf(id)}
	n.listen = n.status().Listen
	return n
}

func (n testNode) awaitMesh(revoked, neighbours []strategies.NodeID) {
	n.t.Helper()
	await(n.t, fmt.Sprint("revoked ", revoked, " and neighbours ", neighbours), func() bool {
		var heard []strategies.NodeID
		status := n.status()
		for _, neighbour := range status.Neighbours {
			heard = append(heard, neighbour.Node)
		}
		return slices.Equal(status.Revoked, revoked) && slices.Equal(heard, neighbours)
	})
}

type nodeIDs = []strategies.NodeID

func TestRevokeCutsALostVehicleOffEverywhere(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t)
	gateway := f.run("gateway", 1, "--broker=127.0.0.1:0")
	broker := subscribe(t, gateway.status().Broker.URL)
	relay := f.runAway("node", 2, "--peer", gateway.status().Listen)
	viaRelay := "--peer=" + relay.status().Listen
	lost, off := f.runAway("node", 3, viaRelay), f.runAway("node", 4, viaRelay)
	broker.awaitLatest("test/3/online", "true")
	off.stop(syscall.SIGTERM)

	if said := succeed(t, "fleet", "revoke", f.dir, "3"); !strings.Contains(said, "Revoked node 3") {
		t.Errorf("it said %q", said)
	}
	started := time.Now()
	relay.awaitMesh(nodeIDs{3}, nodeIDs{1})
	t.Logf("the relay cut it off after %v", time.Since(started).Round(10*time.Millisecond))
	broker.awaitLatest("test/3/online", "false")
	await(t, "word to the lost node's user", func() bool { return strings.Contains(lost.stderr.String(), "refuses this node as revoked") })

	// The relay remembers by itself, and tells who was switched off or is new.
	gateway.stop(syscall.SIGTERM)
	relay.stop(os.Kill)
	relay.restart()
	off.restart("--listen=127.0.0.1:0")
	added := f.runAway("node", 5, viaRelay)
	relay.awaitMesh(nodeIDs{3}, nodeIDs{4, 5})
	off.awaitMesh(nodeIDs{3}, nodeIDs{2})

	// With no node in the fleet's folder: by the control socket, and by a copy of the file.
	if said := succeed(t, "fleet", "revoke", f.dir, "4", "--state", added.state); !strings.Contains(said, "Node 5 has stored it") {
		t.Errorf("it said %q", said)
	}
	relay.awaitMesh(nodeIDs{3, 4}, nodeIDs{5})
	succeed(t, "fleet", "revoke", f.dir, "1")
	list, err := os.ReadFile(filepath.Join(f.dir, identity.RevocationsFile))
	if err == nil {
		err = os.WriteFile(filepath.Join(added.state, identity.RevocationsFile), list, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	relay.awaitMesh(nodeIDs{1, 3, 4}, nodeIDs{5})
}
