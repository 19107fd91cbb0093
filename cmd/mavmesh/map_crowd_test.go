package main

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/performance"
	"github.com/chromedp/chromedp"

	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/strategies"
)

const crowdGateway = 101

// crowdFlight circles on a spiral round the gateway, at about nine neighbours each.
func crowdFlight(id strategies.NodeID, at time.Duration) motion.State {
	home := motion.Position{Lat: 47.4, Lon: 8.5, Alt: 500}
	if id == crowdGateway {
		return motion.State{Position: home}
	}
	sin, cos := math.Sincos(2.4 * float64(id))
	far := 300 * math.Sqrt(float64(id))
	centre := home.Offset(0.8*far*cos, 1.25*far*sin)
	return motion.State{
		Position: centre.Offset(120*cos, 120*sin), Velocity: motion.Velocity{North: -22 * sin, East: 22 * cos},
		Turn: motion.Turn{Centre: centre, Radius: 120, Direction: motion.Clockwise},
	}.Advance(at)
}

func crowdPoints(id strategies.NodeID, from time.Duration, count int) (points []overview.Point) {
	for second := range count {
		p := crowdFlight(id, from+time.Duration(second)*time.Second).Position
		points = append(points, overview.Point{math.Round(p.Lat*1e6) / 1e6, math.Round(p.Lon*1e6) / 1e6})
	}
	return points
}

func crowdOverview(at time.Duration) map[string]any {
	flights := map[strategies.NodeID]motion.State{crowdGateway: crowdFlight(crowdGateway, 0)}
	earlier := []strategies.NodeID{crowdGateway}
	var nodes []overview.Node
	var links []overview.Link
	for id := strategies.NodeID(1); id < crowdGateway; id++ {
		flights[id] = crowdFlight(id, at)
		path := crowdPoints(id, at, 16)
		n := overview.Node{
			Node: id, Role: overview.Vehicle, Reach: overview.Online, Position: &path[0], Path: path, Strategy: "horizon", Route: []strategies.NodeID{},
			State: new(vehicle.State{Fix: true, Motion: flights[id], Mode: "AUTO", Battery: 0.8, HasBattery: true}.Document()),
			Hops:  new(3), Delivery: new(0.99), DelayMillis: new(math.Round(20 + 9*math.Sin(at.Seconds()+float64(id)))), Backlog: new(int(at.Seconds()) % 3),
		}
		for _, other := range earlier {
			if metres := motion.Distance(flights[id].Position, flights[other].Position); metres < 1000 {
				l := overview.Link{A: min(id, other), B: max(id, other), State: "up", Quality: min((1000-metres)/150, 1), Routed: len(n.Route) == 0}
				if left := motion.LinkLifetime(flights[id], flights[other], 1000, time.Minute); left < time.Minute {
					l.BreakSeconds = new(left.Seconds())
				}
				if links = append(links, l); l.Routed {
					n.Route = append(n.Route, other)
				}
			}
		}
		nodes, earlier = append(nodes, n), append(earlier, id)
	}
	nodes = append(nodes, overview.Node{Node: crowdGateway, Role: overview.Gateway, Reach: overview.Online, Position: &crowdPoints(crowdGateway, 0, 1)[0], Route: []strategies.NodeID{}})
	return map[string]any{"time": time.Now(), "fleet": "crowd", "gateway": crowdGateway, "strategy": "horizon", "delivery": 0.99, "load": map[string]any{"level": 0}, "nodes": nodes, "links": links, "warnings": []any{}}
}

// openCrowd shows the page a made-up stream of 100 vehicles.
func openCrowd(t testing.TB) browser {
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServer(http.Dir("../../gateway/internal/livemap/page")))
	mux.HandleFunc("/api/v1/stream", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		send := func(name string, document any) {
			data, _ := json.Marshal(document)
			fmt.Fprintf(w, "event: %s\ndata: %s\n\n", name, data)
			w.(http.Flusher).Flush()
		}
		trails := map[strategies.NodeID][]overview.Point{}
		for id := strategies.NodeID(1); id < crowdGateway; id++ {
			trails[id] = crowdPoints(id, -time.Minute, 60)
		}
		send("hello", map[string]any{"faults": false, "tiles": map[string]string{"url": ""}, "events": []any{}, "samples": []any{}, "trails": trails})
		for started, tick, count := time.Now(), time.Tick(500*time.Millisecond), 0; r.Context().Err() == nil; count++ {
			if send("overview", crowdOverview(time.Since(started))); count%2 == 0 {
				send("sample", map[string]any{"time": time.Now(), "delivery": 0.99})
				send("event", overview.Event{Time: time.Now(), Node: 1, Kind: "statustext", Level: overview.Info, Text: "Reached waypoint"})
			}
			<-tick
		}
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	b := openBrowser(t)
	perform(b, chromedp.Navigate(server.URL))
	b.await("#in-reach", like("^100 of 100$"))
	return b
}

func TestFingersZoomAndFitACrowdThatIsToScale(t *testing.T) {
	b := openCrowd(t)
	// The crowd is 7.5 km wide, and fills most of a map of about 780 pixels.
	fitted := b.await("#scale-text", like("^(500 m|1 km)$"))
	metresPerPixel := map[string]float64{"500 m": 500, "1 km": 1000}[fitted] / perform(b, chromedp.Evaluate[float64](`document.querySelector("#scale-bar").offsetWidth`))
	if metresPerPixel < 7500.0/780 || metresPerPixel > 7500.0/500 {
		t.Errorf("the scale bar has %.1f m to a pixel", metresPerPixel)
	}

	touch := func(kind input.DispatchTouchEventType, xs ...float64) {
		params := input.DispatchTouchEventParams{Type: kind, TouchPoints: []*input.TouchPoint{}}
		for i, x := range xs {
			params.TouchPoints = append(params.TouchPoints, &input.TouchPoint{X: x, Y: 300, ID: new(float64(i))})
		}
		devtools(b, input.DispatchTouchEvent, params)
	}
	touch("touchStart", 330, 370)
	touch("touchMove", 50, 650)
	touch("touchEnd")
	b.await("#scale-text", like("^(50|100) m$"))
	b.await(`#fit[aria-pressed="false"]`, like("Fit"))
	b.click("#fit")
	b.await("#scale-text", like("^(500 m|1 km)$"))
}

// Each iteration is a frame. Panning draws the whole map anew in every one.
func BenchmarkMapOf100(b *testing.B) {
	page := openCrowd(b)
	// Unlike the gaps between frames, the page's own CPU time holds on a busy machine.
	devtools(page, performance.Enable, performance.EnableParams{TimeDomain: "threadTicks"})
	cpuSeconds := func() float64 {
		metrics := devtools(page, performance.GetMetrics, cdp.Empty{}).Metrics
		return metrics[slices.IndexFunc(metrics, func(m *performance.Metric) bool { return m.Name == "TaskDuration" })].Value
	}
	for _, name := range []string{"watching", "panning"} {
		b.Run(name, func(b *testing.B) {
			before := cpuSeconds()
			gaps := perform(page, chromedp.Evaluate[[]float64](fmt.Sprintf(`(async (frames, pan) => {
				const gaps = [];
				for (let last = await new Promise(requestAnimationFrame); gaps.length < frames; ) {
					if (pan) document.querySelector("canvas").dispatchEvent(new KeyboardEvent("keydown", { key: gaps.length & 1 ? "ArrowLeft" : "ArrowRight" }));
					const now = await new Promise(requestAnimationFrame);
					gaps.push(now - last);
					last = now;
				}
				return gaps;
			})(%d, %t)`, b.N, name == "panning"), chromedp.EvalAwaitPromise))
			slices.Sort(gaps)
			b.ReportMetric(1000*(cpuSeconds()-before)/float64(b.N), "cpu-ms")
			b.ReportMetric(gaps[len(gaps)/2], "median-ms")
			b.ReportMetric(gaps[len(gaps)*95/100], "p95-ms")
		})
	}
}
