package main

import (
	"encoding/hex"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
)

// commandNumbered is for system 7, and tells its number in its first parameter.
func commandNumbered(number int, left time.Duration) string {
	return fmt.Sprintf(`{"id":"c%d","expires":%q,"command_long":{"target_system":7,"command":31010,"param1":%[1]d}}`, number, time.Now().Add(left).Format(time.RFC3339))
}

// A commander publishes commands for node 7, and sees what comes of them.
type commander struct {
	t         *testing.T
	mqtt      *subscriber
	autopilot *talker
	gateways  int
	// number is that of the latest command that should arrive.
	number int
}

func (c *commander) resultsOf(id string) (results []string) {
	for _, r := range decodeAll[struct{ ID, Result string }](c.t, c.mqtt.all("test/7/command_result")) {
		if r.ID == id {
			results = append(results, r.Result)
		}
	}
	return results
}

// try returns every gateway's result.
func (c *commander) try(id string, retained bool, payload string) []string {
	before := len(c.resultsOf(id))
	c.mqtt.publish("test/7/command", retained, payload)
	await(c.t, "results of "+id, func() bool { return len(c.resultsOf(id)) >= before+c.gateways })
	return c.resultsOf(id)[before:]
}

func (c *commander) refuse(want, id string, retained bool, payload string) {
	c.t.Helper()
	var got []string
	await(c.t, "audit in time", func() bool {
		got = c.try(id, retained, payload)
		return !slices.Contains(got, "unverified")
	})
	if !slices.Contains(got, want) || slices.Contains(got, "sent") {
		c.t.Errorf("%s: %q, want %s", payload, got, want)
	}
}

func (c *commander) arrivals(number int) int {
	return len(c.autopilot.heard(func(f mavlink.Frame) bool {
		m, _ := f.Decode()
		long, ok := m.(*common.MessageCommandLong)
		return ok && long.Command == 31010 && long.Param1 == float32(number)
	}))
}

// deliver tries new commands until one arrives, as a loaded machine may be too late with one.
func (c *commander) deliver() (payload string) {
	await(c.t, "a command at the autopilot", func() bool {
		c.number++
		payload = commandNumbered(c.number, time.Minute)
		c.try(fmt.Sprint("c", c.number), false, payload)
		return happensWithin(2*time.Second, func() bool { return c.arrivals(c.number) > 0 })
	})
	return payload
}

func TestOnlyFreshCommandsFromMQTTReachAVehicleAndOnlyOnce(t *testing.T) {
	for _, broker := range []string{"embedded", "mosquitto"} {
		t.Run(broker, func(t *testing.T) {
			t.Parallel()
			where := "--broker=127.0.0.1:0"
			if broker == "mosquitto" {
				where = "--mqtt=" + startMosquitto(t).url
			}
			fleet, autopilot := newTestFleet(t), newAutopilot(t, 7, 0)
			deaf := fleet.run("gateway", 1000, where)
			url := deaf.status().Broker.URL
			mqtt := subscribe(t, url)
			mqtt.publish("test/7/command", true, commandNumbered(1, time.Minute))
			flags := []string{"--autopilot", autopilot.dial}
			gateways := []testNode{fleet.run("gateway", 1001, "--mqtt", url, "--mqtt-commands"), fleet.run("gateway", 1002, "--mqtt", url, "--mqtt-commands")}
			for _, g := range gateways {
				flags = append(flags, "--peer", g.status().Listen)
				await(t, "commands", func() bool { return g.status().Broker.Commands.Listening })
			}
			fleet.run("node", 7, flags...)
			mqtt.awaitLatest("test/7/state", `"sysid":7`)

			c := &commander{t: t, mqtt: mqtt, autopilot: autopilot, gateways: len(gateways), number: 10}
			sent := c.deliver()
			if got := c.resultsOf("c1"); !slices.Contains(got, "retained") {
				t.Errorf("what was retained before the gateways came: %q", got)
			}
			c.refuse("repeated", fmt.Sprint("c", c.number), false, sent)
			c.refuse("retained", "c2", true, commandNumbered(2, time.Minute))
			c.refuse("expired", "c3", false, commandNumbered(3, -time.Second))
			c.refuse("malformed", "", false, "arm")
			heartbeat := (&mavlink.Encoder{System: 255, Component: 190}).Encode(stationHeartbeat)
			c.refuse("malformed", "beat", false, fmt.Sprintf(`{"id":"beat","expires":%q,"frame":%q}`, time.Now().Add(time.Minute).Format(time.RFC3339), hex.EncodeToString(heartbeat)))
			c.deliver()
			for n := 1; n <= c.number; n++ {
				if count := c.arrivals(n); count > 1 || n < 10 && count > 0 {
					t.Errorf("command %d arrived %d times", n, count)
				}
			}
			if autopilot.count(heartbeat) > 0 || deaf.status().Broker.Commands != nil {
				t.Error("a heartbeat passed, or a gateway takes commands unasked")
			}
		})
	}
}
