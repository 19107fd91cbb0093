package sim

import (
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
)

func TestOneNodeReachesEightyOthersWithoutABeaconStorm(t *testing.T) {
	t.Parallel()
	const width, nodes, seconds = 9, 81, 16
	s := &scenario.Scenario{Duration: seconds * time.Second, Radio: scenario.Radio{Range: 150, AssumedRange: 150}, Energy: scenario.DefaultEnergy()}
	for i := range nodes {
		s.Mobility = append(s.Mobility, scenario.Group{Model: scenario.Fixed, At: []float64{float64(i % width * 100), float64(i / width * 100), 50}})
		if i > 0 {
			start := 3*time.Second + time.Duration(i)*time.Second/nodes
			s.Flows = append(s.Flows, scenario.Flow{From: 1, To: i + 1, Bytes: 64, Rate: 1, Start: start, Stop: s.Duration - time.Second})
		}
	}
	r := run(t, s, "horizon", 1)
	if perSecond := float64(r.Beacons) / nodes / seconds; r.Delivery1s < 0.98 || perSecond > 4 {
		t.Errorf("%.3f within 1 s, with %.1f beacons a second from each node", r.Delivery1s, perSecond)
	}
}
