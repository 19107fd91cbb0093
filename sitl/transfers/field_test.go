package transfers

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/gateway"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/sitl/internal/radio"
	"github.com/mavmesh/mavmesh/sitl/internal/rig"
	"github.com/mavmesh/mavmesh/strategies"
	"github.com/mavmesh/mavmesh/strategies/builtin"
)

const (
	tick           = 20 * time.Millisecond
	parameterCount = 1000
	// framesPerTick is what a serial line of 460800 baud carries of LOG_DATA.
	framesPerTick = 8
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A field is a gateway with a station, and vehicles in a line from it: 1 relays for 2.
type field struct {
	t       *testing.T
	dir     string
	budget  int
	medium  *radio.Medium
	radios  []*radio.Station
	workers sync.WaitGroup

	// mutex guards the talkers.
	mutex      sync.Mutex
	station    *station
	autopilots []*autopilot
}

// A talker is a program at the far end of an endpoint.
type talker struct {
	link    *endpoint.Endpoint
	encoder *mavlink.Encoder
	// beats are when heartbeats came from each system.
	beats map[mavlink.SystemID][]time.Time
}

func (k *talker) say(m message.Message) { k.link.Write(k.encoder.Encode(m)) }

// attach runs a talker, and returns the endpoint that leads to it.
func (f *field) attach(k *talker, hear func(mavlink.SystemID, message.Message), act func(step int)) endpoint.Spec {
	near, far := net.Pipe()
	k.link, k.beats = must(endpoint.Open(endpoint.Over("near", near), nil)), map[mavlink.SystemID][]time.Time{}
	f.workers.Go(func() {
		defer k.link.Close()
		endpoint.Group{k.link}.Serve(f.t.Context(), func(in endpoint.Input) {
			f.mutex.Lock()
			defer f.mutex.Unlock()
			if system := in.Frame.System(); in.Frame.MessageID() == 0 {
				k.beats[system] = append(k.beats[system], time.Now())
			}
			hear(in.Frame.System(), must(in.Frame.Decode()))
		})
	})
	step := 0
	f.workers.Go(func() {
		companion.Every(f.t.Context(), tick, func() {
			f.mutex.Lock()
			defer f.mutex.Unlock()
			act(step)
			step++
		})
	})
	return endpoint.Over("far", far)
}

// A lineStation reads only its neighbours in the line. All still sense each other's
// frames, as radios do beyond the range at which they decode them.
type lineStation struct {
	*radio.Station
	place int
	field *field
}

func (s lineStation) ReadFrom(b []byte) (int, net.Addr, error) {
	for {
		n, from, err := s.Station.ReadFrom(b)
		if err != nil {
			return 0, nil, err
		}
		if place := slices.IndexFunc(s.field.radios, func(r *radio.Station) bool { return r.LocalAddr().String() == from.String() }); place == s.place-1 || place == s.place+1 {
			return n, from, nil
		}
	}
}

func (f *field) node(id strategies.NodeID, role identity.Role, place int) companion.Config {
	return companion.Config{
		Identity: must(identity.Load(must(identity.AddNode(f.dir, id, role)))), StateDir: filepath.Join(f.dir, fmt.Sprint(id)),
		InProcess: true, Log: slog.New(slog.DiscardHandler),
		Network:  companion.Network{Radio: lineStation{f.radios[place], place, f}, Broadcast: radio.Broadcast},
		Settings: companion.Settings{Strategy: builtin.Default, Budget: f.budget, RangeMetres: companion.DefaultRangeMetres},
	}
}

func (f *field) run(run func(context.Context) error, closeAll func()) {
	f.workers.Go(func() {
		defer closeAll()
		if err := run(f.t.Context()); err != nil {
			f.t.Error(err)
		}
	})
}

// absentBroker returns the URL of a port that hangs up at once.
// Call it outside the bubble.
func absentBroker(t *testing.T) string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			conn.Close()
		}
	}()
	return "tcp://" + listener.Addr().String()
}

func newField(t *testing.T, broker string, model radio.Model, budget, vehicles int) *field {
	model.RangeMetres = companion.DefaultRangeMetres
	f := &field{t: t, dir: t.TempDir(), budget: budget, medium: radio.New(model, *seed), station: &station{vehicles: vehicles, answered: map[command]bool{}}}
	t.Cleanup(f.workers.Wait)
	if err := identity.InitFleet(f.dir, "test"); err != nil {
		t.Fatal(err)
	}
	for place := range 1 + vehicles {
		f.radios = append(f.radios, f.medium.Add(motion.Position{Lat: *spacing * float64(place) / 111_195}))
	}
	s := f.station
	s.encoder = &mavlink.Encoder{System: 255, Component: 190}
	g := must(gateway.Open(t.Context(), gateway.Config{
		Node: f.node(100, identity.Gateway, 0), MQTT: gateway.MQTTConfig{URLs: []string{broker}, NoWills: true},
		Ground: gateway.GroundConfig{Stations: []endpoint.Spec{f.attach(&s.talker, s.hear, s.act)}},
	}))
	f.run(g.Run, g.Close)
	for id := 1; id <= vehicles; id++ {
		a := &autopilot{pilot: rig.NewPilot(mavlink.SystemID(id)), random: rand.NewChaCha8([32]byte{})}
		a.encoder = &a.pilot.Encoder
		config := f.node(strategies.NodeID(id), identity.Vehicle, id)
		config.Autopilot = f.attach(&a.talker, a.hear, a.act)
		node := must(companion.Open(t.Context(), config))
		f.run(func(ctx context.Context) error { return node.Run(ctx, node.Status) }, node.Close)
		f.autopilots = append(f.autopilots, a)
	}
	return f
}

// do runs something between the talkers' steps.
func (f *field) do(action func()) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	action()
}

// longestSilence returns the longest gap in any vehicle's heartbeats, up or down, since a time.
func (f *field) longestSilence(since time.Time) (longest time.Duration) {
	for _, a := range f.autopilots {
		for _, beats := range [][]time.Time{a.beats[255], f.station.beats[a.pilot.System]} {
			last := since
			for _, at := range append(slices.Clone(beats), time.Now()) {
				if at.After(last) {
					longest, last = max(longest, at.Sub(last)), at
				}
			}
		}
	}
	return longest
}

// An autopilot sends telemetry, and serves an endless log and its parameters as ArduPilot does.
type autopilot struct {
	talker
	pilot                  *rig.Pilot
	random                 *rand.ChaCha8
	logAt, logEnd          int64
	nextParameter, listEnd int
}

func (a *autopilot) hear(_ mavlink.SystemID, m message.Message) {
	switch m := m.(type) {
	case *common.MessageCommandLong:
		a.say(&common.MessageCommandAck{Command: m.Command, ResultParam2: int32(m.Param1)})
	case *common.MessageLogRequestData:
		if a.logAt >= a.logEnd {
			a.logAt, a.logEnd = int64(m.Ofs), int64(m.Ofs)+int64(m.Count)
		}
	case *common.MessageLogRequestEnd:
		a.logEnd = 0
	case *common.MessageParamRequestList:
		a.nextParameter, a.listEnd = 0, parameterCount
	}
}

func (a *autopilot) act(step int) {
	boot := time.Duration(step) * tick
	frames := a.pilot.Slow(boot)
	if step%10 == 0 {
		burst := a.pilot.Burst(boot)
		frames = append(frames, burst[:]...)
	}
	for _, frame := range frames {
		a.link.Write(frame)
	}
	for range framesPerTick {
		if i := a.nextParameter; i < a.listEnd {
			name := fmt.Sprintf("G%03d_%08X", i/20, uint32(a.random.Uint64()))
			a.say(&common.MessageParamValue{ParamId: name, ParamValue: float32(a.random.Uint64()%1000) / 8, ParamType: 9, ParamCount: parameterCount, ParamIndex: uint16(i)})
			a.nextParameter++
		} else if a.logAt < a.logEnd {
			m := &common.MessageLogData{Id: 1, Ofs: uint32(a.logAt), Count: 90}
			_, _ = a.random.Read(m.Data[:]) // it cannot fail
			a.say(m)
			a.logAt += 90
		}
	}
}

type command struct {
	system mavlink.SystemID
	number int32
}

// A station sends a heartbeat each second, and retries a log as MAVProxy does.
type station struct {
	talker
	// While it is commanding, the vehicles take turns to get a command each second.
	commanding bool
	vehicles   int
	answered   map[command]bool
	// logOf is the system whose log it fetches, or zero.
	logOf                uint8
	logAt                time.Time
	logBytes, parameters int
	outOfOrder           int
}

func (s *station) hear(system mavlink.SystemID, m message.Message) {
	switch m := m.(type) {
	case *common.MessageCommandAck:
		s.answered[command{system, m.ResultParam2}] = true
	case *common.MessageLogData:
		if int(m.Ofs) != s.logBytes {
			s.outOfOrder++
		}
		s.logBytes, s.logAt = s.logBytes+int(m.Count), time.Now()
	case *common.MessageParamValue:
		if int(m.ParamIndex) != s.parameters {
			s.outOfOrder++
		}
		s.parameters++
	}
}

func (s *station) act(step int) {
	const perSecond = int(time.Second / tick)
	if step%perSecond == 7 {
		s.say(&common.MessageHeartbeat{Type: common.MAV_TYPE_GCS, Autopilot: common.MAV_AUTOPILOT_INVALID})
	}
	if step%perSecond == 30 && s.commanding {
		c := command{mavlink.SystemID(1 + step/perSecond%s.vehicles), int32(step)}
		s.answered[c] = false
		s.say(&common.MessageCommandLong{TargetSystem: uint8(c.system), TargetComponent: 1, Command: common.MAV_CMD_NAV_LAND, Param1: float32(step)})
	}
	if s.logOf != 0 && time.Since(s.logAt) > 700*time.Millisecond {
		s.logAt = time.Now()
		s.say(&common.MessageLogRequestData{TargetSystem: s.logOf, TargetComponent: 1, Id: 1, Ofs: uint32(s.logBytes), Count: 1<<32 - 1})
	}
}
