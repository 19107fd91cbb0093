package main

import (
	"bytes"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"
)

// A lossyLink is a UDP address that leads to a node, and loses datagrams both ways.
type lossyLink struct {
	address string
	cut     atomic.Bool
	// carried counts bytes.
	carried atomic.Int64
	// bitrate, unless it is zero, is shared by both ways. Then onAir counts bytes with their headers.
	bitrate, onAir atomic.Int64
	// freeAt is when the queue at that bitrate ends.
	freeAt time.Time
}

// delay returns how long a datagram takes at the link's bitrate, or false if the queue is full.
func (l *lossyLink) delay(size int) (time.Duration, bool) {
	const ipAndUDP, maxQueue = 28, 5 * time.Second
	wait := max(time.Until(l.freeAt), 0) + time.Duration(8*int64(size+ipAndUDP)*int64(time.Second)/l.bitrate.Load())
	if wait > maxQueue {
		return 0, false
	}
	l.freeAt = time.Now().Add(wait)
	l.onAir.Add(int64(size + ipAndUDP))
	return wait, true
}

func newLossyLink(t *testing.T, to string, loss float64, seed uint64) *lossyLink {
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	l, listener := &lossyLink{address: socket.LocalAddr().String()}, netip.MustParseAddrPort(to)
	type queued struct {
		datagram []byte
		to       netip.AddrPort
		at       time.Time
	}
	queue := make(chan queued, 4096)
	go func() {
		for q := range queue {
			time.Sleep(time.Until(q.at))
			_, _ = socket.WriteToUDPAddrPort(q.datagram, q.to)
		}
	}()
	go func() {
		defer close(queue)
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
			if random.Float64() < loss || l.cut.Load() {
				continue
			}
			l.carried.Add(int64(n))
			if l.bitrate.Load() == 0 {
				_, _ = socket.WriteToUDPAddrPort(buffer[:n], to) // one more loss
			} else if wait, ok := l.delay(n); ok {
				queue <- queued{bytes.Clone(buffer[:n]), to, time.Now().Add(wait)}
			}
		}
	}()
	return l
}
