package report

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

// Load is a [meshnet.Load] as documents show it. Rates are bytes of payload a second.
type Load struct {
	Level float64 `json:"level"`
	// Share is zero unless the channel is full.
	Share int `json:"share_bytes_per_s"`
	// Own is the node's own rate. It is nil if the node is not among its heaviest sources.
	Own *int `json:"own_bytes_per_s,omitempty"`

	// The rest does not travel in reports.
	DelayMillis float64  `json:"delay_ms,omitempty"`
	HoldMillis  float64  `json:"hold_ms,omitempty"`
	Sources     []Source `json:"sources,omitempty"` // heaviest first
}

// A Source is a node, and the rate of its packets.
type Source struct {
	Node strategies.NodeID `json:"node"`
	Rate int               `json:"bytes_per_s"`
}

// Full reports whether the channel is full.
func (l Load) Full() bool { return l.Share > 0 }

func describeLoad(load meshnet.Load, self strategies.NodeID) *Load {
	l := &Load{
		Level: math.Round(load.Level*100) / 100, Share: load.Share,
		DelayMillis: math.Round(load.Delay.Seconds() * 1000), HoldMillis: math.Round(load.Hold.Seconds() * 1000),
	}
	for _, source := range load.Sources {
		l.Sources = append(l.Sources, Source{source.Node, source.BytesPerSecond})
		if source.Node == self {
			l.Own = new(source.BytesPerSecond)
		}
	}
	return l
}

// appendLoad appends the level in per cent, the share, and one more than the
// node's own rate or else zero. The last two are varints.
func appendLoad(b []byte, l Load) []byte {
	own := 0
	if l.Own != nil {
		own = *l.Own + 1
	}
	b = append(b, uint8(saturated(l.Level*100)))
	return binary.AppendUvarint(binary.AppendUvarint(b, uint64(l.Share)), uint64(own))
}

func parseLoad(r *bytes.Buffer) (*Load, error) {
	level, levelErr := r.ReadByte()
	share, shareErr := binary.ReadUvarint(r)
	own, ownErr := binary.ReadUvarint(r)
	l := &Load{Level: float64(min(level, 100)) / 100, Share: int(min(share, math.MaxInt32))}
	if own > 0 {
		l.Own = new(int(min(own, math.MaxInt32)) - 1)
	}
	return l, errors.Join(levelErr, shareErr, ownErr)
}
