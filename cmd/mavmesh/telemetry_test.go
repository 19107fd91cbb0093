package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink/tlog"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
)

// planeLog is half a minute of real ArduPlane.
const planeLog = "../../mavlink/testdata/plane.tlog"

// play feeds the log at six times its pace, and returns its positions in order.
func (c *chain) play(t *testing.T) (positions []common.MessageGlobalPositionInt) {
	log, err := tlog.Open(planeLog)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	var first time.Time
	for started := time.Now(); ; {
		record, err := log.Next()
		if errors.Is(err, io.EOF) {
			return positions
		} else if err != nil {
			t.Fatal(err)
		}
		if first.IsZero() {
			first = record.Time
		}
		time.Sleep(record.Time.Sub(first)/6 - time.Since(started))
		c.write(t, record.Frame)
		if m, _ := record.Frame.Decode(); m != nil {
			if position, ok := m.(*common.MessageGlobalPositionInt); ok {
				positions = append(positions, *position)
			}
		}
	}
}

func TestARealLogCrossesThreeHopsToTheBroker(t *testing.T) {
	for _, test := range []struct{ broker, strategy string }{{"embedded", "horizon"}, {"embedded", "aodv"}, {"mosquitto", "horizon"}} {
		t.Run(test.broker+"/"+test.strategy, func(t *testing.T) {
			t.Parallel()
			url := ""
			if test.broker == "mosquitto" {
				url = startMosquitto(t).url
			}
			c := startChain(t, url, "--strategy", test.strategy)
			positions := c.play(t)
			c.mqtt.awaitLatest("test/4/state", fmt.Sprintf(`"boot_ms":%d,`, positions[len(positions)-1].TimeBootMs))
			checkPositions(t, c.mqtt, positions)

			late := subscribe(t, c.broker)
			late.awaitLatest("test/4/state", `"hops":3`)
			late.awaitLatest("test/3/links", fmt.Sprintf(`"strategy":%q`, test.strategy))
			for id := range c.nodes {
				late.awaitLatest(fmt.Sprintf("test/%d/online", id), "true")
			}
			if url != "" { // the embedded broker would die with its gateway
				c.nodes[1].signal(os.Kill)
				late.awaitLatest("test/1/online", "false")
			}
		})
	}
}

func checkPositions(t *testing.T, mqtt *subscriber, positions []common.MessageGlobalPositionInt) {
	logged := map[int64]common.MessageGlobalPositionInt{}
	for _, p := range positions {
		logged[int64(p.TimeBootMs)] = p
	}
	var fixed int
	var previous vehicle.Document
	for _, state := range decodeAll[vehicle.Document](t, mqtt.all("test/4/state")) {
		if !state.Fix {
			continue
		}
		want := logged[*state.BootMS]
		if math.Round(*state.Lat*1e7) != float64(want.Lat) || math.Round(*state.Lon*1e7) != float64(want.Lon) ||
			math.Round(*state.Alt*1e3) != float64(want.Alt) || math.Round(*state.North*100) != float64(want.Vx) || state.Node != 4 || *state.Hops != 3 {
			t.Errorf("at %d ms: %v, %v, %v m from node %d, want %+v", *state.BootMS, *state.Lat, *state.Lon, *state.Alt, state.Node, want)
		}
		if fixed++; fixed > 1 && (*state.BootMS < *previous.BootMS || state.Time.Before(previous.Time)) {
			t.Errorf("the state stepped back to %d ms", *state.BootMS)
		}
		previous = state
	}

	messages := decodeAll[map[string]any](t, mqtt.all("test/4/msg/GLOBAL_POSITION_INT"))
	for _, m := range messages {
		if want := logged[int64(m["time_boot_ms"].(float64))]; m["lat"] != float64(want.Lat) || m["relative_alt"] != float64(want.RelativeAlt) {
			t.Errorf("got %v, want %+v", m, want)
		}
	}
	if fixed < 10 || len(messages) < 10 {
		t.Errorf("only %d states and %d messages came of %d positions", fixed, len(messages), len(positions))
	}
}
