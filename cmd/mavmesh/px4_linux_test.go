package main

import (
	"fmt"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
)

// withOwnTmp runs instance $2 of the build in $1. PX4 keeps locks and sockets in
// /tmp, by which it would find any other PX4 on the machine.
const withOwnTmp = `mount --bind "$1" /mnt && mount -t tmpfs none /tmp && exec /mnt/bin/px4 -d -i "$2" -w /tmp/work /mnt/etc`

func TestRealPX4(t *testing.T) {
	binary := firmware(t, "MAVMESH_TEST_PX4")
	if binary == "" {
		return
	}
	var ports []string
	for i := range 2 {
		// Two quadrotors in PX4's own physics, which return after 5 s without a ground station.
		// The gyro calibrator is off: on arming it sets its timer anew while that is being
		// fired, which can corrupt PX4's list of timers and stop the simulated sensors.
		boot(t, "PX4_SIM_MODEL=sihsim_quadx", "PX4_PARAM_NAV_DLL_ACT=2", "PX4_PARAM_COM_DL_LOSS_T=5", "PX4_PARAM_COM_FAIL_ACT_T=0",
			"PX4_PARAM_IMU_GYRO_CAL_EN=0",
			"unshare", "--mount", "sh", "-c", withOwnTmp, "sh", filepath.Dir(filepath.Dir(binary)), strconv.Itoa(i))
		ports = append(ports, fmt.Sprint("udpin:127.0.0.1:", 14540+i))
	}
	attachSITL(t, "--px4", len(ports))
	s := startSquadron(t, ports...)

	const auto, takeOff, radius, speed = 4, 2, 20, 5
	const orbit common.MAV_CMD = 34
	s.each(func(system int) {
		s.insist(system, common.MAV_CMD_DO_SET_MODE, 1, auto, takeOff)
		s.insist(system, common.MAV_CMD_COMPONENT_ARM_DISARM, 1, 0)
		s.awaitState(system, `"armed":true`)
	})
	centres := map[int]motion.Position{}
	s.each(func(system int) {
		var state vehicle.Document
		await(t, "end of the take-off", func() bool { state = s.state(system); return state.Fix && *state.Mode == "LOITER" })
		centres[system] = motion.Position{Lat: *state.Lat, Lon: *state.Lon}
		s.insist(system, orbit, radius, speed, 0) // about where it is
		s.awaitState(system, `"mode":"ORBIT"`)
	})
	s.each(func(system int) { s.awaitTurn(system, centres[system], radius) })
	s.checkFailsafe(5 * time.Second)
}
