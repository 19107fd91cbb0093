package scenario

import (
	"cmp"
	"slices"
	"time"
)

// What a gateway sends for a HEARTBEAT and a COMMAND_LONG: the frame, sealed.
const (
	sealBytes      = 30 // about, as its counters grow
	heartbeatBytes = 21 + sealBytes
	commandBytes   = 44 + sealBytes
)

// AllFlows returns the flows, and those of the ground station if there is one.
func (s *Scenario) AllFlows() []Flow {
	if !s.Commands {
		return s.Flows
	}
	return slices.Concat(s.Flows, s.groundFlows())
}

// groundFlows sends every vehicle a heartbeat and a command each second. The
// heartbeats all leave on the whole second, as they are copies of one frame.
//
// A station knows a vehicle only while it hears it. So the flows begin at least
// a second after the vehicle's first flow to a gateway, come from that gateway,
// and stop with its last. A vehicle with no such flow gets them while any runs.
func (s *Scenario) groundFlows() (flows []Flow) {
	whole, uplinks := Flow{From: s.Gateways[0], Start: s.Duration}, map[int]Flow{}
	for _, f := range s.Flows {
		whole.Start, whole.Stop = min(whole.Start, f.Start), max(whole.Stop, f.Stop)
		if !s.IsGateway(f.To) {
			continue
		}
		heard, known := uplinks[f.From]
		if !known || f.Start < heard.Start {
			heard.From, heard.Start = f.To, f.Start
		}
		heard.Stop = max(heard.Stop, f.Stop)
		uplinks[f.From] = heard
	}
	for vehicle := 1; vehicle <= s.Nodes(); vehicle++ {
		if s.IsGateway(vehicle) {
			continue
		}
		heartbeats := cmp.Or(uplinks[vehicle], whole)
		heartbeats.To, heartbeats.Rate, heartbeats.Class, heartbeats.Bytes = vehicle, 1, Vital, heartbeatBytes
		heartbeats.Start = (heartbeats.Start + 2*time.Second - 1).Truncate(time.Second)
		commands := heartbeats
		commands.Class, commands.Bytes = Command, commandBytes
		commands.Start += time.Duration(vehicle%10) * time.Second / 10
		flows = append(flows, heartbeats, commands)
	}
	return slices.DeleteFunc(flows, func(f Flow) bool { return f.Start >= min(f.Stop, s.Duration) })
}
