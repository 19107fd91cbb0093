// Package endpoint exchanges MAVLink frames over serial ports, UDP and TCP.
//
// An endpoint has peers: one for a serial port or a TCP client, several for a
// listener. Each has its own parser, its own queue and its own writer, so a slow
// or noisy peer harms no other. A peer's queue ends with its connection, so
// nothing is ever sent late on a new one.
package endpoint

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

const (
	maxPeers      = 16
	readQueue     = 4096 // frames
	writeQueue    = 2048 // frames, for each peer
	maxWriteDelay = time.Second
	maxQueueWait  = 100 * time.Millisecond // beyond which a stream counts as behind
	retryInterval = 500 * time.Millisecond
	dialTimeout   = 3 * time.Second
	stallTimeout  = 5 * time.Second  // for a TCP peer that takes nothing
	peerTimeout   = 10 * time.Second // for a UDP peer that says nothing
)

// An Endpoint is an open link to MAVLink peers. It is safe for concurrent use.
type Endpoint struct {
	spec     Spec
	name     string
	log      *slog.Logger
	local    net.Addr
	incoming chan Input

	ctx     context.Context // ends at Close
	cancel  context.CancelFunc
	workers sync.WaitGroup

	mu     sync.Mutex
	peers  []*peer // that Write sends to
	status Status
	logged string // the last failure logged since a frame arrived
}

// A session serves an open socket or device until it fails or the endpoint closes, and then closes it.
type session func() error

// Open opens an endpoint and keeps it open until Close. It fails for what waiting
// cannot mend, such as a busy port. A server, device or host name that is not
// there yet is tried again twice a second. The log may be nil.
func Open(spec Spec, log *slog.Logger) (*Endpoint, error) { return open(spec, log, true) }

// OpenNow is like [Open], but also fails if the first attempt to connect does.
func OpenNow(spec Spec, log *slog.Logger) (*Endpoint, error) { return open(spec, log, false) }

func open(spec Spec, log *slog.Logger, patient bool) (*Endpoint, error) {
	if spec == (Spec{}) {
		return nil, errors.New("no endpoint given; name one, such as udpin:0.0.0.0:14550")
	}
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	e := &Endpoint{spec: spec, name: spec.String(), incoming: make(chan Input, readQueue)}
	e.log = log.With("endpoint", e.name)
	e.ctx, e.cancel = context.WithCancel(context.Background())

	var first session
	// Dialling can take seconds, and a patient caller has no use for the result.
	if dials := spec.transport == tcpOut || spec.needsLookup(); !patient || !dials {
		var err error
		first, err = e.connect()
		if err != nil && (!patient || !spec.mayMend(err)) {
			e.cancel()
			return nil, fmt.Errorf("endpoint %s: %w", e.name, spec.explain(err))
		}
	}
	e.workers.Go(func() { e.keepConnected(first) })
	return e, nil
}

func (e *Endpoint) connect() (session, error) {
	switch e.spec.transport {
	case serialPort:
		return e.connectSerial()
	case tcpOut:
		return e.dialTCP()
	case tcpIn:
		return e.listenTCP()
	case inMemory:
		return e.attach(e.spec.conn), nil
	case udpIn:
		return e.listenUDP()
	}
	return e.dialUDP()
}

func (e *Endpoint) keepConnected(serve session) {
	for {
		var err error
		if serve == nil {
			serve, err = e.connect()
		}
		if err == nil {
			err = serve()
		}
		if serve = nil; !e.failAndWait(err) {
			return
		}
	}
}

// failAndWait records a failure and waits for the time to retry. It returns false if the endpoint closes.
func (e *Endpoint) failAndWait(err error) bool {
	e.fail(err)
	select {
	case <-e.ctx.Done():
		return false
	case <-time.After(retryInterval):
		return true
	}
}

// An Input is a frame, and the peer that sent it.
type Input struct {
	Frame mavlink.Frame
	From  Peer
	// Via is the endpoint, as its spec spells it.
	Via string
	// At is when the frame was read or, if a slow reader kept it in the kernel, how early it may have come.
	At time.Time
}

// Read returns the next frame from any peer; the caller owns it. It fails only
// when ctx ends, or with [net.ErrClosed] after Close. It is not for an
// endpoint that a [Group] serves.
func (e *Endpoint) Read(ctx context.Context) (mavlink.Frame, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if e.ctx.Err() != nil {
		return nil, net.ErrClosed
	}
	select {
	case in := <-e.incoming:
		return in.Frame, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-e.ctx.Done():
		return nil, net.ErrClosed
	}
}

// Write queues a copy of f for every peer. It never blocks: what cannot be sent
// within a second is dropped and counted.
func (e *Endpoint) Write(f mavlink.Frame) { e.Send(f, time.Now().Add(maxWriteDelay), nil) }

// Send is like Write, with a deadline, and only for the peers that to accepts.
// A nil to accepts all; another must not call the endpoint.
func (e *Endpoint) Send(f mavlink.Frame, deadline time.Time, to func(Peer) bool) {
	e.enqueue(f, deadline, to, (*peer).queueFor)
}

func (e *Endpoint) enqueue(f mavlink.Frame, deadline time.Time, to func(Peer) bool, queueFor func(*peer, mavlink.Frame) chan queuedFrame) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.peers) == 0 {
		e.status.Drops.Disconnected++
	}
	queued := queuedFrame{deadline: deadline}
	for _, p := range e.peers {
		if to != nil && !to(p.id) {
			continue
		}
		if queued.frame == nil {
			queued.frame = slices.Clone(f)
		}
		select {
		case queueFor(p, f) <- queued:
			if f.Signed() {
				p.signed.Add(1)
			}
		default:
			e.status.Drops.QueueFull++
		}
	}
}

// LocalAddr returns the address that a listener is bound to, and nil for other endpoints.
func (e *Endpoint) LocalAddr() net.Addr { return e.local }

// Close closes the endpoint and waits for its goroutines. It may be called again.
func (e *Endpoint) Close() error {
	e.cancel()
	e.workers.Wait()
	return nil
}
