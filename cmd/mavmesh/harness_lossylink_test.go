package main

import (
	"math/rand/v2"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
)

// A lossyLink is a UDP address that leads to a node, and loses datagrams both ways.
type lossyLink struct {
	address string
	cut     atomic.Bool
	// carried counts bytes.
	carried atomic.Int64
}

func newLossyLink(t *testing.T, to string, loss float64, seed uint64) *lossyLink {
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	l, listener := &lossyLink{address: socket.LocalAddr().String()}, netip.MustParseAddrPort(to)
	go func() {
		var caller netip.AddrPort
		there, back := rand.New(rand.NewPCG(seed, 0)), rand.New(rand.NewPCG(seed, 1))
		for buffer := make([]byte, 2048); ; {
			n, from, err := socket.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			to, random := caller, back
			if from != listener {
				caller, to, random = from, listener, there
			}
			if random.Float64() >= loss && !l.cut.Load() {
				l.carried.Add(int64(n))
				_, _ = socket.WriteToUDPAddrPort(buffer[:n], to) // one more loss
			}
		}
	}()
	return l
}
