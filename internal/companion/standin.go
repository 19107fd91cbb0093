package companion

import (
	"context"
	"time"

	"github.com/mavmesh/mavmesh/internal/statedir"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

// RunQuiet is [Companion.Run] for a node whose traffic and motion are all the
// caller's: it sends no report of its own, and keeps its strategy.
func (c *Companion) RunQuiet(ctx context.Context) error {
	stopControl, err := c.dir.Serve(map[statedir.Route]statedir.Handler{
		statedir.Status: func(context.Context, []byte) (any, error) { return c.Status(), nil },
	})
	if err != nil {
		return err
	}
	defer stopControl()
	return c.mesh.Wait(ctx)
}

// Deliveries yields the packets for a node that runs quiet.
func (c *Companion) Deliveries() <-chan meshnet.Delivery { return c.mesh.Deliveries() }

// Controls is like Deliveries, for the packets marked Control.
func (c *Companion) Controls() <-chan meshnet.Delivery { return c.mesh.Controls() }

// Send copies a packet into the mesh.
func (c *Companion) Send(p meshnet.Packet) error { return c.mesh.Send(p) }

// Feed stands in for a frame from the autopilot, and keeps it.
func (c *Companion) Feed(frame mavlink.Frame) {
	c.fromAutopilot(endpoint.Input{Frame: frame, At: time.Now()})
}

// SetMotion tells the mesh how a node with no autopilot moves, or where it stands.
func (c *Companion) SetMotion(at time.Time, state motion.State) {
	c.mesh.SetSelf(strategies.Self{Sighting: strategies.Sighting{Known: true, Motion: state, At: c.mesh.Instant(at)}})
}
