//go:build linux

package main

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/sitl/internal/rig"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	beat = 200 * time.Millisecond
	// unstored is how long before a kill a text may not yet be on its node's disk.
	unstored = 2 * time.Second
)

// A port is a UDP endpoint that nodes send to.
type port struct {
	*endpoint.Endpoint
	dial  string
	close context.CancelFunc
}

// openPort calls hear with every frame, and say five times a second.
func openPort(ctx context.Context, p *port, hear func(endpoint.Input), say func()) error {
	address := rig.FreeAddress()
	spec, err := endpoint.Parse("udpin:" + address)
	if err != nil {
		return err
	}
	if p.Endpoint, err = endpoint.Open(spec, nil); err != nil {
		return err
	}
	p.dial = "udpout:" + address
	ctx, p.close = context.WithCancel(ctx)
	context.AfterFunc(ctx, func() { p.Close() })
	go endpoint.Group{p.Endpoint}.Serve(ctx, hear)
	go companion.Every(ctx, beat, say)
	return nil
}

// An autopilot flies, and sends numbered texts while its node is there to store them.
type autopilot struct {
	port
	ledger *rig.Ledger

	mutex            sync.Mutex
	speaking, silent bool
	// kills counts the node's, and texts those sent since the last.
	kills, texts int
	id           strategies.NodeID
}

func newAutopilot(ctx context.Context, id strategies.NodeID, ledger *rig.Ledger, s *station) (*autopilot, error) {
	a := &autopilot{id: id, ledger: ledger}
	pilot, started := rig.NewPilot(mavlink.SystemID(id)), time.Now()
	return a, openPort(ctx, &a.port, func(in endpoint.Input) { s.arrived(pilot.System, in.Frame) }, func() {
		a.mutex.Lock()
		defer a.mutex.Unlock()
		if a.silent {
			return
		}
		burst := pilot.Burst(time.Since(started))
		for _, frame := range append(pilot.Slow(time.Since(started)), burst[:]...) {
			a.Write(frame)
		}
		if a.speaking {
			a.texts++
			ledger.Expect(a.text(a.texts))
			a.Write(pilot.Encode(&common.MessageStatustext{Text: a.text(a.texts)}))
		}
	})
}

func (a *autopilot) text(number int) string { return fmt.Sprintf("%d/%d/%d", a.id, a.kills, number) }

func (a *autopilot) speak() {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.speaking = true
}

func (a *autopilot) fallSilent() {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.silent = true
}

// excuse stops the texts before a kill.
func (a *autopilot) excuse() {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.speaking = false
	for back := range int(unstored / beat) {
		a.ledger.Excuse(a.text(a.texts - back))
	}
	a.kills, a.texts = a.kills+1, 0
}

// A station is joined to both gateways, and commands each vehicle in turn.
type station struct {
	port

	mutex sync.Mutex
	// sentAt is by a command's number, and zero once it has arrived.
	sentAt             []time.Time
	delivered, strayed int
	slowest            time.Duration
}

func newStation(ctx context.Context) (*station, error) {
	s := &station{}
	encoder := mavlink.Encoder{System: 255, Component: 190}
	return s, openPort(ctx, &s.port, func(endpoint.Input) {}, func() {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		number := len(s.sentAt)
		if number%5 == 0 {
			s.Write(encoder.Encode(&common.MessageHeartbeat{Type: common.MAV_TYPE_GCS, Autopilot: common.MAV_AUTOPILOT_INVALID}))
		}
		s.sentAt = append(s.sentAt, time.Now())
		s.Write(encoder.Encode(&common.MessageCommandInt{TargetSystem: uint8(1 + number%6), TargetComponent: 1, Command: common.MAV_CMD_USER_1, X: int32(number)}))
	})
}

func (s *station) arrived(at mavlink.SystemID, frame mavlink.Frame) {
	m, _ := frame.Decode() // what does not decode is no command
	command, ok := m.(*common.MessageCommandInt)
	if !ok {
		return
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if sent := s.sentAt[command.X]; sent.IsZero() || frame.Target().System != at {
		s.strayed++
	} else {
		s.delivered, s.slowest, s.sentAt[command.X] = s.delivered+1, max(s.slowest, time.Since(sent)), time.Time{}
	}
}

func (s *station) judge() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	fmt.Printf("commands: %d of %d arrived, the slowest after %v\n", s.delivered, len(s.sentAt), s.slowest.Round(time.Millisecond))
	if s.strayed > 0 || s.delivered == 0 {
		return fmt.Errorf("%d commands arrived, and %d more came twice or to the wrong vehicle", s.delivered, s.strayed)
	}
	return nil
}
