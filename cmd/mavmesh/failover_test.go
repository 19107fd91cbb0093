//go:build unix

package main

import (
	"net"
	"syscall"
	"testing"
	"time"
)

// The gap is logged and not judged, as it depends on the machine's load. The
// core's tests hold it to half a second in virtual time.
func TestAFrozenRelayCostsNoStatusText(t *testing.T) {
	c := &chain{fleet: newTestFleet(t), nodes: map[int]testNode{}}
	c.nodes[1] = c.fleet.run("gateway", 1, "--broker", "127.0.0.1:0")
	c.mqtt = subscribe(t, c.nodes[1].status().Broker.URL)
	for _, id := range []int{2, 3} {
		c.nodes[id] = c.fleet.run("node", id, "--peer", c.nodes[1].status().Listen)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	c.nodes[4] = c.fleet.run("node", 4, "--peer", c.nodes[2].status().Listen, "--peer", c.nodes[3].status().Listen, "--autopilot", "tcp:"+listener.Addr().String())
	if c.autopilot, err = listener.Accept(); err != nil {
		t.Fatal(err)
	}
	defer c.autopilot.Close()
	finish := c.streamTexts(t)

	for range 3 {
		var relay testNode
		await(t, "route, with both relays heard", func() bool {
			c.awaitTraffic(t)
			s := c.nodes[4].status()
			if s.Route == nil || len(s.Neighbours) != 2 || s.Neighbours[0].Quality < 0.7 || s.Neighbours[1].Quality < 0.7 {
				return false
			}
			relay = c.nodes[int(s.Route.NextHop)]
			return true
		})
		var gap time.Duration
		first := c.textsArrived()
		count, last := first, time.Now()
		relay.signal(syscall.SIGSTOP)
		t.Cleanup(func() { relay.signal(syscall.SIGCONT) })
		await(t, "texts by the other relay", func() bool {
			if now := c.textsArrived(); now > count {
				gap, count, last = max(gap, time.Since(last)), now, time.Now()
			}
			return count > first+75
		})
		t.Logf("the longest gap was %v", gap.Round(time.Millisecond))
		relay.signal(syscall.SIGCONT)
	}
	finish()
}
