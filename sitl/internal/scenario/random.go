package scenario

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/sitl/internal/mobility"
)

// Drawn returns the scenario with each random flow replaced by a flow for each
// of its packets. They depend only on the seed and the flow's number, so all
// strategies meet the same traffic.
func (s *Scenario) Drawn(seed uint64) *Scenario {
	const stream = 2 << 32 // apart from those of the paths
	drawn := *s
	drawn.Flows = nil
	for i, f := range s.Flows {
		if !f.Random {
			drawn.Flows = append(drawn.Flows, f)
			continue
		}
		random := rand.New(rand.NewPCG(seed, stream+uint64(i)))
		to := 1 + (f.From+random.IntN(s.Nodes()-1))%s.Nodes()
		for at := f.Start; at < min(f.Stop, s.Duration); at += time.Duration(random.ExpFloat64() / f.Rate * float64(time.Second)) {
			size := min(max(int(math.Round(random.ExpFloat64()*float64(f.Bytes))), MinBytes), meshnet.MaxPayload)
			drawn.Flows = append(drawn.Flows, Flow{From: f.From, To: to, Bytes: size, Rate: 1, Start: at, Stop: at + 1, Class: f.Class, Continues: at > f.Start})
		}
	}
	return &drawn
}

// leadIn puts a first leg before a path, from a random place in the StartArea.
func (g Group) leadIn(random *rand.Rand, path mobility.Path) mobility.Path {
	place := func(axis int) float64 { return g.Area[axis]/2 + (random.Float64()-0.5)*g.StartArea[axis] }
	start := mobility.Point{East: place(0), North: place(1), Up: path[0].Up}
	leg := time.Duration(start.Distance(path[0].Point) / g.Speed.Bounds().Draw(random) * float64(time.Second))
	for i := range path {
		path[i].At += leg
	}
	return append(mobility.Path{{Point: start}}, path...)
}
