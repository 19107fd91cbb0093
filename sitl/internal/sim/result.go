package sim

import (
	"maps"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/traffic"
)

// A Summary is what a run in real time can tell as well.
type Summary struct {
	Scenario string `json:"scenario"`
	Strategy string `json:"strategy"`
	Seed     uint64 `json:"seed"`
	traffic.Score
	// Drops counts by reason, over all nodes, and leaves out what never happened.
	// It counts copies, strategies' messages and frames too, not just lost packets.
	Drops map[string]uint64 `json:"drops"`
}

// AddDrops adds one node's drops.
func (s *Summary) AddDrops(drops map[string]uint64) {
	if s.Drops == nil {
		s.Drops = map[string]uint64{}
	}
	for reason, count := range drops {
		s.Drops[reason] += count
	}
	maps.DeleteFunc(s.Drops, func(_ string, count uint64) bool { return count == 0 })
}

// A Result is one line of `mavmesh sim --json`.
type Result struct {
	Summary
	Point
	AirByKind AirBytes `json:"air_bytes_by_kind"`
	// ControlPackets and ControlBytes are strategies' messages and their
	// payloads, once for each hop or broadcast.
	ControlPackets int64 `json:"control_packets"`
	ControlBytes   int64 `json:"control_bytes"`
	Beacons        int64 `json:"beacons"`
	// ControlRate is ControlPackets for each second of the run.
	ControlRate float64 `json:"control_per_s"`
	// Queued counts the packets that nodes still held at the end.
	Queued int `json:"queued_at_end"`

	// LinkLifetime is the mean time from sending a packet to a next hop until
	// that leaves the range or the run ends. It is nil if all were broadcast.
	LinkLifetime *float64 `json:"link_lifetime_s"`
	// NetworkLifetime is when the first battery ran out, or nil if none did.
	NetworkLifetime *float64 `json:"network_lifetime_s"`
	EmptyNodes      int      `json:"empty_nodes"`
	// Energy is what all radios drew together.
	Energy float64 `json:"energy_j"`
}

// AirBytes divides the bytes on the air by their cause, headers included.
type AirBytes struct {
	Data    int64 `json:"data"`
	Control int64 `json:"control"`
	Beacon  int64 `json:"beacon"`
	// Confirmation is the mesh's own confirmations and tests of links.
	Confirmation int64 `json:"confirmation"`
	QUICAck      int64 `json:"quic_ack"`
	QUICPing     int64 `json:"quic_ping"`
	Handshake    int64 `json:"handshake"`
	MACAck       int64 `json:"mac_ack"`
	Retry        int64 `json:"retry"`
}

func (a AirBytes) total() int64 {
	return a.Data + a.Control + a.Beacon + a.Confirmation + a.QUICAck + a.QUICPing + a.Handshake + a.MACAck + a.Retry
}

func (w *world) result(job Job, bestDelays []time.Duration) Result {
	m, radio := &w.meter, w.medium.Counters
	m.air.MACAck, m.air.Retry = radio.AckBytes, radio.RetryBytes
	r := Result{
		Summary: Summary{
			Scenario: job.Scenario.Name, Strategy: job.Strategy.Name, Seed: job.Seed,
			Score: w.ledger.Score(bestDelays, traffic.Air{SentBytes: m.sentBytes, AirBytes: m.air.total()}),
		},
		AirByKind: m.air, ControlPackets: m.controlPackets, ControlBytes: m.controlBytes, Beacons: m.beacons,
		Point: job.Point, ControlRate: traffic.Round(float64(m.controlPackets) / job.Scenario.Duration.Seconds()),
	}
	r.AddDrops(radio.Drops())
	r.AddDrops(map[string]uint64{"battery_empty": m.unpowered})
	if l := &m.lifetimes; l.uses > 0 {
		r.LinkLifetime = new(traffic.Round(l.seconds / float64(l.uses)))
	}
	for _, n := range w.nodes {
		n.drain()
		status := n.core.Status(n.now())
		r.AddDrops(status.Drops)
		r.Queued += status.Queued
		r.Energy += n.battery.used
		if n.state != empty {
			continue
		}
		r.EmptyNodes++
		if at := traffic.Round(n.battery.emptyAt.Seconds()); r.NetworkLifetime == nil || at < *r.NetworkLifetime {
			r.NetworkLifetime = &at
		}
	}
	r.Energy = traffic.Round(r.Energy)
	return r
}
