// Package sitl flies a swarm on one machine, in three ways:
//
//   - A [Swarm] is real companions, QUIC links and plugin processes, with
//     autopilots and a gateway, over a radio in memory that follows the vehicles.
//   - A [Simulation] runs a scenario in virtual time, on the same forwarding core.
//   - A [Rehearsal] runs that scenario on real companions, to check the simulator.
//
// It serves the mavmesh command, and is not an API for other programs.
package sitl
