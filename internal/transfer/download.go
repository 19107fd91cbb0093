package transfer

import (
	"cmp"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
)

const (
	logDataSize = 90
	// pieceSize is how much of a log the autopilot is asked for at a time. The next
	// piece is asked for once less than that waits here.
	pieceSize = 2048 * logDataSize
	// After pieceSilence the autopilot has missed a request, or the end of its answer is lost.
	pieceSilence = 500 * time.Millisecond
	maxTries     = 4
	// endTime covers what an autopilot had written before it read LOG_REQUEST_END.
	endTime = time.Second
	// MAVProxy asks for up to 20 gaps at once, of which an autopilot would serve one.
	// So short requests that come within burstTime of each other take turns.
	burstTime = 250 * time.Millisecond
	maxBurst  = 32
)

// A download is a station's latest request for log data.
//
// An autopilot sends a log as fast as its port allows, and heeds no RADIO_STATUS
// while it does. But it stops at the end of what it was asked for.
type download struct {
	asker  Gateway
	wanted logPiece
	// next is where the autopilot's frames have got to.
	next    int64
	endedAt time.Time
	// shortAt is when a short request last came, and queued are those that wait for their turn.
	shortAt time.Time
	queued  []mavlink.Frame
	// heardAt is when the autopilot was last asked or heard.
	heardAt time.Time

	// The rest is for a request that is passed on in pieces.
	inPieces bool
	encoder  mavlink.Encoder
	target   mavlink.Address
	// asked is where the latest piece ends, and starting tells that none of it has come.
	asked    int64
	starting bool
	tries    int
}

func (s *Sender) requestLog(now time.Time, g Gateway, f mavlink.Frame) mavlink.Frame {
	d, piece := &s.download, pieceOf(f)
	if g == d.asker && piece.id == d.wanted.id && d.wanted.start <= piece.start && piece.start <= d.next && piece.end <= d.wanted.end {
		for oldest := range s.streamTo(now, g).pending(logs) {
			if pieceOf(oldest).start-retrySlack <= piece.start {
				s.drops.repeated++
				return nil
			}
			break
		}
	}
	// A signed request can be neither cut nor delayed.
	short := !f.Signed() && piece.end-piece.start <= pieceSize
	if short && g == d.asker && piece.id == d.wanted.id && now.Sub(d.shortAt) < burstTime && len(d.queued) < maxBurst {
		d.queued, d.shortAt = append(d.queued, f), now
		s.continueDownload(now)
		return nil
	}
	s.cancel(logs, isLogData)
	*d = download{asker: g, wanted: piece, next: piece.start, heardAt: now}
	if short {
		d.shortAt = now
	}
	if short || f.Signed() {
		return f
	}
	d.inPieces, d.target = true, f.Target()
	d.encoder = mavlink.Encoder{System: f.System(), Component: f.Component(), V1: f.Version() == 1}
	return d.ask(now)
}

func (d *download) ask(now time.Time) mavlink.Frame {
	d.asked, d.starting, d.heardAt, d.tries = min(d.next+pieceSize, d.wanted.end), true, now, d.tries+1
	return d.encoder.Encode(&common.MessageLogRequestData{
		TargetSystem: uint8(d.target.System), TargetComponent: uint8(d.target.Component),
		Id: uint16(d.wanted.id), Ofs: uint32(d.next), Count: uint32(d.asked - d.next),
	})
}

// accept reports whether a LOG_DATA is still wanted.
func (d *download) accept(now time.Time, f mavlink.Frame) bool {
	piece := pieceOf(f)
	if d.heardAt = now; !d.inPieces {
		d.next = piece.end
		return now.Sub(d.endedAt) > endTime
	}
	// ArduPilot ignores a request until it has served the one before.
	if piece.id != d.wanted.id || piece.start < d.next || d.next == d.wanted.start && piece.start != d.next {
		return false
	}
	// The station did not ask for this empty answer, and MAVProxy would stop at it with gaps unfilled.
	needless := d.starting && piece.start == piece.end && piece.start != d.wanted.start
	d.next, d.starting, d.tries = piece.end, false, 0
	d.inPieces = piece.end-piece.start == logDataSize && d.next < d.wanted.end
	return !needless
}

// continueDownload makes the next request, once the last is served and its frames have room.
func (s *Sender) continueDownload(now time.Time) {
	d := &s.download
	if !d.inPieces && len(d.queued) == 0 || d.next < cmp.Or(d.asked, d.wanted.end) && now.Sub(d.heardAt) < pieceSilence ||
		s.streamTo(now, d.asker).lanes[logs].bytes >= pieceSize {
		return
	}
	if len(d.queued) > 0 {
		f := d.queued[0]
		d.queued, d.wanted, d.next, d.heardAt = d.queued[1:], pieceOf(f), pieceOf(f).start, now
		s.actions.Request(now, d.asker.Node, f)
	} else if d.inPieces = d.tries < maxTries; d.inPieces {
		s.actions.Request(now, d.asker.Node, d.ask(now))
	}
}
