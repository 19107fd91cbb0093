package companion

import (
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/strategies"
)

// MAVLinkStatus is the part of [Status] that tells of MAVLink's ways in and out.
type MAVLinkStatus struct {
	Autopilot *endpoint.Status  `json:"autopilot"`
	Vehicle   *vehicle.Document `json:"vehicle"`
	Apps      []endpoint.Status `json:"apps,omitempty"`
	// GroundStations and Conflicts are a gateway's.
	GroundStations []endpoint.Status `json:"gcs,omitempty"`
	Conflicts      []Conflict        `json:"sysid_conflicts,omitempty"`
}

// A Conflict is one system id on several vehicles.
type Conflict struct {
	System mavlink.SystemID `json:"sysid"`
	// Shown is the node that ground stations see and command under that id.
	Shown    strategies.NodeID   `json:"shown"`
	Withheld []strategies.NodeID `json:"withheld"`
}

func (c *Companion) describeMAVLink(status *Status) {
	if len(c.autopilot) > 0 {
		status.Autopilot = new(c.autopilot[0].Status())
	}
	status.Apps = c.apps.Status()
	status.Drops["not_a_gateway"] += c.impostors.Load()

	c.mutex.Lock()
	defer c.mutex.Unlock()
	if state, known := c.uplink.tracker.State(); known {
		status.Vehicle = new(state.Document())
	}
	c.board.CountDrops(status.Drops)
	c.channels.CountDrops(status.Drops)
	c.transfers.CountDrops(status.Drops)
	shaped := c.uplink.shaper.Stats()
	status.Drops["thinned"] = shaped.Thinned + shaped.Stale + shaped.Unclaimed
	status.Drops["flooded"] = shaped.Flooded
	status.Drops["other_system"] = c.uplink.notOurs
	status.Drops["unsendable"] = c.uplink.unsendable + c.logbook.Lost + c.unsendable.Load()
}
