//go:build linux

package main

import (
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

// BenchmarkAllocations sends packets over two hops of real QUIC, and sorts what
// the mesh's goroutines allocate by who does it. The receiver's own copy of a
// delivery and the strategy's steps are no part of forwarding, and are left out.
func BenchmarkAllocations(b *testing.B) {
	const window = 25 // packets, about a datagram
	arrived := make(chan struct{}, window)
	sender := startChain(b, func(d meshnet.Delivery) {
		if d.Payload[0] == 0 {
			arrived <- struct{}{}
		}
	})
	packet := meshnet.Packet{Class: meshnet.Live, Confirm: true, Lifetime: time.Minute, Payload: make([]byte, 45)}
	round := func() {
		for range window {
			if err := sender.Send(packet); err != nil {
				b.Fatal(err)
			}
		}
		for range window {
			<-arrived
		}
	}
	runtime.MemProfileRate = 1
	for range 200 { // to fill the pools
		round()
	}
	oursBefore, quicBefore := allocations()
	for b.Loop() {
		round()
	}
	ours, quic := allocations()
	b.ReportMetric(float64(ours-oursBefore)/float64(b.N*window), "ours/packet")
	b.ReportMetric(float64(quic-quicBefore)/float64(b.N*window), "quic-go/packet")
}

func startChain(b *testing.B, deliver func(meshnet.Delivery)) (last *companion.Companion) {
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	dir, role, peers := b.TempDir(), identity.Gateway, []string(nil)
	check(identity.InitFleet(dir, "bench"))
	for id := range strategies.NodeID(3) {
		path, err := identity.AddNode(dir, id+1, role)
		check(err)
		config := inProcessConfig(strings.TrimSuffix(path, ".pem"), peers)
		config.Identity, err = identity.Load(path)
		check(err)
		node, err := companion.Open(b.Context(), config)
		check(err)
		node.Handle(deliver)
		var running sync.WaitGroup
		running.Go(func() { _ = node.Run(b.Context(), node.Status) }) // a failure stops the packets
		b.Cleanup(func() { running.Wait(); node.Close() })
		last, role, peers = node, identity.Vehicle, []string{node.Status().Listen}
	}
	return last
}

func allocations() (ours, quic int64) {
	runtime.GC()
	runtime.GC() // the profile lags by a cycle
	count, _ := runtime.MemProfile(nil, true)
	records := make([]runtime.MemProfileRecord, count+1000)
	count, _ = runtime.MemProfile(records, true)
	for _, record := range records[:count] {
		var stack string
		for frames, more := runtime.CallersFrames(record.Stack()), true; more; {
			var frame runtime.Frame
			frame, more = frames.Next()
			stack += frame.Function + " "
		}
		byUs, byQUIC := strings.Index(stack, "mavmesh/mavmesh/"), strings.Index(stack, "quic-go/quic-go")
		switch {
		case byQUIC >= 0 && (byUs < 0 || byQUIC < byUs):
			quic += record.AllocObjects
		case strings.Contains(stack, ").Deliver ") || strings.Contains(stack, "Routing") || strings.Contains(stack, "Status "):
		case strings.Contains(stack, "mavmesh/meshnet") || strings.Contains(stack, "mavlink/rawio"):
			ours += record.AllocObjects
		}
	}
	return ours, quic
}
