package transfer

import (
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

// retrySlack is how many bytes may reach a station while its retry is on the way here.
const retrySlack = 16 << 10

// FromGround takes each frame that a gateway sends to this vehicle. It returns the
// frame to pass on, which is nil for a request whose answer is under way already,
// and may ask for only the first piece of a log.
func (s *Sender) FromGround(now time.Time, g Gateway, f mavlink.Frame) mavlink.Frame {
	if s.home.Node == 0 || s.home.Node == g.Node {
		s.home = g
	}
	if other := (Gateway{g.Node, true}); !g.Batches && s.streams[other] != nil {
		s.abandon(other) // it has restarted as an older release
	}
	// A station may be joined to two gateways. The later copy must not start or end anything.
	if (IsRequest(f) || isEnd(f)) && s.requests.Seen(now, g.Node, f) {
		s.drops.repeated++
		return nil
	}
	switch f.MessageID() {
	case paramRequestList, paramExtRequestList, logRequestList:
		s.streamTo(now, g).listedAt = now
	case logRequestData:
		return s.requestLog(now, g, f)
	case logRequestEnd, logErase:
		s.cancel(logs, isLogData)
		s.download = download{endedAt: now}
	case loggingAck, remoteLogStatus:
		// It stays with one gateway, as two streams would not keep the log in order.
		if g == s.logReader || now.Sub(s.logReadAt) > readerTime {
			s.logReader, s.logReadAt = g, now
		}
	case fileTransfer:
		return s.requestFile(now, g, f)
	default:
		s.replies.expect(now, f)
	}
	return f
}

func isLogData(f mavlink.Frame) bool { return f.MessageID() == logData }

func (s *Sender) cancel(l lane, match func(mavlink.Frame) bool) {
	for _, st := range s.streams {
		unsent, _ := st.discard(l, match)
		s.drops.cancelled += unsent
	}
}

func (s *Sender) requestFile(now time.Time, g Gateway, f mavlink.Frame) mavlink.Frame {
	request, server := ftpOf(f), f.Target().Component
	answers := func(reply mavlink.Frame) bool {
		return reply.MessageID() == fileTransfer && reply.Target() == f.Sender() && (server == 0 || server == reply.Component()) &&
			(request.operation == ftpReset || ftpOf(reply).session == request.session)
	}
	switch request.operation {
	case ftpBurst:
		// A station asks again after half a second of silence, and would get a second burst.
		oldest, newest := int64(-1), int64(-1)
		for reply := range s.streamTo(now, g).pending(files) {
			if answers(reply) {
				if newest = ftpOf(reply).offset; oldest < 0 {
					oldest = newest
				}
			}
		}
		if oldest-retrySlack <= request.offset && request.offset <= newest {
			s.drops.repeated++
			return nil
		}
		s.fileAsker = g
		s.cancel(files, answers)
	case ftpTerminate, ftpReset:
		s.cancel(files, answers)
	}
	return f
}
