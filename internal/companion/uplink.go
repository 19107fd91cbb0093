package companion

import (
	"time"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/stream"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// freshLifetime is that of commands, and of all that a newer one replaces.
	freshLifetime = 2 * time.Second
	// textLifetime lets what comes only once wait out a change of route.
	textLifetime = 30 * time.Second
	// bulkLifetime is the greatest age at which a gateway shows a frame to a ground station.
	bulkLifetime = 10 * time.Second

	// meshShare is how much of what the mesh allows is the budget. Replies and texts need the rest.
	meshShare = 0.9

	// The shares of the budget. Periodic MAVLink has the rest.
	stateShare = 0.15
	linksShare = 0.05
	// minStateBudget is about what one state a second costs, in bytes.
	minStateBudget = 50
	// packetOverhead is what the mesh adds to a payload that shares a datagram.
	packetOverhead = 5

	// minStateGap spares the mesh states that would share a datagram, on any budget.
	minStateGap = 10 * time.Millisecond
	// maxStateGap keeps a vehicle online and its position fresh on any budget.
	maxStateGap = time.Second
	minLinksGap = time.Second
	maxLinksGap = 10 * time.Second
)

// The kinds of packets. Each of the shaper's follows these.
const (
	kindState meshnet.Kind = 1 + iota
	kindLinks
)

// A mesh is what an uplink needs of a [meshnet.Node].
type mesh interface {
	Send(meshnet.Packet) error
	Share() int
	SetSelf(strategies.Self)
	Instant(time.Time) strategies.Instant
}

// An uplink turns an autopilot's frames into packets for a gateway. It does no
// I/O and reads no clock.
type uplink struct {
	mesh    mesh
	limit   float64 // the operator's budget, or zero
	budget  float64 // the budget in force, or zero
	started time.Time
	speedup func() float64 // nil beside a real autopilot

	tracker   vehicle.Tracker
	requester stream.Requester
	shaper    *stream.Shaper
	watchers  watchers

	// shared is the latest state, which the mesh has.
	shared     vehicle.State
	stateWaits bool      // it has yet to go to a gateway
	vitalAt    time.Time // from when the next state is vital

	states, links account

	// periodic counts the packets that have a kind, so that a gateway can tell what share arrives.
	periodic            uint16
	notOurs, unsendable uint64
	payload             []byte
}

// An account is what one sort of report owed the budget when it was last sent.
type account struct {
	sent  time.Time
	bytes float64
}

// owed returns the bytes not yet paid for at a rate, where zero is no limit.
func (a account) owed(now time.Time, rate float64) float64 {
	if rate == 0 {
		return 0
	}
	return max(a.bytes-now.Sub(a.sent).Seconds()*rate, 0)
}

func newUplink(mesh mesh, budget int, now time.Time) *uplink {
	u := &uplink{mesh: mesh, limit: float64(budget), budget: float64(budget), started: now}
	u.shaper = stream.NewShaper(stream.ShaperConfig{Budget: u.frameBudget(), Overhead: packetOverhead + 1}) // and the report's type
	return u
}

func (u *uplink) stateBudget() float64 {
	if u.budget == 0 {
		return 0
	}
	return max(u.budget*stateShare, minStateBudget)
}

func (u *uplink) frameBudget() int { return int(u.budget*(1-linksShare) - u.stateBudget()) }

// followMesh lowers the budget to what the mesh allows now, or restores it.
func (u *uplink) followMesh(now time.Time) {
	u.budget = u.limit
	if allowed := meshShare * float64(u.mesh.Share()); allowed > 0 && (u.limit == 0 || allowed < u.limit) {
		u.budget = allowed
	}
	u.shaper.SetBudget(now.Sub(u.started), u.frameBudget())
}

// overhear takes every frame from the ground.
func (u *uplink) overhear(now time.Time, frame mavlink.Frame) {
	u.shaper.Overhear(now.Sub(u.started), frame)
}

// observe takes every frame from the autopilot's link, and reports whether it
// answers a request of the companion's.
func (u *uplink) observe(now time.Time, frame mavlink.Frame) (answersUs bool) {
	isPosition := u.tracker.Observe(now, frame)
	if state, known := u.tracker.State(); known && state != u.shared {
		u.stateWaits = u.stateWaits || isPosition || !state.Time.Equal(u.shared.Time)
		u.shared = state
		u.mesh.SetSelf(strategies.Self{
			Sighting: strategies.Sighting{Known: state.Fix, Motion: u.inRealTime(state.Motion), At: u.mesh.Instant(state.Time)},
			Battery:  state.Battery, HasBattery: state.HasBattery,
		})
	}
	return u.requester.Observe(now.Sub(u.started), frame)
}

// system returns the autopilot's system id, or zero.
func (u *uplink) system() mavlink.SystemID { return u.shared.System }

// offer takes a frame for the ground, which goes at the next flush if it may.
func (u *uplink) offer(now time.Time, frame mavlink.Frame) {
	if u.system() == 0 || frame.System() != u.system() {
		u.notOurs++ // a ground station, a radio, or another vehicle that the autopilot relays
		return
	}
	u.shaper.Offer(now.Sub(u.started), frame)
}

// inRealTime returns a motion as the mesh's clock sees it.
func (u *uplink) inRealTime(m motion.State) motion.State {
	if u.speedup == nil {
		return m
	}
	by := u.speedup()
	m.Velocity = motion.Velocity{North: m.Velocity.North * by, East: m.Velocity.East * by, Down: m.Velocity.Down * by}
	m.Turn.Wind = motion.Wind{North: m.Turn.Wind.North * by, East: m.Turn.Wind.East * by}
	return m
}

// tick sends what is due, and returns the frames for the autopilot.
func (u *uplink) tick(now time.Time, links func() report.Links) []mavlink.Frame {
	u.followMesh(now)
	u.flush(now)
	gap, paid := now.Sub(u.links.sent), u.links.owed(now, u.budget*linksShare) == 0
	// With no state to send, the links keep the node online.
	if gap >= maxLinksGap || gap >= minLinksGap && (paid || now.Sub(u.states.sent) > 2*maxStateGap) {
		u.payload = report.AppendLinks(u.payload[:0], links())
		u.send(meshnet.Packet{Class: meshnet.Live, Kind: kindLinks, Lifetime: freshLifetime})
		u.links = account{now, float64(len(u.payload) + packetOverhead)}
	}
	return u.requester.Tick(now.Sub(u.started))
}

func (u *uplink) flush(now time.Time) {
	if u.stateWaits {
		u.sendState(now)
	}
	for at := now.Sub(u.started); ; {
		released, ok := u.shaper.Take(at)
		if !ok {
			return
		}
		u.sendFrame(now, released)
	}
}

var classes = [...]meshnet.Class{
	stream.Urgent: meshnet.Command, stream.Vital: meshnet.Vital, stream.Ordinary: meshnet.Live, stream.Bulk: meshnet.Bulk,
}

func (u *uplink) sendFrame(now time.Time, r stream.Release) {
	frame, p := r.Frame, meshnet.Packet{Class: classes[r.Priority], Confirm: r.Kind == 0, Lifetime: freshLifetime}
	switch {
	case r.Kind != 0:
		p.Kind = kindLinks + meshnet.Kind(r.Kind)
	case r.Priority == stream.Bulk:
		p.Lifetime = bulkLifetime
	case stream.Classify(frame) == stream.Command:
		p.Lifetime -= now.Sub(u.started) - r.Offered
	default:
		p.Lifetime = textLifetime
	}
	u.payload = report.AppendFrame(u.payload[:0], frame)
	u.send(p)
	u.watchers.copies(now, p, func(p meshnet.Packet) {
		p.Payload = report.AppendCopy(u.payload[:0], frame)
		if u.mesh.Send(p) != nil {
			u.unsendable++
		}
	})
}

// sendState sends the latest state if it is vital, or if the budget has paid for the last.
func (u *uplink) sendState(now time.Time) {
	class, owed := meshnet.Live, u.states.owed(now, u.stateBudget())
	if !now.Before(u.vitalAt) {
		// A state that is a little late does not delay the next.
		class, u.vitalAt = meshnet.Vital, now.Add(maxStateGap-min(now.Sub(u.vitalAt), maxStateGap/4))
	} else if owed > 0 || now.Sub(u.states.sent) < minStateGap {
		return
	}
	u.stateWaits = false
	var err error
	if u.payload, err = report.AppendState(u.payload[:0], u.shared, now); err != nil {
		u.unsendable++
		return
	}
	u.send(meshnet.Packet{Class: class, Kind: kindState, Lifetime: freshLifetime})
	size := float64(len(u.payload) + packetOverhead)
	u.states = account{now, min(owed, size) + size}
}

// send sends the last payload.
func (u *uplink) send(p meshnet.Packet) {
	p.Destination, p.Payload = strategies.AnyGateway, u.payload
	if p.Kind != 0 {
		u.periodic++
	}
	if u.mesh.Send(p) != nil {
		u.unsendable++
	}
}
