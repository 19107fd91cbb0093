package main

import (
	"encoding/binary"
	"fmt"
	"image"
	"image/png"
	"io"
	"log"
	"math"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"
	"github.com/chromedp/chromedp"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/motion"
)

const markup = `<img src=x onerror=alert(1)><b>bold</b>`

// writeDiamondLog flies vehicle 1 beside the gateway, and vehicle 4 where it
// needs 2 or 3 as a relay. All circle, and 4 speaks in markup and terminal codes.
func writeDiamondLog(t *testing.T) string {
	const rate, seconds, radius, speed = 4, 600, 30.0, 6.0
	home := motion.Position{Lat: 47.4, Lon: 8.5, Alt: 500}
	var records []byte
	for step := range rate * seconds {
		elapsed := time.Duration(step) * time.Second / rate
		sin, cos := math.Sincos(elapsed.Seconds() * speed / radius)
		for i, centre := range [][2]float64{{0, 0}, {250, 650}, {-250, 650}, {0, 1300}} {
			at := home.Offset(centre[0]+radius*cos, centre[1]+radius*sin)
			messages := []message.Message{
				&common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_ARDUPILOTMEGA, BaseMode: common.MAV_MODE_FLAG_SAFETY_ARMED},
				&common.MessageGpsRawInt{FixType: 3},
				&common.MessageGlobalPositionInt{
					TimeBootMs: uint32(elapsed.Milliseconds()), Lat: int32(at.Lat * 1e7), Lon: int32(at.Lon * 1e7), Alt: 500_000,
					Vx: int16(-100 * speed * sin), Vy: int16(100 * speed * cos),
				},
			}
			if i == 3 && step%(5*rate) == 0 {
				messages = append(messages, &common.MessageStatustext{Text: markup + "\x1b[2J"})
			}
			autopilot := mavlink.Encoder{System: mavlink.SystemID(i + 1), Component: 1}
			for _, m := range messages {
				records = append(binary.BigEndian.AppendUint64(records, uint64(1_800_000_000_000_000+elapsed.Microseconds())), autopilot.Encode(m)...)
			}
		}
	}
	path := filepath.Join(t.TempDir(), "diamond.tlog")
	if err := os.WriteFile(path, records, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// startWiFi stands between the browser and the map, and returns its address and its switch.
func startWiFi(t *testing.T, to string) (address string, setDown func(bool)) {
	target, err := url.Parse(to)
	if err != nil {
		t.Fatal(err)
	}
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	var down atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			panic(http.ErrAbortHandler)
		}
		proxy.ServeHTTP(w, r)
	}))
	setDown = func(isDown bool) {
		if down.Store(isDown); isDown {
			server.CloseClientConnections()
		}
	}
	t.Cleanup(func() {
		setDown(true)
		server.Close()
	})
	return server.URL, setDown
}

func TestAnOperatorWatchesTheMeshHealAndSwapsItsStrategy(t *testing.T) {
	const token = "0123456789abcdef"
	b := openBrowser(t)
	var tile atomic.Value
	tiles := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		tile.Store(r.URL.Path)
		_ = png.Encode(w, image.NewGray(image.Rect(0, 0, 256, 256))) // the browser may have moved on
	}))
	defer tiles.Close()
	t.Setenv("MAVMESH_HTTP_TOKEN", token)
	demo := start(t, "demo", "--replay", writeDiamondLog(t), "--broker=127.0.0.1:0", "--http=127.0.0.1:0", "--tiles", tiles.URL+"/{z}/{x}/{y}")
	address, setWiFiDown := startWiFi(t, demo.find(`The live map is at (\S+)\n`))
	perform(b, chromedp.Navigate(address+"/?token="+token))
	const row, route, position = `tr[data-node="%s"] `, "#facts dd:nth-of-type(1)", "#facts dd:nth-of-type(2)"

	t.Log("vehicles move")
	b.await("#in-reach", like("^4 of 4$"))
	await(t, "tile", func() bool { return like(`^/1[3-7]/\d+/\d+$`)(fmt.Sprint(tile.Load())) })
	b.click(fmt.Sprintf(row+"td", "4"))
	before := b.await(position, like(`^47\.\d+, 8\.\d+, 500 m`))
	picture := func() string {
		return string(perform(b, chromedp.Screenshot("#canvas")))
	}
	drawn := picture()
	b.await(position, func(now string) bool { return now != before && picture() != drawn })

	b.await("#load", like(`^\d+%%$`))
	b.await("#sources", like(`node \d at [\d.]+ k?B/s`))

	t.Log("markup stays text")
	b.await("#events", like("%s", regexp.QuoteMeta(markup)))
	if made := perform(b, chromedp.Evaluate[int](`document.querySelectorAll("main img, ol span *").length`)); made != 0 {
		t.Errorf("a status text made %d elements", made)
	}

	t.Log("a relay fails, and the route changes")
	relay := strings.Fields(b.await(route, like("^4 → [23] → 1000$")))[2]
	spare := map[string]string{"2": "3", "3": "2"}[relay]
	b.click("#detail-close")
	b.click(fmt.Sprintf(row+"button", relay))
	b.await("#warnings", like("Vehicle %s is out of reach", relay))
	b.await(fmt.Sprintf(row, "4"), like(`2 via %s\s+\d+%%\s+\d`, spare))

	t.Log("the terminal says the same")
	var status string
	await(t, "route, loss and text in the status", func() bool {
		status = succeed(t, "status", "--state", demo.find(`status --state (\S+)\n`))
		return like(`(?s)4 > %s > 1000.*NOT SEEN.*%s.*ALARM +Vehicle %s is out of reach`, spare, regexp.QuoteMeta(markup), relay)(status)
	})
	if strings.Contains(status, "\x1b") {
		t.Errorf("a vehicle drives the terminal: %q", status)
	}
	b.click(fmt.Sprintf(row+"button", relay))
	b.await("#events", like("Node %s is back in reach", relay))

	t.Log("the strategy is swapped")
	b.click("#swap-open")
	b.await("#about", like("."))
	perform(b, chromedp.SetValue("#choice", "aodv"))
	// On a starved machine a plugin starts too late and its node refuses, so order again as an operator would.
	var answers string
	allSwapped := func() bool { return strings.Count(b.text("#rows"), "aodv") == 4 }
	for tries := 0; !like(`(?m)^1000\s+✓ Switched\s+aodv`)(answers) || !allSwapped(); tries++ {
		if tries == 8 {
			t.Fatalf("the fleet does not swap:\n%s", b.text("body"))
		}
		b.click("#swap-order")
		b.await("#outcome", like("nodes switched to aodv|stays on"))
		answers = b.text("#answers")
		happensWithin(patience/4, allSwapped)
	}
	if listed := regexp.MustCompile(`(?m)^[1-4]\s+\S`).FindAllString(answers, -1); len(listed) != 4 {
		t.Errorf("the answers are\n%s", answers)
	}
	b.await("#chart text.swap", like("^aodv$"))

	t.Log("the page says when it is stale, and reconnects")
	setWiFiDown(true)
	b.await("#notice", like(`Stale: .* for \d+ s`))
	setWiFiDown(false)
	b.await("#liveness", like("^Live$"))
	if events := b.await("#events", like("swapped")); strings.Count(events, "swapped to aodv") != 1 {
		t.Errorf("after reconnecting, the feed is\n%s", events)
	}
}
