package ground

import (
	"iter"
	"slices"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/minimal"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/internal/route"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	maxVehicles = 4096
	// presentTime spans a few heartbeats, and reachTime is that of the trail that they leave.
	presentTime = 5 * time.Second
	reachTime   = 10 * time.Second
	reportEvery = time.Minute

	// A system id stays its holder's after that falls silent, so that a command for
	// a vehicle out of reach goes to no other. One that was armed may be flying yet.
	holdDisarmed = time.Minute
	holdArmed    = time.Hour
)

// A Claim says which node the ground stations know by a system id.
type Claim struct {
	System mavlink.SystemID  `json:"sysid"`
	Node   strategies.NodeID `json:"node"`
	Armed  bool              `json:"armed"`
}

// A vehicle is a node that sends MAVLink.
type vehicle struct {
	node   strategies.NodeID
	system mavlink.SystemID // zero until it is heard
	// heardAt is when its newest frame was sent, and servedAt when one that was no copy last came.
	heardAt, servedAt      time.Time
	elsewhereAt, watchedAt time.Time
	reportedAt             time.Time
	// lag is the greatest recent age of its packets.
	lag       time.Duration
	newest    report.Newest
	repeats   route.Repeats[bool]
	transfers transfers
}

func (v *vehicle) isPresent(now time.Time) bool   { return now.Sub(v.heardAt) < presentTime }
func (v *vehicle) isReachable(now time.Time) bool { return now.Sub(v.heardAt) < reachTime }

// A roster gives each system id to one vehicle: the first to use it.
type roster struct {
	vehicles map[strategies.NodeID]*vehicle
	holds    [256]hold
}

type hold struct {
	Claim
	usedAt time.Time
}

func newRoster(now time.Time, claims []Claim) roster {
	r := roster{vehicles: map[strategies.NodeID]*vehicle{}}
	for _, claim := range claims {
		r.holds[claim.System] = hold{claim, now}
	}
	return r
}

// vehicle returns nil if the table is full.
func (r *roster) vehicle(node strategies.NodeID) *vehicle {
	if r.vehicles[node] == nil && len(r.vehicles) < maxVehicles {
		r.vehicles[node] = &vehicle{node: node}
	}
	return r.vehicles[node]
}

// note takes a vehicle's frame, and reports whether the claims have changed.
func (r *roster) note(now time.Time, v *vehicle, frame mavlink.Frame, sent time.Time) (changed bool) {
	if v.system != frame.System() {
		if sent.Before(v.heardAt) {
			return false // from before it was renumbered
		}
		if old := &r.holds[v.system]; old.Node == v.node {
			old.Armed, changed = false, true
		}
		v.system, v.reportedAt = frame.System(), time.Time{}
	}
	if sent.After(v.heardAt) {
		v.heardAt = sent
	}
	h := &r.holds[v.system]
	before := h.Claim
	if h.Node != v.node && h.isOver(now) {
		h.Claim = Claim{System: v.system, Node: v.node}
	}
	if h.Node == v.node {
		if h.usedAt = now; mavlink.IsAutopilotHeartbeat(frame) {
			m, _ := frame.Decode() // it is a heartbeat
			h.Armed = m.(*minimal.MessageHeartbeat).BaseMode&minimal.MAV_MODE_FLAG_SAFETY_ARMED != 0
		}
	}
	return changed || h.Claim != before
}

func (h *hold) isOver(now time.Time) bool {
	silence := now.Sub(h.usedAt)
	return h.Node == 0 || silence > holdArmed || silence > holdDisarmed && !h.Armed
}

func (r *roster) shows(v *vehicle) bool { return v.system != 0 && r.holds[v.system].Node == v.node }

func (r *roster) isClaimed(system mavlink.SystemID) bool { return r.holder(system) != nil }

// holder returns the vehicle that is shown under a system id, or nil.
func (r *roster) holder(system mavlink.SystemID) *vehicle {
	if v := r.vehicles[r.holds[system].Node]; v != nil && v.system == system {
		return v
	}
	return nil
}

// shown yields the vehicles that the ground stations see now.
func (r *roster) shown(now time.Time) iter.Seq[*vehicle] {
	return func(yield func(*vehicle) bool) {
		for system := range r.holds {
			if v := r.holder(mavlink.SystemID(system)); v != nil && v.isReachable(now) && !yield(v) {
				return
			}
		}
	}
}

func (r *roster) claims() (claims []Claim) {
	for _, h := range r.holds {
		if h.Node != 0 {
			claims = append(claims, h.Claim)
		}
	}
	return claims
}

func (r *roster) conflict(now time.Time, system mavlink.SystemID) companion.Conflict {
	conflict := companion.Conflict{System: system, Shown: r.holds[system].Node}
	for _, v := range r.vehicles {
		if v.system == system && v.isPresent(now) && !r.shows(v) {
			conflict.Withheld = append(conflict.Withheld, v.node)
		}
	}
	slices.Sort(conflict.Withheld)
	return conflict
}

func (r *roster) conflicts(now time.Time) (conflicts []companion.Conflict) {
	var disputed [256]bool
	for _, v := range r.vehicles {
		disputed[v.system] = disputed[v.system] || v.isPresent(now) && !r.shows(v)
	}
	for system, is := range disputed {
		if is {
			conflicts = append(conflicts, r.conflict(now, mavlink.SystemID(system)))
		}
	}
	return conflicts
}
