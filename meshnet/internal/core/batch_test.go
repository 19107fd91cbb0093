package core

import (
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
)

func TestABusySourceFillsItsDatagramsAndHoldsNothingLonger(t *testing.T) {
	const bursts, burst, size = 500, 5, 50
	const perDatagram = wire.MaxPayload / (size + 10) // with a serial number and a header
	net := newNetwork(t, 1, 2, defaultStrategy)
	net.join(1, 2)
	net.run(3 * time.Second)
	source, gateway := net.nodes[2], net.nodes[1]
	before := source.datagrams

	p := telemetry
	p.Payload = make([]byte, size)
	for range bursts {
		for range burst {
			source.send(p)
		}
		net.run(2 * time.Millisecond)
	}
	net.run(time.Second)

	if datagrams := source.datagrams - before; len(gateway.delivered) != bursts*burst || datagrams > bursts*burst/perDatagram {
		t.Errorf("%d of %d packets came, in %d datagrams", len(gateway.delivered), bursts*burst, datagrams)
	}
	for _, p := range gateway.delivered {
		if p.Age > batchDelay {
			t.Fatalf("a packet was held for %v", p.Age)
		}
	}
}
