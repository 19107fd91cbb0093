package report

import (
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
)

// AgeError bounds how much later than a newer packet an older one can seem to be
// sent. It ends the wait of a restarted source whose new numbers fall just behind.
const AgeError = time.Second

const maxKinds = 1024

// A Mark is a packet's place among those of its source. The zero value is before all.
type Mark struct {
	Seq  meshnet.Seq
	Sent time.Time
}

// MarkOf returns a packet's place.
func MarkOf(d meshnet.Delivery) Mark { return Mark{d.Seq, d.Sent} }

// Advance moves on to a packet, unless a newer one came first, as happens when a route changes.
func (m *Mark) Advance(d meshnet.Delivery) bool {
	if d.Seq.Before(m.Seq) && d.Sent.Sub(m.Sent) < AgeError {
		return false
	}
	*m = MarkOf(d)
	return true
}

// Newest knows one source's newest packet of each kind. The zero value is ready for use.
type Newest struct{ marks map[meshnet.Kind]Mark }

// Overtaken notes a packet, and reports whether a newer one of its kind came first.
func (n *Newest) Overtaken(d meshnet.Delivery) bool {
	if d.Kind == 0 {
		return false
	}
	newest, known := n.marks[d.Kind]
	if !newest.Advance(d) {
		return true
	}
	if n.marks == nil {
		n.marks = map[meshnet.Kind]Mark{}
	}
	if known || len(n.marks) < maxKinds {
		n.marks[d.Kind] = newest
	}
	return false
}
