package transfer

import (
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

// retryGap is how often a retry still goes to the vehicle, which may have lost its place.
const retryGap = 3 * time.Second

// Retries tells, at a gateway, which of a station's requests ask only for what the
// stream will bring next. They come twice a second just when the air is scarcest.
// The zero value is ready for use.
type Retries struct {
	// wanted is the latest request for log data that went to the vehicle.
	wanted logPiece
	// next is what follows the last frame shown, and is zero if nothing does.
	next    position
	movedAt time.Time
}

// A position is an offset in a log or in a session's file.
type position struct {
	message        mavlink.MessageID
	object, offset int64
}

// Shown takes each frame of a batch.
func (r *Retries) Shown(now time.Time, f mavlink.Frame) {
	switch f.MessageID() {
	case logData:
		r.next, r.movedAt = position{}, now
		if p := pieceOf(f); p.id == r.wanted.id && p.end-p.start == logDataSize && p.end < r.wanted.end {
			r.next = position{logRequestData, p.id, p.end}
		}
	case fileTransfer:
		r.next, r.movedAt = position{}, now
		if h := ftpOf(f); h.operation == ftpAck && !h.last {
			r.next = position{fileTransfer, h.session, h.offset + h.size}
		}
	}
}

// IsNeedless takes each frame for the vehicle, and reports whether to drop it.
func (r *Retries) IsNeedless(now time.Time, f mavlink.Frame) bool {
	asked, wanted := position{message: f.MessageID()}, r.wanted
	switch asked.message {
	case logRequestData:
		wanted = pieceOf(f)
		asked.object, asked.offset = wanted.id, wanted.start
	case fileTransfer:
		if h := ftpOf(f); h.operation == ftpBurst {
			asked.object, asked.offset = h.session, h.offset
		}
	case logRequestEnd:
	default:
		return false
	}
	if asked != r.next || wanted.end > r.wanted.end {
		r.next, r.wanted = position{}, wanted
		return false
	}
	if now.Sub(r.movedAt) < retryGap {
		return true
	}
	r.movedAt = now
	return false
}
