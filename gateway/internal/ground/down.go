package ground

import (
	"errors"
	"time"

	"github.com/mavmesh/mavmesh/internal/channel"
	"github.com/mavmesh/mavmesh/internal/transfer"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/stream"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

// CommandLifetime leaves a serial line the rest of the promised two seconds.
const CommandLifetime = 1900 * time.Millisecond

// FromStation routes a frame that may have come as early as born.
func (r *Router) FromStation(now, born time.Time, in endpoint.Input) {
	frame, target := in.Frame, in.Frame.Target()
	deadline := born.Add(CommandLifetime)
	foreign := r.callers.isForeign(now, frame, r.roster.isClaimed(frame.System()))
	if !foreign {
		r.stations.Learn(now, in.From, frame.Sender())
	}
	switch {
	case foreign:
		r.drops["gcs_foreign"]++
		return
	case !now.Before(deadline):
		r.drops["gcs_late"]++
		return
	case r.repeats.Seen(now, in.Via, frame):
		r.drops["gcs_repeated"]++
		return
	}
	r.record(now, frame)
	if v := r.roster.holder(target.System); r.isTarget(now, v, frame) {
		r.stationToVehicle(now, v, in, deadline)
		return
	}
	if !holdsKey(frame) {
		r.actions.ToStations(frame, deadline, func(p endpoint.Peer) bool {
			// A station that is joined twice would hear itself.
			return p != in.From && r.stations.Leads(now, p, target) && !r.stations.Has(now, p, frame.Sender())
		})
	}
	if target.System == 0 {
		for v := range r.roster.shown(now) {
			r.stationToVehicle(now, v, in, deadline)
		}
	} else if !r.stations.Knows(now, target.System) {
		r.drops["gcs_no_vehicle"]++
	}
}

// isTarget reports whether a frame for a vehicle's system id goes through the mesh.
// A vehicle that has gone quiet may still hear. But if a backup radio brings it to
// a station's endpoint too, it must not get a command both ways.
func (r *Router) isTarget(now time.Time, v *vehicle, frame mavlink.Frame) bool {
	return v != nil && (v.isReachable(now) || !isFeed(frame) && !r.stations.Knows(now, v.system))
}

// Command sends a frame to a node by its id, whatever its system id, and even if it
// has gone quiet. The deadline is at most [CommandLifetime] after the command came.
func (r *Router) Command(now time.Time, node strategies.NodeID, frame mavlink.Frame, deadline time.Time) error {
	v := r.roster.vehicles[node]
	if v == nil || v.system == 0 && now.Sub(v.elsewhereAt) > elsewhereTime {
		return errors.New("no autopilot has been heard on that node")
	}
	r.record(now, frame)
	return r.toVehicle(now, v, frame, deadline)
}

func (r *Router) toVehicle(now time.Time, v *vehicle, frame mavlink.Frame, deadline time.Time) error {
	m, way := channel.Message{Topic: channel.Commands, Body: frame, Deadline: deadline}, channel.Way{Class: meshnet.Command, Back: v.isReachable(now)}
	switch {
	case mavlink.IsGroundHeartbeat(frame):
		way.Class = meshnet.Vital // it keeps its place among commands, and the next one takes it along
	case frame.Signed(): // they must all keep their order, so none gives way
	case isFeed(frame) || transfer.IsUpload(frame):
		m.Topic, way.Class = channel.Feeds, meshnet.Live
	}
	err := r.actions.ToVehicle(v.node, way, m)
	if err != nil {
		r.drops["gcs_unsent"]++
	}
	return err
}

// isFeed reports whether a frame is of a stream that every vehicle gets, and
// that must not hold up a command to one of them.
func isFeed(f mavlink.Frame) bool {
	name := f.Name()
	return name == "GPS_RTCM_DATA" || name == "GPS_INJECT_DATA" || stream.Classify(f) == stream.Periodic
}
