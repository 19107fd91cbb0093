// Package ground routes MAVLink between a gateway's ground stations and the
// vehicles in the mesh. It does no I/O and reads no clock.
package ground

import (
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/internal/channel"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/internal/route"
	"github.com/mavmesh/mavmesh/internal/transfer"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// freshText is the age up to which a frame that comes only once is still shown.
	freshText = 10 * time.Second
	// writeTime is how long a frame may wait for a slow ground station.
	writeTime = time.Second
)

// Actions is what a Router asks of its owner. None may call the Router.
type Actions interface {
	// ToStations writes a frame to the ground stations that to accepts.
	ToStations(f mavlink.Frame, deadline time.Time, to func(endpoint.Peer) bool)
	// BulkToStations does so for a frame of a transfer, and IsBehind tells that a station has enough of them for now.
	BulkToStations(f mavlink.Frame, to func(endpoint.Peer) bool)
	IsBehind(station endpoint.Peer) bool
	// Publish sees each frame that came in a batch.
	Publish(now time.Time, a report.Arrival)
	ToMesh(meshnet.Packet) error
	ToVehicle(node strategies.NodeID, way channel.Way, m channel.Message) error
	// Record sees each frame that passes, in either direction.
	Record(now time.Time, f mavlink.Frame)
	// Report tells of a new conflict.
	Report(companion.Conflict)
	// Remember stores the claims, which have changed.
	Remember([]Claim)
}

// A Router is a gateway's MAVLink router. It is not safe for concurrent use.
type Router struct {
	actions Actions
	// attended tells that someone may be looking at the vehicles.
	attended bool
	roster   roster
	stations route.Table[endpoint.Peer]
	callers  callers
	repeats  route.Repeats[string] // by endpoint: a script that is run again is a new peer with the same bytes
	signed   resequencer
	// busy vehicles have a transfer with something to pass on or to acknowledge.
	busy  []*vehicle
	drops map[string]uint64
}

// New returns a router that honours the claims of an earlier run. Unless it is
// attended, it asks no vehicle of another gateway for copies.
func New(now time.Time, actions Actions, claims []Claim, attended bool) *Router {
	return &Router{actions: actions, attended: attended, roster: newRoster(now, claims), drops: map[string]uint64{
		"gcs_late": 0, "gcs_repeated": 0, "gcs_no_vehicle": 0, "gcs_foreign": 0, "gcs_unsent": 0, "gcs_withheld": 0, "gcs_stale": 0,
	}}
}

// FromMesh takes any packet that has reached the gateway.
func (r *Router) FromMesh(now time.Time, a report.Arrival) {
	if transfer.IsBatch(a.Payload) {
		r.receiveBatch(a.Delivery)
		return
	}
	frame, age := a.Frame, now.Sub(a.Sent)
	if v := r.roster.vehicles[a.Source]; v != nil && a.State != nil {
		v.noteServed(now, age)
	}
	if frame == nil || frame.System() == 0 {
		return
	}
	v := r.roster.vehicle(a.Source)
	if v == nil || age > min(a.Lifetime, freshText) || v.newest.Overtaken(a.Delivery) {
		r.drops["gcs_stale"]++
		return
	}
	isCopy := report.IsCopy(a.Payload)
	if !isCopy {
		v.noteServed(now, age)
	}
	r.note(now, v, frame, a.Sent)
	v.transfers.NoteReply(a.Delivery, frame)
	switch {
	case frame.System() != v.system || !r.roster.shows(v):
		r.drops["gcs_withheld"]++
	case now.Sub(v.watchedAt) < copiesLinger && v.repeats.Seen(now, isCopy, frame):
	case frame.Signed():
		r.holdSigned(now, v, frame)
	case now.Sub(v.transfers.listedAt) < endpoint.BulkWait && transfer.IsParameter(frame):
		r.showBulk(now, frame) // an older value may still be in a station's queue
	default:
		r.show(now, frame)
	}
}

func (r *Router) note(now time.Time, v *vehicle, frame mavlink.Frame, sent time.Time) {
	if r.roster.note(now, v, frame, sent) {
		r.actions.Remember(r.roster.claims())
	}
	if now.Sub(v.reportedAt) >= reportEvery && v.isPresent(now) && !r.roster.shows(v) {
		conflict := r.roster.conflict(now, v.system)
		for _, node := range conflict.Withheld {
			r.roster.vehicles[node].reportedAt = now
		}
		r.actions.Report(conflict)
	}
}

func (r *Router) show(now time.Time, frame mavlink.Frame) {
	r.record(now, frame)
	r.actions.ToStations(frame, now.Add(writeTime), r.towards(now, frame.Target()))
}

func (r *Router) towards(now time.Time, target mavlink.Address) func(endpoint.Peer) bool {
	return func(p endpoint.Peer) bool { return r.stations.Leads(now, p, target) }
}

func (r *Router) record(now time.Time, frame mavlink.Frame) {
	if !holdsKey(frame) {
		r.actions.Record(now, frame)
	}
}

// holdsKey reports whether a frame is for its vehicle's eyes alone.
func holdsKey(frame mavlink.Frame) bool { return frame.Name() == "SETUP_SIGNING" }

// Release shows the transfers that stations have room for, and the signed frames that have
// waited for their order. It returns when to call it again, or zero. Call it after each FromMesh too.
func (r *Router) Release(now time.Time) time.Time {
	r.busy = slices.DeleteFunc(r.busy, func(v *vehicle) bool { return r.drain(now, v) })
	next := r.signed.release(now, func(f mavlink.Frame) { r.show(now, f) })
	if soon := now.Add(stationPoll); len(r.busy) > 0 && (next.IsZero() || soon.Before(next)) {
		return soon
	}
	return next
}

// Conflicts returns the system ids that a vehicle is kept from now.
func (r *Router) Conflicts(now time.Time) []companion.Conflict { return r.roster.conflicts(now) }

// CountDrops adds what was dropped, by reason.
func (r *Router) CountDrops(drops map[string]uint64) {
	for reason, count := range r.drops {
		drops[reason] += count
	}
}
