// Package aboard routes MAVLink on a vehicle: between its autopilot, its apps,
// the ground, and the other vehicles that it may talk to. It does no I/O and
// reads no clock.
package aboard

import (
	"time"

	"github.com/mavmesh/mavmesh/internal/route"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/stream"
	"github.com/mavmesh/mavmesh/strategies"
)

// Lifetime is how long a frame may take from one program to another.
const Lifetime = 2 * time.Second

// A Port is an endpoint, or a group of them.
type Port interface {
	Send(f mavlink.Frame, deadline time.Time, to func(endpoint.Peer) bool)
}

// Config joins a Board to the world. Nothing in it may call the Board.
type Config struct {
	Autopilot, Apps Port
	// Peers are the vehicles that this one exchanges MAVLink with. The autopilot
	// gets the heartbeats and positions of those that are Followed.
	Peers, Followed []strategies.NodeID
	// ToPeer sends a frame to one of the Peers.
	ToPeer func(now time.Time, node strategies.NodeID, f mavlink.Frame, deadline time.Time)
}

// A Board is a vehicle's router. It is not safe for concurrent use.
type Board struct {
	config  Config
	system  mavlink.SystemID // the autopilot's, or zero
	table   route.Table[link]
	repeats route.Repeats[strategies.NodeID]
	peers   []*peer
	// audience knows who asked for what, on a clock that began at started.
	audience stream.Audience
	started  time.Time
	// positionAt is when the peers last got a position.
	positionAt time.Time
	drops      map[string]uint64
}

// A link is one way on or off the board.
type link struct {
	side side
	id   uint32 // an app's endpoint.Peer, or a vehicle's node id
}

type side uint8

const (
	autopilotSide side = iota
	appSide
	groundSide
	peerSide
)

var (
	autopilot = link{side: autopilotSide}
	ground    = link{side: groundSide}
)

// New returns a board that has heard nobody yet.
func New(config Config) *Board {
	return &Board{config: config, peers: peersOf(config), drops: map[string]uint64{
		"command_late": 0, "command_repeated": 0, "command_misdirected": 0, "peer_not_allowed": 0, "kept_aboard": 0,
	}}
}

// SetSystem tells the board its autopilot's system id.
func (b *Board) SetSystem(system mavlink.SystemID) { b.system = system }

// FromAutopilot routes a frame that may have come as early as born, and reports
// whether it is also for the ground.
func (b *Board) FromAutopilot(now, born time.Time, f mavlink.Frame) bool {
	if f.System() == b.system {
		b.share(now, born, f)
	}
	return b.fromAboard(now, born, autopilot, f)
}

// FromApp is like FromAutopilot.
func (b *Board) FromApp(now, born time.Time, in endpoint.Input) bool {
	return b.fromAboard(now, born, link{appSide, uint32(in.From)}, in.Frame)
}

func (b *Board) fromAboard(now, born time.Time, from link, f mavlink.Frame) (forGround bool) {
	deadline, target := born.Add(Lifetime), f.Target()
	if !now.Before(deadline) {
		b.drops["command_late"]++
		return target.System == 0 && stream.Classify(f) == stream.Other // a text keeps
	}
	b.spread(now, from, f, deadline, true)
	if target.System == 0 {
		b.answerPeers(now, f, deadline)
	}
	// What is for nobody known may be for a station that has yet to be heard here.
	unknown := target.System != 0 && !b.toPeers(now, f, deadline) && !b.table.Knows(now, target.System)
	if !unknown && !b.table.Leads(now, ground, target) {
		return false
	}
	if f.System() == b.system && !b.audience.HasGround(b.clock(now), f) {
		b.drops["kept_aboard"]++
		return false
	}
	return true
}

func (b *Board) clock(now time.Time) time.Duration {
	if b.started.IsZero() {
		b.started = now
	}
	return now.Sub(b.started)
}

// FromGround routes a frame that a gateway has vouched for.
func (b *Board) FromGround(now time.Time, gateway strategies.NodeID, f mavlink.Frame, deadline time.Time) {
	switch system := f.Target().System; {
	case !now.Before(deadline):
		b.drops["command_late"]++
	case system != 0 && system != b.system:
		b.drops["command_misdirected"]++
	case b.repeats.Seen(now, gateway, f):
		b.drops["command_repeated"]++
	default:
		b.spread(now, ground, f, deadline, true)
	}
}

// spread writes a frame to the other links aboard that it belongs on.
func (b *Board) spread(now time.Time, from link, f mavlink.Frame, deadline time.Time, toAutopilot bool) {
	b.table.Learn(now, from, f.Sender())
	target := f.Target()
	if b.system != 0 && (target.System == 0 || target.System == b.system) && from != autopilot {
		b.audience.Overhear(b.clock(now), f, from == ground)
	}
	if toAutopilot && from != autopilot && b.table.Leads(now, autopilot, target) {
		b.config.Autopilot.Send(f, deadline, nil)
	}
	b.config.Apps.Send(f, deadline, func(p endpoint.Peer) bool {
		app := link{appSide, uint32(p)}
		return app != from && b.table.Leads(now, app, target)
	})
}

// CountDrops adds what was dropped, by reason.
func (b *Board) CountDrops(drops map[string]uint64) {
	for reason, count := range b.drops {
		drops[reason] += count
	}
}
