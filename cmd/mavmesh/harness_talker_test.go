package main

import (
	"bytes"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
)

// A talker plays an autopilot, an app or a ground station, and keeps what it hears.
type talker struct {
	t    *testing.T
	link *endpoint.Endpoint
	// dial is the endpoint by which mavmesh reaches it.
	dial string

	mutex   sync.Mutex
	encoder mavlink.Encoder
	frames  []mavlink.Frame
	// times are when each came.
	times []time.Time
}

// newTalker listens on "tcp" or "udp".
func newTalker(t *testing.T, network string, system mavlink.SystemID, component mavlink.ComponentID) *talker {
	spec, err := endpoint.Parse(network + "in:127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	k := &talker{t: t, encoder: mavlink.Encoder{System: system, Component: component}}
	if k.link, err = endpoint.Open(spec, nil); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { k.link.Close() })
	k.dial = network + "out:" + k.link.LocalAddr().String()
	go (endpoint.Group{k.link}).Serve(t.Context(), func(in endpoint.Input) {
		k.mutex.Lock()
		defer k.mutex.Unlock()
		k.frames, k.times = append(k.frames, in.Frame), append(k.times, in.At)
	})
	return k
}

func (k *talker) encode(m message.Message) mavlink.Frame {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	return k.encoder.Encode(m)
}

func (k *talker) say(m message.Message) mavlink.Frame {
	frame := k.encode(m)
	k.link.Write(frame)
	return frame
}

// repeat says a message five times a second.
func (k *talker) repeat(m message.Message) *talker {
	go func() {
		for tick := time.Tick(200 * time.Millisecond); k.t.Context().Err() == nil; <-tick {
			k.say(m)
		}
	}()
	return k
}

func (k *talker) heard(match func(mavlink.Frame) bool) []mavlink.Frame {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	return slices.DeleteFunc(slices.Clone(k.frames), func(f mavlink.Frame) bool { return !match(f) })
}

func (k *talker) count(frame mavlink.Frame) int {
	return len(k.heard(func(f mavlink.Frame) bool { return bytes.Equal(f, frame) }))
}

func (k *talker) awaitFrom(system mavlink.SystemID) {
	k.t.Helper()
	await(k.t, "frame of that system", func() bool { return len(k.heard(from(system))) > 0 })
}

// reach sends new frames until one arrives, as a ground station retries, and returns them all.
func (k *talker) reach(to *talker, next func() mavlink.Frame) (sent []mavlink.Frame) {
	k.t.Helper()
	var last time.Time
	await(k.t, "arrival", func() bool {
		if time.Since(last) > time.Second {
			last, sent = time.Now(), append(sent, next())
			k.link.Write(sent[len(sent)-1])
		}
		return slices.ContainsFunc(sent, func(f mavlink.Frame) bool { return to.count(f) > 0 })
	})
	return sent
}

func (k *talker) commands(system uint8) func() mavlink.Frame {
	return func() mavlink.Frame {
		return k.encode(&common.MessageCommandLong{TargetSystem: system, TargetComponent: 1, Command: common.MAV_CMD_NAV_RETURN_TO_LAUNCH})
	}
}

func from(system mavlink.SystemID) func(mavlink.Frame) bool {
	return func(f mavlink.Frame) bool { return f.System() == system }
}

// newAutopilot's heartbeats carry a mark, by which to tell it from a twin.
func newAutopilot(t *testing.T, system mavlink.SystemID, mark uint32) *talker {
	return newTalker(t, "tcp", system, 1).repeat(&common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_ARDUPILOTMEGA, CustomMode: mark})
}

var stationHeartbeat = &common.MessageHeartbeat{Type: common.MAV_TYPE_GCS, Autopilot: common.MAV_AUTOPILOT_INVALID}
