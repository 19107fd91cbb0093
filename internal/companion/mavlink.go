package companion

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/internal/aboard"
	"github.com/mavmesh/mavmesh/internal/channel"
	"github.com/mavmesh/mavmesh/internal/transfer"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/stream"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

func (c *Companion) openMAVLink() (err error) {
	config := c.config
	peers, self := slices.Concat(config.Apps.Peers, config.Apps.Followed), config.Identity.Member().Node
	switch {
	case slices.Contains(peers, self):
		return fmt.Errorf("node %d is this one; give --app-peer and --follow the node ids of other vehicles", self)
	case len(peers) > maxAppPeers:
		return fmt.Errorf("%d vehicles are too many for --app-peer and --follow; give up to %d", len(peers), maxAppPeers)
	case slices.Contains(config.Apps.Endpoints, config.Autopilot):
		return fmt.Errorf("%s is both --autopilot and --app; give apps an endpoint of their own", config.Autopilot)
	}
	if config.Autopilot.String() != "" {
		if c.autopilot, err = endpoint.OpenGroup([]endpoint.Spec{config.Autopilot}, config.Log); err != nil {
			return err
		}
		c.closers = append(c.closers, c.autopilot.Close)
	}
	if c.apps, err = endpoint.OpenGroup(config.Apps.Endpoints, config.Log); err != nil {
		return fmt.Errorf("--app: %w", err)
	}
	c.closers = append(c.closers, c.apps.Close)

	c.uplink = newUplink(c.mesh, config.Settings.Budget, time.Now())
	c.uplink.speedup = config.Speedup
	c.channels = channel.New(config.Identity, (*postOffice)(c))
	c.transfers = transfer.NewSender((*transferHost)(c), rand.Uint64())
	c.board = aboard.New(aboard.Config{
		Autopilot: overheard{c.autopilot, &c.uplink.requester}, Apps: c.apps, Peers: config.Apps.Peers, Followed: config.Apps.Followed, ToPeer: c.toPeer,
	})
	return nil
}

// overheard is the autopilot's port, on which the requester sees what others ask for.
type overheard struct {
	aboard.Port
	requester *stream.Requester
}

func (o overheard) Send(f mavlink.Frame, deadline time.Time, to func(endpoint.Peer) bool) {
	o.Port.Send(f, deadline, to)
	o.requester.Overhear(f)
}

func (c *Companion) fromAutopilot(in endpoint.Input) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	now := time.Now()
	if answersUs := c.uplink.observe(now, in.Frame); !answersUs {
		c.board.SetSystem(c.uplink.system())
		if c.board.FromAutopilot(now, c.stall.Earliest(now, in.At), in.Frame) {
			c.toGround(now, in.Frame)
		}
	}
	c.uplink.flush(now)
	c.logbook.Observe(now, in.Frame, &c.uplink.tracker)
}

func (c *Companion) fromApp(in endpoint.Input) {
	if mavlink.HoldsOffFailsafe(in.Frame) {
		c.maskWarning.Do(func() {
			c.config.Log.Warn("an app sends a ground station's heartbeat, which can keep the link-loss failsafe from firing; configure it as a companion computer, with the vehicle's system id",
				"sysid", in.Frame.System(), "compid", in.Frame.Component())
		})
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	now := time.Now()
	if c.board.FromApp(now, c.stall.Earliest(now, in.At), in) {
		c.toGround(now, in.Frame)
		c.uplink.flush(now)
	}
	c.logbook.Observe(now, in.Frame, &c.uplink.tracker)
}

func (c *Companion) toPeer(now time.Time, node strategies.NodeID, f mavlink.Frame, deadline time.Time) {
	if c.channels.Send(now, node, channel.Way{Class: meshnet.Command}, channel.Message{Topic: channel.Peers, Body: f, Deadline: deadline}) != nil {
		c.unsendable.Add(1)
	}
}

// Announce records an event of the node's own.
func (c *Companion) Announce(kind, text string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.logbook.Announce(time.Now(), kind, text)
}
