package gradient

import (
	"encoding/binary"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

// A beacon is its version, the number of adverts, those, and then wants. An epoch
// may follow, which is too short for older nodes to take for a want.
const (
	beaconVersion = 1
	advertBytes   = 8
	wantBytes     = 3
	epochBytes    = 2
	gatewayFlag   = 0x80

	// A beacon names the cheapest gateways. Further vehicles and wants go in supplements.
	maxGateways = 4
	maxVehicles = 48
	maxWants    = 24
)

// An origin is one run of a destination. A restarted node is a new origin, so
// its sequence numbers need no memory.
type origin struct {
	node    strategies.NodeID
	epoch   uint16
	gateway bool
}

// key packs an origin, since maps are far quicker with a plain number.
func (o origin) key() uint64 {
	key := uint64(o.node)<<16 | uint64(o.epoch)
	if o.gateway {
		key |= 1 << 32
	}
	return key
}

// A cost is a path's length in sixteenths of a perfect hop.
type cost uint16

const (
	perfectHop  cost = 16
	unreachable cost = 0xFFFF
)

func (c cost) plus(other cost) cost {
	return cost(min(uint32(c)+uint32(other), uint32(unreachable)))
}

// A distance orders nodes along every path to an origin.
type distance struct {
	seq  uint8
	cost cost
}

// nearer is the feasibility condition: newer news, or as new and cheaper.
func (d distance) nearer(other distance) bool {
	ahead := int8(d.seq - other.seq)
	return ahead > 0 || ahead == 0 && d.cost < other.cost
}

// An advert is a node's offer of a path to an origin.
type advert struct {
	origin   origin
	distance distance
	hops     uint8
}

// A want asks a vehicle to become an origin.
type want struct {
	node strategies.NodeID
	left time.Duration
}

// A beacon is what one node says to its neighbours. A supplement has the same form.
type beacon struct {
	adverts []advert
	wants   []want
	// epoch names the run of a sender that has adverts in supplements.
	epoch    uint16
	hasEpoch bool
}

var be = binary.BigEndian

func (m *beacon) append(b []byte) []byte {
	b = append(b, beaconVersion, byte(len(m.adverts)))
	for _, a := range m.adverts {
		b = be.AppendUint16(be.AppendUint16(b, uint16(a.origin.node)), a.origin.epoch)
		b = append(be.AppendUint16(b, uint16(a.distance.cost)), a.distance.seq, a.hops)
		if a.origin.gateway {
			b[len(b)-1] |= gatewayFlag
		}
	}
	for _, w := range m.wants {
		b = append(be.AppendUint16(b, uint16(w.node)), byte(w.left/time.Second))
	}
	if m.hasEpoch {
		b = be.AppendUint16(b, m.epoch)
	}
	return b
}

func (m *beacon) clear() { *m = beacon{adverts: m.adverts[:0], wants: m.wants[:0]} }

// parse leaves m empty if b is malformed.
func (m *beacon) parse(b []byte) {
	if m.clear(); len(b) < 2 || b[0] != beaconVersion || len(b) < 2+int(b[1])*advertBytes {
		return
	}
	count := b[1]
	for b = b[2:]; count > 0; count, b = count-1, b[advertBytes:] {
		m.adverts = append(m.adverts, advert{
			origin:   origin{node: strategies.NodeID(be.Uint16(b)), epoch: be.Uint16(b[2:]), gateway: b[7]&gatewayFlag != 0},
			distance: distance{cost: cost(be.Uint16(b[4:])), seq: b[6]},
			hops:     b[7] &^ gatewayFlag,
		})
	}
	for ; len(b) >= wantBytes; b = b[wantBytes:] {
		m.wants = append(m.wants, want{node: strategies.NodeID(be.Uint16(b)), left: time.Duration(b[2]) * time.Second})
	}
	if len(b) == epochBytes {
		m.epoch, m.hasEpoch = be.Uint16(b), true
	}
}
