// Package companion is the process beside an autopilot: it reads the vehicle's
// telemetry, sends it into the mesh, and keeps a strategy's plugin running.
package companion

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mavmesh/mavmesh/internal/aboard"
	"github.com/mavmesh/mavmesh/internal/catalog"
	"github.com/mavmesh/mavmesh/internal/channel"
	"github.com/mavmesh/mavmesh/internal/logbook"
	"github.com/mavmesh/mavmesh/internal/order"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/route"
	"github.com/mavmesh/mavmesh/internal/statedir"
	"github.com/mavmesh/mavmesh/internal/transfer"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
)

const tickInterval = 100 * time.Millisecond

// A Companion is a node that is ready to run, or running.
type Companion struct {
	config     Config
	dir        *statedir.Dir
	network    *network
	autopilot  endpoint.Group // empty if there is none
	apps       endpoint.Group
	mesh       *meshnet.Node
	supervisor *supervisor
	swapper    *swapper
	records    *record.Sender
	receipts   chan meshnet.Delivery
	// handle takes the deliveries that are not for the companion itself.
	handle func(meshnet.Delivery)
	// closers undo Open, last first.
	closers []func()

	unread, malformed, unsendable, impostors atomic.Uint64

	maskWarning sync.Once

	mutex     sync.Mutex
	uplink    *uplink
	board     *aboard.Board
	transfers *transfer.Sender
	channels  *channel.Channels
	stall     route.Stall
	logbook   *logbook.Logbook
}

// Open takes all that the node needs, so that whatever is wrong with the
// configuration shows here. It must be followed by Close.
func Open(ctx context.Context, config Config) (*Companion, error) {
	c := &Companion{config: config, handle: func(meshnet.Delivery) {}}
	if err := c.open(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Companion) open(ctx context.Context) (err error) {
	config := c.config
	if err := config.Settings.Validate(); err != nil {
		return err
	}
	if config.Position != nil && config.Autopilot.String() != "" {
		return errors.New("--position is for a node with no autopilot; give only one of --position and --autopilot")
	}
	if c.dir, err = statedir.Lock(config.StateDir); err != nil {
		return err
	}
	c.closers = append(c.closers, c.dir.Unlock)
	if err := c.openRecords(); err != nil {
		return err
	}
	c.logbook = logbook.New(c.records)

	if c.network, err = openNetwork(config, c.dir); err != nil {
		return err
	}
	c.mesh, c.closers = c.network.mesh, append(c.closers, c.network.close)

	if err := c.openMAVLink(); err != nil {
		return err
	}

	c.supervisor = newSupervisor(c.mesh, catalog.Catalog{Dir: config.Settings.Plugins}, config.Log)
	c.supervisor.inProcess = config.InProcess
	c.closers = append(c.closers, c.supervisor.stop)
	c.swapper = &swapper{identity: config.Identity, mesh: c.mesh, supervisor: c.supervisor, dir: c.dir, log: config.Log}
	return c.swapper.resume(ctx, order.Choice{Strategy: config.Settings.Strategy, Params: config.Settings.StrategyParams})
}

// Close stops the plugin and frees the ports and the state folder.
func (c *Companion) Close() {
	for _, undo := range slices.Backward(c.closers) {
		undo()
	}
	c.closers = nil
}

// StateDir returns the node's folder.
func (c *Companion) StateDir() *statedir.Dir { return c.dir }

// Catalog returns the strategies that this node can run.
func (c *Companion) Catalog() catalog.Catalog { return c.supervisor.catalog }

// UseStrategy swaps this node's strategy or, from a gateway, the fleet's.
func (c *Companion) UseStrategy(ctx context.Context, request SwapRequest) (SwapReport, error) {
	return c.swapper.command(ctx, request)
}

// Run works until ctx ends, which is no error. The control socket answers with
// what status returns, so that a gateway can add to [Companion.Status].
func (c *Companion) Run(ctx context.Context, status func() Status) error {
	if !c.config.InProcess {
		stopControl, err := c.dir.Serve(c.routes(status))
		if err != nil {
			return err
		}
		defer stopControl()
	}
	member := c.config.Identity.Member()
	c.config.Log.Info("running", "fleet", c.config.Identity.Fleet(), "id", member.Node, "role", member.Role, "listen", c.network.listen, "strategy", c.strategy())

	defer c.storeRecords()
	var workers sync.WaitGroup
	defer workers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c.tick()
	workers.Go(func() { Every(ctx, tickInterval, c.tick) })
	workers.Go(func() { consume(ctx, c.mesh.Controls(), c.dispatchControl) })
	workers.Go(func() { consume(ctx, c.mesh.Deliveries(), c.dispatch) })
	workers.Go(func() { c.sendRecords(ctx) })
	workers.Go(func() { c.syncRecords(ctx) })
	workers.Go(func() { c.swapper.carry(ctx) })
	workers.Go(func() { c.swapper.obey(ctx) })
	workers.Go(func() { c.autopilot.Serve(ctx, c.fromAutopilot) })
	workers.Go(func() { c.apps.Serve(ctx, c.fromApp) })
	return c.network.run(ctx)
}

func (c *Companion) routes(status func() Status) map[statedir.Route]statedir.Handler {
	routes := map[statedir.Route]statedir.Handler{
		statedir.Status:         func(context.Context, []byte) (any, error) { return status(), nil },
		statedir.ListStrategies: func(ctx context.Context, _ []byte) (any, error) { return c.Catalog().List(ctx), nil },
		statedir.UseStrategy: func(ctx context.Context, body []byte) (any, error) {
			var request SwapRequest
			if err := json.Unmarshal(body, &request); err != nil {
				return nil, err
			}
			return c.UseStrategy(ctx, request)
		},
	}
	maps.Copy(routes, c.network.routes())
	return routes
}

func (c *Companion) tick() {
	if at := c.config.standsAt(); at != nil {
		c.SetMotion(time.Now(), motion.State{Position: *at})
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	now := time.Now()
	c.stall.Tick(now)
	for _, frame := range c.uplink.tick(now, c.links) {
		c.autopilot.Send(frame, now.Add(time.Second), nil)
	}
	c.logbook.Tick(now)
	c.channels.Tick(now)
	c.transfers.Tick(now)
}

func (c *Companion) strategy() string { return c.supervisor.current.Load().choice.Strategy }

func (c *Companion) isGateway() bool { return c.config.Identity.Member().Role == identity.Gateway }
