package companion

import (
	"time"

	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/meshnet"
)

// Status is the output of `mavmesh status --json`.
type Status struct {
	report.Links
	Fleet string `json:"fleet"`
	// Params are the settings that were given to the strategy.
	Params map[string]string `json:"params,omitempty"`
	NetworkStatus
	// PluginPID is zero while no plugin runs.
	PluginPID      int `json:"plugin_pid"`
	PluginRestarts int `json:"plugin_restarts"`
	// Order is the number of the latest fleet order, or zero.
	Order uint64 `json:"order"`

	MAVLinkStatus
	Broker *BrokerStatus `json:"broker,omitempty"`
	// Records waits for a gateway. Outbox, on a gateway, waits for the broker.
	Records record.Backlog  `json:"records"`
	Outbox  *record.Backlog `json:"outbox,omitempty"`

	Packets PacketCounts      `json:"packets"`
	Drops   map[string]uint64 `json:"drops"`

	// Warnings are the node's own or, on a gateway, the whole fleet's.
	Warnings []overview.Warning `json:"warnings"`
	// Map, Overview and the latest Events are a gateway's.
	Map      string           `json:"map,omitempty"`
	Overview *overview.Mesh   `json:"overview,omitempty"`
	Events   []overview.Event `json:"events,omitempty"`
}

// PacketCounts counts since the node started, apart from Queued.
type PacketCounts struct {
	Sent      uint64 `json:"sent"`
	Relayed   uint64 `json:"relayed"`
	Delivered uint64 `json:"delivered"`
	Resent    uint64 `json:"resent"`
	Queued    int    `json:"queued"`
}

// Status returns the node's present state.
func (c *Companion) Status() Status {
	mesh := c.mesh.Status()
	status := Status{
		Links: c.describe(mesh), Fleet: c.config.Identity.Fleet(), NetworkStatus: c.network.status(),
		PluginPID: int(c.supervisor.current.Load().pid.Load()), PluginRestarts: int(c.supervisor.restarts.Load()),
		Packets: PacketCounts{Sent: mesh.Sent, Relayed: mesh.Relayed, Delivered: mesh.Delivered, Resent: mesh.Resent, Queued: mesh.Queued},
		Drops:   mesh.Drops,
	}
	status.Order, status.Drops["bad_order"] = c.swapper.latest().ID.Number(), c.swapper.badOrders.Load()
	choice := c.supervisor.current.Load().choice // once, so that the two are of one swap
	status.Strategy, status.Params = choice.Strategy, choice.Params
	status.Records = c.records.Backlog()
	c.records.CountDrops(status.Drops)
	status.Drops["unread"] += c.unread.Load()
	status.Drops["malformed"] += c.malformed.Load()
	c.describeMAVLink(&status)
	now := time.Now()
	warnings := status.OwnWarnings(now)
	c.network.loadWatch.Warn(&warnings, now, status.Node)
	warnings.Sort()
	status.Warnings = warnings
	return status
}

// links is for the uplink, which calls it under the mutex.
func (c *Companion) links() report.Links {
	links := c.describe(c.mesh.Status())
	links.Vitals.Periodic = c.uplink.periodic
	return links
}

func (c *Companion) describe(status meshnet.Status) report.Links {
	links := report.Links{Node: c.config.Identity.Member().Node, Gateway: c.isGateway(), Strategy: c.strategy()}
	links.Describe(status, c.config.Settings.RangeMetres)
	c.network.loadWatch.Observe(time.Now(), *links.Load)
	records := c.records.Backlog()
	links.Vitals = &report.Vitals{
		Backlog: records.Events + records.Track, Queued: status.Queued, Autopilot: len(c.autopilot) > 0,
		DiskFull: nearlyFull(records), DiskFails: records.DiskError != "", Position: c.config.standsAt(),
	}
	return links
}
