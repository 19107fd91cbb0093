package sitl

import (
	"fmt"
	"slices"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/sitl/internal/attach"
	"github.com/mavmesh/mavmesh/sitl/internal/autopilot"
	"github.com/mavmesh/mavmesh/strategies"
)

// A mission is where the gateway stands, and who flies.
type mission struct {
	base    motion.Position
	flights []flight
}

type flight struct {
	node strategies.NodeID
	// A flight has an autopilot of ours, or a remote one.
	autopilot autopilot.Source
	remote    *attach.Autopilot
	start     motion.Position
	// ended is nil for a flight with no end.
	ended func() bool
}

func (s *Swarm) mission() (mission, error) {
	config := s.config
	if config.Attached != nil {
		return s.attachedMission(*config.Attached)
	}
	if config.Replay != "" {
		return replayMission(config.Replay)
	}
	if config.Vehicles < 1 || config.Vehicles > maxVehicles {
		return mission{}, fmt.Errorf("--vehicles cannot be %d; give 1 to %d", config.Vehicles, maxVehicles)
	}
	m := mission{base: airfield}
	for i := range config.Vehicles {
		design := patrol(i)
		source, err := autopilot.New(design)
		if err != nil {
			return mission{}, err
		}
		m.flights = append(m.flights, flight{node: strategies.NodeID(design.System), autopilot: source, start: design.Start})
	}
	return m, nil
}

// replayMission puts the gateway where the first located vehicle starts.
func replayMission(path string) (mission, error) {
	replayed, err := autopilot.Replay(path)
	if err != nil {
		return mission{}, err
	}
	if len(replayed) > maxVehicles {
		return mission{}, fmt.Errorf("%s holds %d vehicles; replay a log of up to %d", path, len(replayed), maxVehicles)
	}
	m := mission{base: airfield}
	if i := slices.IndexFunc(replayed, func(r autopilot.Replayed) bool { return r.Located }); i >= 0 {
		m.base = replayed[i].First
	}
	for _, r := range replayed {
		f := flight{node: strategies.NodeID(r.System), autopilot: r, start: m.base, ended: r.Ended}
		if r.Located {
			f.start = r.First
		}
		m.flights = append(m.flights, f)
	}
	return m, nil
}
