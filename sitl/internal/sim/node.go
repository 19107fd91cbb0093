package sim

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/driver"
	"github.com/mavmesh/mavmesh/sitl/internal/event"
	"github.com/mavmesh/mavmesh/sitl/internal/mobility"
	"github.com/mavmesh/mavmesh/sitl/internal/quicmodel"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// startSpread is how far apart nodes start, so that their timers are not in step.
	startSpread = 500 * time.Millisecond
	// stepTime is how long a call of a plugin takes on a real node.
	stepTime = 300 * time.Microsecond
)

type nodeState uint8

const (
	unstarted nodeState = iota
	running
	empty // its battery is
)

// A node drives one core. The core must not be called from its own actions, so
// those leave their work for the next firing of timer.
type node struct {
	world   *world
	index   int
	gateway bool
	core    *driver.Core
	timer   *event.Timer

	state     nodeState
	startedAt time.Duration
	sensor    *mobility.Sensor
	sampler   *event.Timer
	battery   battery

	strategyName string
	strategy     Instance
	stepDue      bool
	// answer waits in a step until applyAt.
	answer  strategies.Output
	applyAt time.Duration

	links map[strategies.NodeID]*quicmodel.Conn
	dials map[*quicmodel.Conn]bool
	// due lists the peers for which the core has datagrams.
	due []strategies.NodeID
}

func idOf(index int) strategies.NodeID { return strategies.NodeID(index + 1) }

// bootOf needs no more than the index, as no node restarts.
func bootOf(index int) driver.Boot { return driver.Boot(index + 1) }

func (w *world) addNode(job Job, path mobility.Path, random *rand.Rand) (err error) {
	s, index := job.Scenario, len(w.nodes)
	n := &node{
		world: w, index: index, gateway: s.IsGateway(index + 1), sensor: mobility.NewSensor(path),
		strategyName: job.Strategy.Name, applyAt: event.Never,
		links: map[strategies.NodeID]*quicmodel.Conn{}, dials: map[*quicmodel.Conn]bool{},
	}
	n.core = driver.New(driver.Config{
		Node: idOf(index), Gateway: n.gateway, Boot: bootOf(index), Seed: random.Uint64(), RangeMetres: s.Radio.Told(),
	}, (*actions)(n))
	if joules := s.Energy.Battery.Bounds().Draw(random); !n.gateway {
		n.battery.capacity = joules
	}
	setup := n.core.Setup()
	setup.Params = job.Params
	if n.strategy, err = job.Strategy.Start(w.ctx, setup); err != nil {
		return fmt.Errorf("strategy %s: %w", job.Strategy.Name, err)
	}
	n.timer, n.sampler = w.clock.NewTimer(n.work), w.clock.NewTimer(n.sense)
	n.sampler.Set(time.Duration(random.Int64N(int64(startSpread))))
	w.nodes = append(w.nodes, n)
	return nil
}

// now returns the time on the node's own clock.
func (n *node) now() strategies.Instant { return strategies.Instant(n.world.clock.Now() - n.startedAt) }

// sense stands for the autopilot's reports. The first one starts the node.
func (n *node) sense() {
	now := n.world.clock.Now()
	if n.state == unstarted {
		n.state, n.startedAt = running, now
		n.world.medium.Power(n.index, true)
		n.core.UseStrategy(0, n.strategyName)
	}
	if n.drain(); n.state == empty {
		return
	}
	self := strategies.Self{Sighting: strategies.Sighting{Known: true, Motion: n.sensor.Sample(now), At: n.now()}}
	self.Battery, self.HasBattery = n.battery.charge()
	n.core.SetSelf(n.now(), self)
	n.settle()
	n.sampler.Set(now + mobility.SampleInterval)
}

func (n *node) send(p meshnet.Packet) {
	if n.state == unstarted {
		n.sense()
	}
	if n.state == empty {
		n.world.meter.unpowered++
		return
	}
	n.fail(n.core.Send(n.now(), driver.Packet{
		Destination: p.Destination, Class: p.Class, Kind: p.Kind,
		Confirm: p.Confirm, Control: p.Control, Lifetime: p.Lifetime, Payload: p.Payload,
	}))
	n.settle()
}

// settle must follow each call of the core.
func (n *node) settle() {
	at := n.applyAt
	if n.stepDue || len(n.due) > 0 {
		at = 0
	} else if deadline := time.Duration(n.core.Deadline()); deadline != event.Never {
		at = min(at, n.startedAt+deadline)
	}
	n.timer.SetBy(at)
}

func (n *node) work() {
	w := n.world
	if w.clock.Now() >= n.applyAt {
		n.applyAt = event.Never
		if err := n.core.Apply(n.now(), n.answer); err != nil {
			n.fail(fmt.Errorf("its output was refused: %w", err))
		}
	}
	n.core.Advance(n.now())
	if n.stepDue {
		var err error
		n.stepDue, n.applyAt = false, w.clock.Now()+stepTime
		n.answer, err = n.strategy.Step(w.ctx, n.core.TakeInput(n.now()))
		n.fail(err)
	}
	for _, peer := range n.due {
		if link := n.links[peer]; link != nil {
			link.Flush()
		}
	}
	n.due = n.due[:0]
	n.settle()
}

// fail ends the run, if err is not nil. A real node would go on by its fallback,
// but that would be measured in the strategy's name.
func (n *node) fail(err error) {
	if w := n.world; err != nil && w.err == nil {
		w.err = fmt.Errorf("node %d at %v: %w", idOf(n.index), w.clock.Now().Round(time.Millisecond), err)
	}
}
