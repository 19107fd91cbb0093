package doctor

import (
	"context"
	"slices"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/internal/inquiry"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
)

const (
	// patience is for a heartbeat, and then again for a position.
	patience = 4 * time.Second
	// minListen is long enough to hear every autopilot on the link, and a reply.
	minListen = 2 * time.Second
)

// A hearing is what came from the autopilot's link in a few seconds.
type hearing struct {
	// failure is why the link is down, as "cause; remedy".
	failure         string
	frames, skipped uint64
	// vehicle is nil without a heartbeat.
	vehicle *vehicle.Document
	// systems are those of all autopilots heard.
	systems []mavlink.SystemID
	// deaf tells that the autopilot answered no request.
	deaf bool
}

// listen speaks to the autopilot as a node would, until it has heard enough.
func listen(ctx context.Context, l inquiry.Link) hearing {
	var tracker vehicle.Tracker
	h := hearing{deaf: true}
	autopilot := inquiry.New(l)
	since, asked := time.Now(), time.Time{} // since moves on to the first heartbeat
	for ctx.Err() == nil && time.Since(since) < patience {
		state, known := tracker.State()
		if state.Fix && time.Since(since) >= minListen {
			break
		}
		if known && h.deaf && time.Since(asked) >= minListen/4 {
			l.Write(versionRequest(state.System))
			asked = time.Now()
		}
		err := autopilot.Exchange(ctx, func(f mavlink.Frame) {
			tracker.Observe(time.Now(), f)
			if h.note(f) {
				since = time.Now()
			}
		})
		if err != nil {
			break // the link's status says why
		}
	}
	if state, known := tracker.State(); known {
		h.vehicle = new(state.Document())
	}
	status := l.Status()
	h.failure, h.skipped = status.LastError, status.SkippedBytes
	return h
}

// note reports whether f is the first heartbeat of any autopilot.
func (h *hearing) note(f mavlink.Frame) (first bool) {
	if f.Known() { // noise can pass for a message whose checksum is unknown
		h.frames++
	}
	switch {
	case f.Name() == "COMMAND_ACK" || f.Name() == "AUTOPILOT_VERSION":
		h.deaf = false
	case mavlink.IsAutopilotHeartbeat(f) && !slices.Contains(h.systems, f.System()):
		h.systems = append(h.systems, f.System())
		return len(h.systems) == 1
	}
	return false
}

// versionRequest changes nothing in the autopilot, and its answer proves the way there.
func versionRequest(system mavlink.SystemID) mavlink.Frame {
	encoder := mavlink.Encoder{System: system, Component: mavlink.ComponentID(common.MAV_COMP_ID_ONBOARD_COMPUTER)}
	return encoder.Encode(&common.MessageCommandLong{
		TargetSystem: uint8(system), TargetComponent: uint8(common.MAV_COMP_ID_AUTOPILOT1),
		Command: common.MAV_CMD_REQUEST_MESSAGE, Param1: float32(new(common.MessageAutopilotVersion).GetID()),
	})
}

// overhear learns the same from a running node's counters, as they change.
func overhear(ctx context.Context, p Patient) (hearing, error) {
	before := p.Running
	for start := time.Now(); ; {
		select {
		case <-ctx.Done():
		case <-time.After(minListen):
		}
		after, err := askStatus(ctx, p.Config.StateDir)
		if err != nil {
			return hearing{}, err
		}
		if after.Autopilot == nil || after.Autopilot.Frames < before.Autopilot.Frames || after.Autopilot.SkippedBytes < before.Autopilot.SkippedBytes {
			return hearing{failure: "the node restarted meanwhile; read its log"}, nil
		}
		h := hearing{frames: after.Autopilot.Frames - before.Autopilot.Frames, skipped: after.Autopilot.SkippedBytes - before.Autopilot.SkippedBytes}
		if !after.Autopilot.Connected {
			h.failure = after.Autopilot.LastError
		}
		// A node remembers a vehicle that has fallen silent.
		if v := after.Vehicle; v != nil && (before.Vehicle == nil || !v.Time.Equal(before.Vehicle.Time)) {
			h.vehicle = v
		}
		if h.vehicle != nil && h.vehicle.Fix || time.Since(start) >= patience {
			return h, nil
		}
	}
}
