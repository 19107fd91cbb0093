package report

import (
	"time"

	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
)

// OfflineAfter is the silence after which a node is out of reach. It spans several
// of the reports that every node sends each second.
const OfflineAfter = 5 * time.Second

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

// Stamp returns a time as a gateway shows it. The mesh knows ages to a millisecond.
func Stamp(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }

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
