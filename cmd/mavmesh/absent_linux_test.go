package main

import (
	"fmt"
	"testing"

	"golang.org/x/sys/unix"
)

// useStockBuffers gives a node's UDP sockets the send buffer that a stock wmem_max
// allows. That setting is the whole machine's, and root is not bound by it.
func (n testNode) useStockBuffers() {
	const stockBytes, maxFiles = 212992, 64
	process, err := unix.PidfdOpen(n.cmd.Process.Pid, 0)
	if err != nil {
		n.t.Skipf("this system cannot reach a child's sockets: %v", err)
	}
	defer unix.Close(process)
	changed := false
	for file := range maxFiles {
		socket, err := unix.PidfdGetfd(process, file, 0)
		if err != nil {
			continue
		}
		if protocol, _ := unix.GetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_PROTOCOL); protocol == unix.IPPROTO_UDP {
			changed = unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_SNDBUF, stockBytes) == nil || changed
		}
		unix.Close(socket)
	}
	if !changed {
		n.t.Skip("this system cannot reach a child's sockets")
	}
}

func TestAbsentPeersOnTheSubnetDoNotBlockALiveOne(t *testing.T) {
	t.Parallel()
	for _, absent := range []int{120, 511} {
		t.Run(fmt.Sprint(absent), func(t *testing.T) {
			t.Parallel()
			l := newLab(t, 2)
			l.plug(1, "10.77.0.1/16")
			l.plug(2, "10.77.0.2/16")
			var peers []string
			for i := range absent {
				peers = append(peers, fmt.Sprintf("--peer=10.77.%d.%d:14650", 1+i/200, 1+i%200))
			}
			gateway := l.run(1, append(peers, "--peer=10.77.0.2:14650")...)
			gateway.useStockBuffers()
			broker := l.subscribe(gateway)
			l.fly(2, "--peer=10.77.0.1:14650")
			awaitHops(broker, 2, 1)

			// The autopilot's clock numbers its positions, which come every 200 ms.
			// The span covers several of ARP's timeouts.
			const spanMillis, sent = 10_000, 50
			type state struct {
				Millis int `json:"boot_ms"`
			}
			var states []state
			old := len(broker.all("test/2/state"))
			await(t, "ten seconds of states", func() bool {
				states = decodeAll[state](t, broker.all("test/2/state")[old-1:])
				return states[len(states)-1].Millis-states[0].Millis >= spanMillis
			})
			arrived := len(states) - 1
			if t.Logf("%d of %d positions arrived", arrived, sent); arrived < sent*95/100 {
				t.Fail()
			}
		})
	}
}
