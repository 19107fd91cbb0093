package main

import (
	"os"
	"testing"
	"time"
)

// The time is logged and not judged, as it depends on the machine's load. The
// mesh's own tests hold it to three seconds in virtual time.
func TestAKilledNodeRejoins(t *testing.T) {
	t.Parallel()
	f := newTestFleet(t)
	gateway := f.run("gateway", 1, "--broker=127.0.0.1:0")
	relay := f.run("node", 2, "--peer", gateway.status().Listen)
	nodes := []testNode{gateway, relay, f.run("node", 3, "--peer", relay.status().Listen)}
	// A route alone may be an old one. The far node's reports prove the whole way.
	awaitReports := func() {
		relayed, delivered := nodes[1].status().Packets.Relayed, nodes[0].status().Packets.Delivered
		await(t, "report of the far node", func() bool {
			return nodes[1].status().Packets.Relayed > relayed && nodes[0].status().Packets.Delivered > delivered && nodes[2].status().Route != nil
		})
	}
	awaitReports()
	for i, role := range []string{"gateway", "relay", "far node"} {
		nodes[i].stop(os.Kill)
		started := time.Now()
		nodes[i].restart()
		awaitReports()
		t.Logf("the %s was back after %v", role, time.Since(started).Round(10*time.Millisecond))
	}
}
