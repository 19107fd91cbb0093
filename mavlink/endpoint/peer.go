package endpoint

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/rawio"
	"github.com/mavmesh/mavmesh/mavlink/stream"
)

// A Peer names one client, device or UDP address for as long as it stays. No
// two in a process share a name.
type Peer uint32

var lastPeer atomic.Uint32

func newPeer() Peer { return Peer(lastPeer.Add(1)) }

// A peer is somewhere that Write sends to.
type peer struct {
	id    Peer
	queue chan queuedFrame
	// urgent goes before queue. Only a serial line, which telemetry can fill, has one.
	urgent chan queuedFrame
	// signed counts the signed frames in queue, which may be a download's.
	signed atomic.Int32
	// bulk goes last, and one frame each bulkGap at most.
	bulk          chan queuedFrame
	bulkGap       time.Duration
	bulkPaidUntil time.Time
	// bulkYields is how many more bytes of queue go before the next frame of bulk.
	bulkYields int
}

// queueFor lets no signed frame overtake, as the receiver would reject those that it passed.
func (p *peer) queueFor(f mavlink.Frame) chan queuedFrame {
	if p.urgent != nil && !f.Signed() && (f.MessageID() == 0 || stream.Classify(f) != stream.Periodic) {
		return p.urgent
	}
	return p.queue
}

// next reports false once the peer is removed, and its queues are empty.
func (p *peer) next() (queued queuedFrame, ok bool) {
	for len(p.urgent) == 0 {
		bulk, later := p.bulkTurn()
		if len(bulk) > 0 && p.bulkYields <= 0 {
			return p.payForBulk(<-bulk), true
		} else if len(p.queue) > 0 {
			bulk = nil
		}
		select {
		case queued = <-p.urgent:
			return queued, true
		case queued, ok = <-p.queue:
			switch {
			case ok:
				p.noteTaken(queued)
				return queued, true
			case len(p.bulk) > 0:
				return <-p.bulk, true
			case len(p.urgent) == 0:
				return queued, false
			}
		case queued = <-bulk:
			return p.payForBulk(queued), true
		case <-later:
		}
	}
	return <-p.urgent, true
}

func (p *peer) noteTaken(queued queuedFrame) {
	if queued.frame.Signed() {
		p.signed.Add(-1)
	}
	if p.bulkYields > 0 && time.Now().Before(queued.deadline) {
		p.bulkYields -= len(queued.frame)
	}
}

type queuedFrame struct {
	frame    mavlink.Frame
	deadline time.Time
}

// addPeer starts to pass written frames to send, until remove is called.
func (e *Endpoint) addPeer(id Peer, send func(mavlink.Frame) error) (remove func()) {
	p := &peer{id: id, queue: make(chan queuedFrame, writeQueue), bulk: make(chan queuedFrame, bulkQueue)}
	switch e.spec.transport {
	case serialPort:
		p.urgent = make(chan queuedFrame, writeQueue)
	case udpIn, udpOut, udpBroadcast:
		p.bulkGap = udpBulkGap
	}
	e.mu.Lock()
	e.peers = append(e.peers, p)
	e.mu.Unlock()

	ctx, cancel := context.WithCancel(e.ctx)
	e.workers.Go(func() {
		for queued, ok := p.next(); ok; queued, ok = p.next() {
			switch {
			case ctx.Err() != nil:
				e.update(func(s *Status) { s.Drops.Disconnected++ })
			case time.Until(queued.deadline) < 0:
				e.update(func(s *Status) { s.Drops.Late++ })
			case send(queued.frame) != nil:
				e.update(func(s *Status) { s.Drops.SendFailed++ })
			}
		}
	})
	return func() {
		cancel()
		e.mu.Lock()
		defer e.mu.Unlock()
		e.peers = slices.DeleteFunc(e.peers, func(other *peer) bool { return other == p })
		close(p.queue)
	}
}

var errLost = errors.New("the connection was lost; check the cable or the program at the other end")

// attach makes a serial port or a TCP connection a peer, and returns the session that reads it.
func (e *Endpoint) attach(conn io.ReadWriteCloser) session {
	id := newPeer()
	remove := e.addPeer(id, func(f mavlink.Frame) error {
		_, err := conn.Write(f)
		return err
	})
	countPeers := func(s *Status) { s.Connected = len(e.peers) > 0 }
	e.update(countPeers)
	return func() error {
		defer closeWith(e.ctx, conn)()
		in := inlet{peer: id}
		reader, buffer := rawio.WrapStream(conn), make([]byte, 4096)
		var at time.Time
		for behind := false; ; {
			n, err := reader.Read(buffer)
			if in.Feed(buffer[:n]); !behind {
				at = time.Now()
			}
			if err != nil {
				remove()
				e.update(countPeers)
				in.Flush()
				e.drain(&in, at, e.deliverWaiting)
				return errLost
			}
			e.drain(&in, at, e.deliverWaiting)
			// What piles up while the queue is full keeps this date, until a read leaves nothing behind.
			behind = time.Since(at) > maxQueueWait && (!behind || n > len(buffer)/2)
		}
	}
}

// closeWith closes c when ctx ends or closeNow is called, which returns only once c is closed.
func closeWith(ctx context.Context, c io.Closer) (closeNow func()) {
	closed := make(chan struct{})
	ctx, cancel := context.WithCancel(ctx)
	context.AfterFunc(ctx, func() {
		c.Close()
		close(closed)
	})
	return func() {
		cancel()
		<-closed
	}
}
