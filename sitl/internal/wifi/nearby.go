package wifi

import (
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/mobility"
)

// period is how long a list of nearby stations lasts.
const period = time.Second

// nearby is the layout of known paths. It spares each transmission a look at
// every station, and changes no result.
type nearby struct {
	cursors []mobility.Cursor
	// Beyond outer metres a station does not matter, and within inner its exact
	// distance does not.
	outer, inner float64

	until time.Duration
	balls []mobility.Ball
	lists [][]candidate
	fresh []bool
}

func newNearby(paths []mobility.Path, outer, inner float64) *nearby {
	return &nearby{
		cursors: mobility.Cursors(paths), outer: outer, inner: inner,
		balls: make([]mobility.Ball, len(paths)), lists: make([][]candidate, len(paths)), fresh: make([]bool, len(paths)),
	}
}

func (n *nearby) of(station int, now time.Duration) []candidate {
	if now >= n.until {
		n.until = now + period
		clear(n.fresh)
		for i := range n.balls {
			n.balls[i] = n.cursors[i].Ball(now, n.until)
		}
	}
	if !n.fresh[station] {
		list, own := n.lists[station][:0], n.balls[station]
		for i, ball := range n.balls {
			if i != station && own.MayReach(ball, n.outer) {
				list = append(list, candidate{i, own.AlwaysReaches(ball, n.inner)})
			}
		}
		n.lists[station], n.fresh[station] = list, true
	}
	return n.lists[station]
}

func (n *nearby) distance(a, b int, now time.Duration) float64 {
	return n.cursors[a].At(now).Distance(n.cursors[b].At(now))
}
