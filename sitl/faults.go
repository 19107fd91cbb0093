package sitl

import (
	"fmt"

	"github.com/mavmesh/mavmesh/sitl/internal/radio"
	"github.com/mavmesh/mavmesh/strategies"
)

// faults lets the map fail and restore a vehicle's radio. The vehicle flies on,
// and keeps its records.
type faults struct{ swarm *Swarm }

func (f faults) Fail(node strategies.NodeID, failed bool) error {
	station := f.station(node)
	if station == nil {
		return fmt.Errorf("node %d is no vehicle of this swarm; give one from the table", node)
	}
	station.SetOff(failed)
	return nil
}

func (f faults) Failed(node strategies.NodeID) bool {
	station := f.station(node)
	return station != nil && station.Off()
}

func (f faults) station(node strategies.NodeID) *radio.Station {
	for _, v := range f.swarm.vehicles {
		if v.flight.node == node {
			return v.station
		}
	}
	return nil
}
