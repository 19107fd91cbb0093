package report

import (
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
)

// An Arrival is a delivery, read once for every part of a gateway. What it
// points to never changes.
type Arrival struct {
	meshnet.Delivery
	// Report is empty if there is an Err, which is that of [Parse].
	Report
	Err error
}

// Read parses a delivery.
func Read(d meshnet.Delivery) Arrival {
	a := Arrival{Delivery: d}
	if a.Report, a.Err = Parse(d.Payload, d.Sent); a.Links != nil {
		a.Links.Node = d.Source
	}
	return a
}

// Heard is what a gateway has received of one node. What it points to never changes.
type Heard struct {
	Online  bool
	Packets uint64
	// Hops is the length of the latest packet's path.
	Hops int
	// State and Links are the latest, or nil.
	State *vehicle.Document
	Links *Links
}
