// Package overview is what a gateway knows of its fleet at a moment, as the map,
// its API and `mavmesh status` show it. docs/map.md defines each key.
package overview

import (
	"time"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/strategies"
)

// A Mesh is the nodes, by id, and the links between them.
type Mesh struct {
	Nodes []Node `json:"nodes"`
	Links []Link `json:"links"`
	// Load has the highest level and the lowest share of any node, and the heaviest sources.
	Load report.Load `json:"load"`
}

// A Role is what a node is there for.
type Role string

// The roles.
const (
	Vehicle Role = "vehicle"
	Relay   Role = "relay"
	Gateway Role = "gateway"
)

// A Reach says how a gateway knows of a node.
type Reach string

// The reaches.
const (
	Online Reach = "online"
	// Elsewhere is a vehicle that reports to another gateway of the same broker.
	Elsewhere  Reach = "elsewhere"
	OutOfReach Reach = "out_of_reach"
	// Overheard is a node that has never reported here, but is some node's neighbour.
	Overheard Reach = "overheard"
)

// A Point is a latitude and a longitude.
type Point [2]float64

// A Node is one member of the fleet. What is not known is null.
type Node struct {
	Node  strategies.NodeID `json:"node"`
	Role  Role              `json:"role"`
	Reach Reach             `json:"reach"`
	// SilentSeconds have passed since it sent the latest packet that arrived.
	SilentSeconds *float64 `json:"silent_s"`
	// Failed tells that a demo has switched its radio off.
	Failed bool `json:"failed,omitempty"`

	State *vehicle.Document `json:"state"`
	// Position is the last that it reported, AgeSeconds ago, even if it has lost its fix since.
	Position   *Point   `json:"position"`
	AgeSeconds *float64 `json:"position_age_s"`
	// Path is where it will be, now and at each second to come, if its position is fresh.
	Path []Point `json:"path,omitempty"`
	// Predicted is where it may be now, if its position is not.
	Predicted *Guess `json:"predicted,omitempty"`

	Strategy string `json:"strategy"`
	Fallback bool   `json:"fallback"`
	Hops     *int   `json:"hops"`
	// Route is the nodes after it, as far as their reports lead.
	Route []strategies.NodeID `json:"route"`
	// CutOffSeconds is when the last of its present ways to a gateway will break.
	CutOffSeconds *float64 `json:"cut_off_in_s"`

	Delivery    *float64     `json:"delivery"`
	DelayMillis *float64     `json:"delay_ms"`
	Backlog     *int         `json:"backlog"`
	Queued      *int         `json:"queued"`
	Load        *report.Load `json:"load"`
}

// A Guess is a prediction, and how far past the last position it reaches.
type Guess struct {
	vehicle.Prediction
	AheadSeconds float64 `json:"ahead_s"`
}

// A Link is two nodes in radio contact, with the lower id first.
type Link struct {
	A       strategies.NodeID `json:"a"`
	B       strategies.NodeID `json:"b"`
	State   string            `json:"state"`
	Quality float64           `json:"quality"`
	// Routed tells that it is some node's next hop.
	Routed         bool     `json:"routed"`
	DistanceMetres *float64 `json:"distance_m"`
	// BreakSeconds is null if no break is foreseen.
	BreakSeconds *float64 `json:"breaks_in_s"`
}

// A Level says how much something matters.
type Level string

// The levels.
const (
	Info    Level = "info"
	Caution Level = "warning"
	Alarm   Level = "alarm"
)

// An Event is a line in the feed.
type Event struct {
	// Seq counts the events since the gateway started, from 1.
	Seq uint64 `json:"seq"`
	// ID is the record's, if a vehicle recorded it.
	ID    string            `json:"id,omitempty"`
	Time  time.Time         `json:"time"`
	Node  strategies.NodeID `json:"node"`
	Kind  string            `json:"kind"`
	Level Level             `json:"level"`
	Text  string            `json:"text"`
}
