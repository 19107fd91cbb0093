// Package stream decides what flows between an autopilot and its companion: it
// asks for the streams that the companion needs, sorts frames by how they must
// travel, tells which of them only programs on board asked for, and thins
// telemetry to a budget.
//
// It does no I/O and reads no clock. Times are durations since any fixed start,
// and never go back. Nothing here is safe for concurrent use, except [Classify].
package stream

import "github.com/mavmesh/mavmesh/mavlink"

// A Class says how a frame must travel.
type Class uint8

const (
	// Other is status texts, events, unknown messages and all the rest.
	Other Class = iota
	// Periodic is telemetry of which the next frame replaces the last. It may be thinned.
	Periodic
	// Command is commands, parameters, missions, files and logs, their replies,
	// and the heartbeats of ground stations.
	Command
)

func (c Class) String() string {
	switch c {
	case Periodic:
		return "periodic"
	case Command:
		return "command"
	}
	return "other"
}

// Classify returns the class of a frame.
func Classify(f mavlink.Frame) Class {
	return [...]Class{command: Command, transfer: Command, telemetry: Periodic}[entryOf(f).category]
}

func entryOf(f mavlink.Frame) entry {
	name := f.Name()
	switch {
	case mavlink.IsGroundHeartbeat(f),
		// Autopilots stream these two as questions, but each answer is awaited.
		name == "TIMESYNC" && number(f, "tc1") != 0,
		name == "PING" && number(f, "target_system") != 0:
		return entry{category: command}
	}
	return catalogue()[name]
}
