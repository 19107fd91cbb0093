package horizon

import (
	"math"
	"slices"
)

// The bins of distance are 4% wide. They span an eighth of the stated range to
// eight times it, which falls on the edge of one.
const (
	binRatio   = 1.04
	binsInside = 53
	binCount   = 2 * binsInside
	// binMemory is how many beacons a bin remembers, so that it follows a change.
	binMemory = 200
	// priorBeacons is what the operator's word counts for in each bin.
	priorBeacons = 0.25
	// usableShare of beacons is where a link counts as broken.
	usableShare = 0.5
)

// A reach is what a node has learnt of its radio: the share of beacons that
// arrive at each distance.
type reach struct {
	statedMetres float64
	// load discounts a missed beacon, which on busy air may have collided.
	load float64
	bins [binCount]tally
	// share is the fit to the bins, and usableMetres where it has fallen to half.
	share        [binCount]float64
	usableMetres float64
	pools        []pool
}

type tally struct{ heard, sent float64 }

func (t tally) share() float64 { return t.heard / t.sent }

type pool struct {
	tally
	bins int
}

func newReach(statedMetres float64) *reach {
	r := &reach{statedMetres: statedMetres}
	r.fit()
	return r
}

func (r *reach) bin(metres float64) int {
	bin := math.Floor(math.Log(metres/r.statedMetres)/math.Log(binRatio)) + binsInside
	if !(bin > 0) {
		return 0
	}
	return int(min(bin, binCount-1))
}

func (r *reach) observe(metres float64, heard bool) {
	t := &r.bins[r.bin(metres)]
	if t.sent >= binMemory {
		t.heard, t.sent = t.heard*(1-1.0/binMemory), t.sent*(1-1.0/binMemory)
	}
	if heard {
		t.sent, t.heard = t.sent+1, t.heard+1
	} else {
		t.sent += 1 - r.load
	}
}

// fit pools adjacent bins until the share never rises with distance, which is
// the best such fit by least squares. The stated range fills in what is unseen.
func (r *reach) fit() {
	r.pools = r.pools[:0]
	for i, t := range r.bins {
		if t.sent += priorBeacons; i < binsInside {
			t.heard += priorBeacons
		}
		next := pool{t, 1}
		for n := len(r.pools); n > 0 && r.pools[n-1].share() < next.share(); n-- {
			last := r.pools[n-1]
			next, r.pools = pool{tally{last.heard + next.heard, last.sent + next.sent}, last.bins + next.bins}, r.pools[:n-1]
		}
		r.pools = append(r.pools, next)
	}
	share := r.share[:0]
	for _, p := range r.pools {
		for range p.bins {
			share = append(share, p.share())
		}
	}
	edge := slices.IndexFunc(share, func(s float64) bool { return s < usableShare })
	if edge < 0 {
		edge = binCount
	}
	r.usableMetres = r.statedMetres * math.Pow(binRatio, float64(edge-binsInside))
}

func (r *reach) shareAt(metres float64) float64 { return r.share[r.bin(metres)] }

// untried reports whether nothing is known of a distance well past the stated range.
func (r *reach) untried(metres float64) bool {
	bin := r.bin(metres)
	return bin > binsInside && r.bins[bin].sent == 0
}
