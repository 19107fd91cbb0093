// Package meshnet runs one node of the mesh: sealed beacons to find neighbours,
// QUIC datagram links under mutual TLS, and multi-hop forwarding. It carries
// bytes, and knows nothing of what they mean.
//
// This package is the driver: sockets, goroutines and real time. The protocol
// is a state machine behind one lock, under which nothing ever blocks.
package meshnet

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/meshnet/internal/core"
	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

// Config describes a node.
type Config struct {
	Identity *identity.Identity
	// Conn carries all of the node's traffic. The node closes it, also if it
	// fails to start.
	Conn net.PacketConn
	// Broadcast, if set, is an address that reaches the nodes in range. Any other
	// neighbour that is heard gets its own copy of a broadcast.
	Broadcast net.Addr
	// Reach may be nil if Broadcast reaches all who can be heard. It must not block.
	Reach func(sender net.Addr) Reach
	// Peers get a copy of every broadcast, or take turns if many of them are
	// silent. One of a pair must list the other.
	Peers []net.Addr
	// RangeMetres is the radio's range, for strategies that predict.
	RangeMetres float64
	// Log may be nil.
	Log *slog.Logger
}

// A Node is a running member of the mesh. It is safe for concurrent use.
type Node struct {
	config    Config
	boot      wire.Boot
	started   time.Time
	sealer    atomic.Pointer[wire.Sealer]
	transport *quic.Transport

	ctx     context.Context
	cancel  context.CancelCauseFunc
	workers sync.WaitGroup
	closing sync.Once

	broadcasts chan broadcast
	deliveries chan Delivery
	controls   chan Delivery
	drops      drops
	warnings   warnings
	doorman    doorman
	repeats    repeats
	handshakes atomic.Int32

	mutex     sync.Mutex
	core      *core.Core
	routing   *Routing // nil while the fallback routes alone
	timer     *time.Timer
	timerAt   strategies.Instant
	links     map[strategies.NodeID]*link
	addresses map[strategies.NodeID]caller
	strays    map[netip.AddrPort]caller
	fetches   fetches
}

const (
	broadcastBacklog = 256
	deliveryBacklog  = 4096
	// timerSlack allows for Go, whose idle threads sleep in whole milliseconds.
	timerSlack = time.Millisecond
)

// Start starts a node, which routes by its fallback until [Node.Install].
func Start(config Config) (*Node, error) {
	if config.Conn == nil {
		return nil, errors.New("a mesh node needs a Conn")
	}
	if config.Identity == nil {
		return nil, errors.Join(errors.New("a mesh node needs an Identity"), config.Conn.Close())
	}
	if config.Log == nil {
		config.Log = slog.New(slog.DiscardHandler)
	}
	n := &Node{
		config:     config,
		boot:       wire.Boot(randomNumber()),
		started:    time.Now(),
		doorman:    newDoorman(),
		broadcasts: make(chan broadcast, broadcastBacklog),
		deliveries: make(chan Delivery, deliveryBacklog),
		controls:   make(chan Delivery, deliveryBacklog),
		timer:      time.NewTimer(0),
		links:      map[strategies.NodeID]*link{},
		addresses:  map[strategies.NodeID]caller{},
		strays:     map[netip.AddrPort]caller{},
		fetches:    newFetches(),
	}
	member := config.Identity.Member()
	n.core = core.New(core.Config{
		Node: member.Node, Gateway: member.Role == identity.Gateway,
		Boot: n.boot, Seed: randomNumber(), RangeMetres: config.RangeMetres, TimerSlack: timerSlack,
	}, (*actions)(n))

	n.ctx, n.cancel = context.WithCancelCause(context.Background())
	changed := n.useKeyring()
	n.transport = &quic.Transport{Conn: n.socket(), ConnContext: n.beginHandshake, Tracer: strayCounter{&n.drops}, DisableVersionNegotiationPackets: true}
	listener, err := n.transport.Listen(n.acceptorTLS(), acceptorConfig())
	if err != nil {
		n.Close()
		return nil, err
	}
	n.workers.Go(func() { n.accept(listener) })
	n.workers.Go(func() { n.followKeyring(changed) })
	n.workers.Go(n.sendBroadcasts)
	n.workers.Go(n.runTimers)
	return n, nil
}

func randomNumber() uint64 {
	var b [8]byte
	rand.Read(b[:])
	return binary.BigEndian.Uint64(b[:])
}

// Close tells the neighbours that the node is leaving, and stops it.
func (n *Node) Close() {
	n.closing.Do(func() {
		n.mutex.Lock()
		n.cancel(net.ErrClosed) // under the lock, so that no worker starts after it
		n.mutex.Unlock()
		n.workers.Wait()
		n.transport.Close()
		n.config.Conn.Close()
	})
}

// Wait blocks until ctx ends, which is no error, or until the node stops by
// itself, which it does only if its Conn fails.
func (n *Node) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case <-n.ctx.Done():
		return context.Cause(n.ctx)
	}
}

// Instant returns t on the node's own clock.
func (n *Node) Instant(t time.Time) strategies.Instant {
	return strategies.Instant(t.Sub(n.started))
}

// lock returns the time to give the core. Reading it under the lock keeps it
// from ever stepping back.
func (n *Node) lock() strategies.Instant {
	n.mutex.Lock()
	return strategies.Instant(time.Since(n.started))
}

func (n *Node) unlock(now strategies.Instant) {
	if deadline := n.core.Deadline(); deadline < n.timerAt {
		n.timerAt = deadline
		n.timer.Reset(deadline.Sub(now))
	}
	n.mutex.Unlock()
}

func (n *Node) runTimers() {
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-n.timer.C:
			now := n.lock()
			n.core.Advance(now)
			n.timerAt = n.core.Deadline()
			n.timer.Reset(n.timerAt.Sub(now))
			n.unlock(now)
		}
	}
}
