package ground

import (
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/internal/transfer"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/meshnet"
)

const (
	// stationPoll is how often a station that is behind is looked at again.
	stationPoll = 5 * time.Millisecond
	// signedLead is how long signed telemetry waits for a transfer that it has
	// overtaken. With a heartbeat's own second, that leaves a gap of under 2.5 s.
	signedLead = time.Second
	// signedPause ends that waiting, after a signed transfer's last frame.
	signedPause = 2 * time.Second
)

// transfers is what a gateway knows of one vehicle's logs, files and lists.
type transfers struct {
	transfer.Receiver
	retries transfer.Retries
	// asker sets the pace. Any other station that is slower misses frames.
	asker endpoint.Peer
	// listedAt is when a parameter was last written as part of a transfer.
	listedAt time.Time
	// signedAt is when a signed transfer last moved, and ahead are the frames that wait for it.
	signedAt time.Time
	ahead    []waitingFrame
}

// stationToVehicle sends a station's frame on, unless it is a needless retry.
func (r *Router) stationToVehicle(now time.Time, v *vehicle, in endpoint.Input, deadline time.Time) {
	t := &v.transfers
	if t.retries.IsNeedless(now, in.Frame) {
		r.drops["transfer_request_repeated"]++
		return
	}
	if transfer.IsRequest(in.Frame) {
		if t.asker = in.From; in.Frame.Signed() {
			t.signedAt = now
		}
	}
	_ = r.toVehicle(now, v, in.Frame, deadline) // it is counted
}

func (r *Router) receiveBatch(d meshnet.Delivery) {
	if v := r.roster.vehicle(d.Source); v != nil && v.transfers.Receive(d) {
		r.markBusy(v)
	} else {
		r.drops["malformed"]++
	}
}

func (r *Router) markBusy(v *vehicle) {
	if !slices.Contains(r.busy, v) {
		r.busy = append(r.busy, v)
	}
}

// holdSigned keeps a frame from outside a transfer back, while older ones may be in it.
func (r *Router) holdSigned(now time.Time, v *vehicle, f mavlink.Frame) {
	if t := &v.transfers; now.Sub(t.signedAt) < signedPause {
		t.ahead = append(t.ahead, waitingFrame{f, now.Add(signedLead)})
		r.markBusy(v)
	} else {
		r.releaseAhead(now, t, math.MaxUint64)
		r.signed.hold(now, f)
	}
}

// releaseAhead lets go the frames that were signed by a given time, and those that have waited long enough.
func (r *Router) releaseAhead(now time.Time, t *transfers, signedBy uint64) {
	excess := len(t.ahead) - maxResequenced
	t.ahead = slices.DeleteFunc(t.ahead, func(w waitingFrame) bool {
		excess--
		goes := w.frame.SignedAt() <= signedBy || !now.Before(w.until) || excess >= 0
		if goes {
			r.signed.hold(now, w.frame)
		}
		return goes
	})
}

// drain passes on what the station has room for, and reports whether nothing waits any more.
func (r *Router) drain(now time.Time, v *vehicle) (done bool) {
	t := &v.transfers
	for t.Ready() && !r.actions.IsBehind(t.asker) {
		frames, packet, overtaken := t.Next()
		r.drops["gcs_stale"] += uint64(overtaken)
		for _, f := range frames {
			r.actions.Publish(now, report.Arrival{Delivery: packet, Report: report.Report{Frame: f}})
			t.retries.Shown(now, f)
			r.showTransferred(now, v, f, packet.Sent)
		}
	}
	if ack, due := t.Ack(); due {
		ack.Destination = v.node
		if r.actions.ToMesh(ack) != nil {
			r.drops["gcs_unsent"]++
		}
	}
	r.releaseAhead(now, t, 0)
	return !t.Ready() && len(t.ahead) == 0
}

func (r *Router) showTransferred(now time.Time, v *vehicle, f mavlink.Frame, sent time.Time) {
	t := &v.transfers
	if v.system == 0 && f.System() != 0 { // after a restart, a batch may come before any heartbeat
		r.note(now, v, f, sent)
	}
	switch {
	case f.System() != v.system || !r.roster.shows(v):
		r.drops["gcs_withheld"]++
	case f.Signed():
		t.signedAt = now
		r.releaseAhead(now, t, f.SignedAt())
		r.signed.hold(now, f)
	default:
		if transfer.IsParameter(f) {
			t.listedAt = now
		}
		r.showBulk(now, f)
	}
}

func (r *Router) showBulk(now time.Time, f mavlink.Frame) {
	r.record(now, f)
	r.actions.BulkToStations(f, r.towards(now, f.Target()))
}
