package wire

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

// Limits that, with [strategies.MaxBeaconBytes], fit a beacon in one body.
const (
	MaxHeard         = 96
	MaxEchoes        = 32
	MaxFallbackBytes = 64
	MaxMotionBytes   = 48
	// MaxQuality stands for every beacon arriving.
	MaxQuality   = 127
	MaxMotionAge = math.MaxUint16 * time.Millisecond

	// MaxUse stands for all of the time.
	MaxUse = 1000

	maxShare     = 1<<21 - 1
	intervalUnit = 50 * time.Millisecond
)

// A Beacon announces a node to whoever can hear it.
type Beacon struct {
	// Gateway is only a claim, until a handshake bears it out.
	Gateway bool
	// Calling tells that this gateway dials its neighbours in turn, so they should wait.
	Calling bool
	// Urgent tells that a strategy asked for it early, so neighbours' should hear at once.
	Urgent bool
	// Seq counts beacons, so that a receiver can count the missed ones.
	Seq uint16
	// Interval is the longest time until the next one.
	Interval time.Duration

	// Motion is a motion.State in its binary form, or empty, and MotionAge is
	// how long ago it was true.
	Motion    []byte
	MotionAge time.Duration

	Strategy      StrategyTag
	StrategyBytes []byte
	FallbackBytes []byte
	// Mixed says that the fallback's path from here to a gateway crosses nodes
	// that run different strategies, so that no one strategy could find it.
	Mixed bool
	// Bulletin numbers the latest news for the whole fleet that the sender holds.
	Bulletin uint64
	Load     Load

	// Heard lists every node from First to Last that the sender hears. That is
	// all ids, unless the list is too long for one beacon.
	Heard       []Heard
	First, Last strategies.NodeID
	Echoes      []Echo
}

// Load is what a node tells of its air. Its zero value takes no room.
type Load struct {
	// Use is the share of the time for which its data holds the air, and UseAround
	// the same with its neighbours'. Both are out of MaxUse.
	Use, UseAround int
	// Share is the bytes a second that a flow may send through it, or zero for any.
	Share int
}

// An Echo proves to a node that the sender has heard it lately.
type Echo struct {
	Node strategies.NodeID
	// Token is the sum of the Boot and Counter last heard, in 32 bits.
	Token uint32
}

// Heard is one node that a beacon's sender hears.
type Heard struct {
	Node strategies.NodeID
	// Quality is the share of its beacons that arrive, out of MaxQuality.
	Quality uint8
	// Proven tells that the sender needs no more echoes from it.
	Proven bool
}

const (
	beaconMixed    = 0x01
	beaconPartial  = 0x02
	beaconBulletin = 0x04
	beaconGateway  = 0x08
	beaconUrgent   = 0x10
	beaconLoad     = 0x20
	beaconCalling  = 0x40

	heardProven = 0x80
)

func appendBeacon(b []byte, beacon *Beacon) []byte {
	var flags byte
	if beacon.Mixed {
		flags |= beaconMixed
	}
	if beacon.First != 0 || beacon.Last != math.MaxUint16 {
		flags |= beaconPartial
	}
	if beacon.Urgent {
		flags |= beaconUrgent
	}
	if beacon.Gateway {
		flags |= beaconGateway
	}
	if beacon.Bulletin != 0 {
		flags |= beaconBulletin
	}
	if beacon.Calling {
		flags |= beaconCalling
	}
	if beacon.Load != (Load{}) {
		flags |= beaconLoad
	}
	b = be.AppendUint16(append(b, flags), beacon.Seq)
	b = append(b, byte(beacon.Interval/intervalUnit))
	b = appendSized(b, beacon.Motion)
	b = binary.AppendUvarint(b, uint64(beacon.MotionAge.Milliseconds()))
	b = be.AppendUint32(b, uint32(beacon.Strategy))
	b = appendSized(b, beacon.StrategyBytes)
	b = appendSized(b, beacon.FallbackBytes)
	if flags&beaconPartial != 0 {
		b = be.AppendUint16(be.AppendUint16(b, uint16(beacon.First)), uint16(beacon.Last))
	}
	b = append(b, byte(len(beacon.Heard)))
	for _, heard := range beacon.Heard {
		b = append(be.AppendUint16(b, uint16(heard.Node)), heard.Quality)
		if heard.Proven {
			b[len(b)-1] |= heardProven
		}
	}
	b = append(b, byte(len(beacon.Echoes)))
	for _, echo := range beacon.Echoes {
		b = be.AppendUint32(be.AppendUint16(b, uint16(echo.Node)), echo.Token)
	}
	if beacon.Bulletin != 0 {
		b = be.AppendUint64(b, beacon.Bulletin)
	}
	if flags&beaconLoad != 0 {
		b = binary.AppendUvarint(b, uint64(beacon.Load.Use))
		b = binary.AppendUvarint(b, uint64(beacon.Load.UseAround))
		b = binary.AppendUvarint(b, uint64(min(beacon.Load.Share, maxShare)))
	}
	return b
}

func parseBeacon(c *cursor, beacon *Beacon) {
	flags := c.byte()
	beacon.Mixed, beacon.Gateway, beacon.Urgent = flags&beaconMixed != 0, flags&beaconGateway != 0, flags&beaconUrgent != 0
	beacon.Calling = flags&beaconCalling != 0
	beacon.Seq = c.uint16()
	beacon.Interval = time.Duration(c.byte()) * intervalUnit
	beacon.Motion = c.sized(MaxMotionBytes)
	beacon.MotionAge = time.Duration(c.uvarint(int(MaxMotionAge.Milliseconds()))) * time.Millisecond
	beacon.Strategy = StrategyTag(c.uint32())
	beacon.StrategyBytes = c.sized(strategies.MaxBeaconBytes)
	beacon.FallbackBytes = c.sized(MaxFallbackBytes)
	beacon.First, beacon.Last = 0, math.MaxUint16
	if flags&beaconPartial != 0 {
		beacon.First, beacon.Last = strategies.NodeID(c.uint16()), strategies.NodeID(c.uint16())
	}
	beacon.Heard = beacon.Heard[:0]
	for range c.byte() {
		node, quality := strategies.NodeID(c.uint16()), c.byte()
		beacon.Heard = append(beacon.Heard, Heard{Node: node, Quality: quality &^ heardProven, Proven: quality&heardProven != 0})
	}
	beacon.Echoes = beacon.Echoes[:0]
	for range c.byte() {
		beacon.Echoes = append(beacon.Echoes, Echo{Node: strategies.NodeID(c.uint16()), Token: c.uint32()})
	}
	if beacon.Bulletin = 0; flags&beaconBulletin != 0 {
		beacon.Bulletin = uint64(c.uint32())<<32 | uint64(c.uint32())
	}
	if beacon.Load = (Load{}); flags&beaconLoad != 0 {
		beacon.Load = Load{Use: c.uvarint(MaxUse), UseAround: c.uvarint(MaxUse), Share: c.uvarint(maxShare)}
	}
	c.require(beacon.Interval > 0 && len(beacon.Heard) <= MaxHeard && len(beacon.Echoes) <= MaxEchoes)
}
