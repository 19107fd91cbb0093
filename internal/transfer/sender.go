package transfer

import (
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/internal/route"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	maxStreams = 8
	// listTime is how long a list may pause before its frames count as unasked.
	listTime = 5 * time.Second
	// After readerTime with no acknowledgement, another gateway may take a streamed log over.
	readerTime = 5 * time.Second

	// An older gateway acknowledges nothing. So single frames go while fewer than
	// singlesQueued packets wait in this node, at most that many a tick, and count
	// as under way for singleTime.
	singlesQueued = 64
	singleTime    = 3 * time.Second
)

// Actions is what a Sender asks of its owner. None may call the Sender.
type Actions interface {
	Send(meshnet.Packet)
	// SendSingle sends one frame of a transfer, in the form that every gateway knows.
	SendSingle(now time.Time, f mavlink.Frame)
	// Queued returns how many packets wait in this node.
	Queued() int
	// Request passes on a further piece of a request that came from a gateway.
	Request(now time.Time, gateway strategies.NodeID, f mavlink.Frame)
}

// A Gateway is where a request came from.
type Gateway struct {
	Node strategies.NodeID
	// Batches tells that it has shown that it has a [Receiver].
	Batches bool
}

// A Sender is a vehicle's end of its transfers.
type Sender struct {
	actions Actions
	random  *rand.Rand
	streams map[Gateway]*stream
	// home gets what nobody has asked for. An autopilot serves one log and one
	// file at a time, so those go to whoever asked last.
	home, fileAsker Gateway
	// logReader is the gateway whose station last acknowledged a streamed log, at logReadAt.
	logReader Gateway
	logReadAt time.Time

	download download
	replies  replies
	requests route.Repeats[strategies.NodeID]
	singles  int // that may go before the next tick
	drops    drops
}

// NewSender returns a sender that knows no gateway yet.
func NewSender(actions Actions, seed uint64) *Sender {
	return &Sender{actions: actions, random: rand.New(rand.NewPCG(seed, 0)), streams: map[Gateway]*stream{}, singles: singlesQueued}
}

// SetHome names the gateway that the vehicle's telemetry goes to.
func (s *Sender) SetHome(g Gateway) { s.home = g }

// key makes one of all the gateways that take no batches.
func (g Gateway) key() Gateway {
	if !g.Batches {
		return Gateway{Node: strategies.AnyGateway}
	}
	return g
}

// streamTo makes room for a new stream by giving up the one that has been silent longest.
func (s *Sender) streamTo(now time.Time, g Gateway) *stream {
	if g = g.key(); s.streams[g] == nil {
		if len(s.streams) == maxStreams {
			s.abandon(slices.MinFunc(slices.Collect(maps.Keys(s.streams)), func(a, b Gateway) int { return s.streams[a].heardAt.Compare(s.streams[b].heardAt) }))
		}
		s.streams[g] = &stream{gateway: g.Node, base: s.random.Uint64N(firstNumbers), began: now, heardAt: now, window: minWindow, trip: goalTrip}
	}
	return s.streams[g]
}

func (s *Sender) abandon(g Gateway) {
	for l := range laneCount {
		for range s.streams[g].pending(l) {
			s.drops.abandoned++
		}
	}
	if delete(s.streams, g); s.download.asker.key() == g {
		s.download = download{}
	}
	if s.home == g {
		s.home = Gateway{}
	}
	if s.logReader.key() == g {
		s.logReader = Gateway{}
	}
}

// Offer takes a frame from aboard and keeps it, unless it is no part of a transfer
// or is a reply that must not wait. The caller then sends it as any other.
func (s *Sender) Offer(now time.Time, f mavlink.Frame) (taken bool) {
	switch l, ok := laneOf(f); {
	case f.MessageID() == paramExtAck:
		s.overtake(f)
		return false
	case !ok:
		return false
	case l == lists:
		return s.offerListed(now, f)
	case l == logs && !s.download.accept(now, f):
		s.drops.cancelled++
	case l == logs:
		s.push(now, s.streamTo(now, s.orHome(s.download.asker)), l, f)
		s.continueDownload(now)
	case l == files:
		s.push(now, s.streamTo(now, s.orHome(s.fileAsker)), l, f)
	default:
		s.push(now, s.streamTo(now, s.orHome(s.logReader)), l, f)
	}
	return true
}

func (s *Sender) orHome(asker Gateway) Gateway {
	if asker == (Gateway{}) {
		return s.home
	}
	return asker
}

func (s *Sender) offerListed(now time.Time, f mavlink.Frame) (taken bool) {
	var askers []*stream
	waiting := false
	for _, st := range s.streams {
		if waiting = waiting || st.lanes[lists].bytes > 0; now.Sub(st.listedAt) < listTime {
			askers = append(askers, st)
		}
	}
	// Nearly every list of logs is short, and no list of parameters is.
	alone := !waiting && (len(askers) == 0 || !IsParameter(f))
	if (s.replies.answers(now, f) || alone && s.replies.allow(now)) && s.overtake(f) {
		return false
	}
	for _, st := range askers {
		st.listedAt = now
		s.push(now, st, lists, f)
	}
	if len(askers) == 0 {
		s.push(now, s.streamTo(now, s.home), lists, f)
	}
	return true
}

// overtake forgets the older frames of f's item, and reports whether f may go
// ahead. Only a [Receiver] can withhold an older one that is under way.
func (s *Sender) overtake(f mavlink.Frame) (may bool) {
	it, may := itemOf(f), true
	for g, st := range s.streams {
		unsent, underWay := st.discard(lists, func(old mavlink.Frame) bool { return itemOf(old) == it })
		s.drops.replaced += unsent
		may = may && (g.Batches || !underWay)
	}
	return may
}

func (s *Sender) push(now time.Time, st *stream, l lane, f mavlink.Frame) {
	st.lanes[l].push(f, laneLimits[l], &s.drops)
	s.pump(now, st)
}

func (s *Sender) pump(now time.Time, st *stream) {
	if st.gateway != strategies.AnyGateway {
		st.pump(now, s.actions.Send)
		return
	}
	for i := range st.lanes {
		for q := &st.lanes[i]; len(q.frames) > 0 && s.singles > 0; s.singles-- {
			f := q.pop()
			st.flights, st.heardAt = append(st.flights, flight{frames: []mavlink.Frame{f}, sentAt: now}), now
			s.actions.SendSingle(now, f)
		}
	}
}

// Receive takes a packet that [IsAck] accepts, and reports whether it is well formed.
func (s *Sender) Receive(now time.Time, d meshnet.Delivery) bool {
	a, ok := parseAck(d.Payload)
	if st := s.streams[Gateway{d.Source, true}]; ok && st != nil {
		st.acknowledge(now, a)
		s.pump(now, st)
		s.continueDownload(now)
	}
	return ok
}

// Tick probes, and paces single frames. Call it ten times a second.
func (s *Sender) Tick(now time.Time) {
	if s.singles < singlesQueued {
		s.singles = max(singlesQueued-s.actions.Queued(), 0)
	}
	for g, st := range s.streams {
		switch {
		case now.Sub(st.heardAt) > giveUpAfter && now.Sub(st.listedAt) > listTime:
			s.abandon(g)
		case g.Batches:
			st.probe(now, s.actions.Send)
		default:
			st.flights = slices.DeleteFunc(st.flights, func(f flight) bool { return now.Sub(f.sentAt) > singleTime })
			s.pump(now, st)
		}
	}
	s.continueDownload(now)
}

// CountDrops adds what was dropped, by reason.
func (s *Sender) CountDrops(drops map[string]uint64) {
	drops["transfer_full"] += s.drops.full
	drops["transfer_replaced"] += s.drops.replaced
	drops["transfer_cancelled"] += s.drops.cancelled
	drops["transfer_abandoned"] += s.drops.abandoned
	drops["transfer_request_repeated"] += s.drops.repeated
}
