package ground

import (
	"time"

	"github.com/mavmesh/mavmesh/internal/channel"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	watchEvery = time.Second
	// elsewhereTime spans a few of the states that a vehicle sends each second.
	elsewhereTime = 3 * time.Second
	// unservedAfter is longer than the gap between a vehicle's heartbeats. On a busy channel
	// they wait and come in batches, so lagFactor times their recent age, up to maxLag, is added.
	unservedAfter = 1200 * time.Millisecond
	lagFactor     = 3
	maxLag        = time.Second
	// lagMemory is how long it takes to forget maxLag.
	lagMemory = 20 * time.Second
	// copiesLinger is how long copies can come after the last request.
	copiesLinger = 10 * time.Second
)

// noteServed takes a packet that shows this gateway to be the vehicle's best.
func (v *vehicle) noteServed(now time.Time, age time.Duration) {
	v.lag = min(max(v.lag-now.Sub(v.servedAt)/(lagMemory/maxLag), age), maxLag)
	v.servedAt = now
}

// HeardElsewhere says that another gateway has just published a vehicle's state.
func (r *Router) HeardElsewhere(now time.Time, node strategies.NodeID) {
	if v := r.roster.vehicle(node); v != nil {
		v.elsewhereAt = now
	}
}

// Tick asks the vehicles that use another gateway, or have fallen silent and may
// do, to copy their MAVLink here. Call it about ten times a second.
func (r *Router) Tick(now time.Time) {
	if !r.attended {
		return
	}
	for _, v := range r.roster.vehicles {
		strayed := now.Sub(v.elsewhereAt) < elsewhereTime || now.Sub(v.servedAt) > unservedAfter+lagFactor*v.lag && v.isReachable(now)
		if strayed && now.Sub(v.watchedAt) >= watchEvery {
			v.watchedAt = now
			request := channel.Message{Topic: channel.Watches, Deadline: now.Add(CommandLifetime)}
			if r.actions.ToVehicle(v.node, channel.Way{Class: meshnet.Command, Back: v.isPresent(now)}, request) != nil {
				r.drops["gcs_unsent"]++
			}
		}
	}
}
