package main

import (
	"testing"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
)

func TestAnAppSharesItsAutopilotAndCommandsOnlyWhereAllowed(t *testing.T) {
	t.Parallel()
	fleet, station := newTestFleet(t), newTalker(t, "tcp", 255, 190).repeat(stationHeartbeat)
	own, willing, unwilling := newAutopilot(t, 2, 0), newAutopilot(t, 3, 0), newAutopilot(t, 4, 0)
	app := newTalker(t, "udp", 2, 195).repeat(&common.MessageHeartbeat{Type: common.MAV_TYPE_ONBOARD_CONTROLLER, Autopilot: common.MAV_AUTOPILOT_INVALID})
	hub := fleet.run("gateway", 1, "--broker=127.0.0.1:0", "--gcs", station.dial).status().Listen
	fleet.run("node", 20, "--peer", hub, "--autopilot", own.dial, "--app", app.dial, "--app-peer", "30,40")
	fleet.run("node", 30, "--peer", hub, "--autopilot", willing.dial, "--app-peer", "20")
	refuser := fleet.run("node", 40, "--peer", hub, "--autopilot", unwilling.dial)

	app.awaitFrom(2)
	app.reach(own, app.commands(2))
	app.reach(station, app.commands(255))
	app.reach(willing, app.commands(3))
	willing.reach(app, func() mavlink.Frame {
		return willing.encode(&common.MessageCommandAck{TargetSystem: 2, TargetComponent: 195})
	})
	await(t, "refusal", func() bool {
		app.link.Write(app.commands(4)())
		return refuser.status().Drops["peer_not_allowed"] > 0
	})
	if n := len(unwilling.heard(from(2))) + len(own.heard(from(3))) + len(app.heard(from(4))); n > 0 {
		t.Errorf("%d frames passed between vehicles unasked", n)
	}
}
