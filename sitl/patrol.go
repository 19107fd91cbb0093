package sitl

import (
	"math"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/sitl/internal/autopilot"
)

// airfield is where ArduPilot's own simulator flies.
var airfield = motion.Position{Lat: -35.363261, Lon: 149.165230, Alt: 584}

// The built-in mission has arms that radiate from the gateway. Along each,
// multirotors hold stations as a chain of relays, and planes shuttle between
// loiters beside them, so that their routes keep changing.
const (
	stationsPerArm = 4
	// stationSpacing is in range of the default radio, and twice that is not.
	stationSpacing = 700.0
	planeLane      = 300.0
	goldenAngle    = 2.39996
)

// patrol returns the vehicle with that index. Planes and multirotors alternate.
func patrol(index int) autopilot.Config {
	arm, station := index/(2*stationsPerArm), index/2%stationsPerArm
	sin, cos := math.Sincos(float64(arm) * goldenAngle)
	point := func(stations, aside float64) autopilot.Point {
		along := (float64(station) + stations) * stationSpacing
		return autopilot.Point{North: along*sin + aside*cos, East: along*cos - aside*sin}
	}
	direction := motion.Clockwise
	if station%2 == 1 {
		direction = motion.CounterClockwise
	}

	config := autopilot.Config{System: mavlink.SystemID(index + 1), Seed: uint64(index), Plan: autopilot.Plan{Origin: airfield}}
	var start autopilot.Point
	if index%2 == 0 {
		config.Airframe, start = autopilot.FixedWing, point(0.9, planeLane)
		config.Plan.Legs = []autopilot.Leg{
			autopilot.Circle(point(1.6, planeLane), 120, direction, 35*time.Second),
			autopilot.Circle(point(0.6, planeLane), 120, direction, 35*time.Second),
		}
	} else {
		config.Airframe, start = autopilot.Multirotor, point(1, 40)
		config.Plan.Legs = []autopilot.Leg{autopilot.Circle(point(1, 0), 40, direction, time.Minute), autopilot.Hover(15 * time.Second)}
	}
	config.Start = airfield.Offset(start.North, start.East)
	config.Start.Alt += 60 + 5*float64(index%16) // each on a level of its own, among those near
	return config
}
