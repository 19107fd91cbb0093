package track

import (
	"bytes"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
)

// maxHeld bounds the frames that wait for a first heartbeat, over all senders.
// It is many minutes of a vehicle's messages, and a few megabytes.
const maxHeld = 1 << 16

// A fleet follows every vehicle in a stream of frames.
//
// Only a heartbeat tells a vehicle from a ground station that reports its own
// position, so a sender's frames are held until its first one.
type fleet struct {
	vehicles [256]*followed
	// held has a nil entry for each sender that is known to be no autopilot.
	held      map[mavlink.Address][]arrival
	heldCount int
	// unclaimed counts the position messages that are not, or not yet, a vehicle's.
	unclaimed int
}

type followed struct {
	tracker            vehicle.Tracker
	positions, withFix int
}

type arrival struct {
	at    time.Time
	frame mavlink.Frame
}

// observe takes a frame, and reports the state for each position that it releases.
func (fl *fleet) observe(at time.Time, f mavlink.Frame, report func(vehicle.State)) {
	if is[*common.MessageGlobalPositionInt](f) {
		fl.unclaimed++
	}
	if v := fl.vehicles[f.System()]; v != nil {
		fl.pass(v, arrival{at, f}, report)
		return
	}
	from := f.Sender()
	held, seen := fl.held[from]
	if fl.held == nil {
		fl.held = map[mavlink.Address][]arrival{}
	}

	switch {
	case mavlink.IsAutopilotHeartbeat(f):
		v := new(followed)
		fl.vehicles[from.System] = v
		if len(held) > 0 {
			v.tracker.Observe(held[0].at, f)
		}
		for _, earlier := range held {
			fl.pass(v, earlier, report)
		}
		v.tracker.Observe(at, f)
		fallthrough
	case is[*common.MessageHeartbeat](f):
		fl.held[from] = nil
		fl.heldCount -= len(held)
	case vehicle.Reads(f) && (!seen || held != nil) && fl.heldCount < maxHeld:
		fl.held[from] = append(held, arrival{at, bytes.Clone(f)})
		fl.heldCount++
	}
}

func (fl *fleet) pass(v *followed, a arrival, report func(vehicle.State)) {
	if !v.tracker.Observe(a.at, a.frame) {
		return
	}
	state, _ := v.tracker.State()
	fl.unclaimed--
	v.positions++
	if state.Fix {
		v.withFix++
	}
	report(state)
}

// is reports whether f holds a message of type M.
func is[M interface{ GetID() uint32 }](f mavlink.Frame) bool {
	var m M
	return uint32(f.MessageID()) == m.GetID()
}
