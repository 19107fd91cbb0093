package main

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
)

// A ladder is a gateway and a vehicle three hops apart, with a choice of two
// relays at each step: 1 - {2, 3} - {4, 5} - 6.
type ladder struct {
	t     *testing.T
	nodes map[int]testNode
	links map[int][]*lossyLink // by the node at either end
}

func startLadder(t *testing.T, loss float64, gcs, autopilot string) *ladder {
	l, fleet := &ladder{t, map[int]testNode{}, map[int][]*lossyLink{}}, newTestFleet(t)
	l.nodes[1] = fleet.run("gateway", 1, "--broker", "127.0.0.1:0", "--gcs", gcs)
	for i, peers := range [][]int{{1}, {1}, {2, 3}, {2, 3}, {4, 5}} {
		id := i + 2
		var args []string
		for _, peer := range peers {
			link := newLossyLink(t, l.nodes[peer].status().Listen, loss, uint64(10*id+peer))
			l.links[id], l.links[peer] = append(l.links[id], link), append(l.links[peer], link)
			args = append(args, "--peer", link.address)
		}
		if id == 6 {
			args = append(args, "--autopilot", autopilot)
		}
		l.nodes[id] = fleet.run("node", id, args...)
	}
	await(t, "route of three hops", func() bool { route := l.nodes[6].status().Route; return route != nil && route.Hops == 3 })
	return l
}

func (l *ladder) carried(id int) (bytes int64) {
	for _, link := range l.links[id] {
		bytes += link.carried.Load()
	}
	return bytes
}

// killer returns what kills whichever of two relays has carried more from now on.
func (l *ladder) killer(a, b int) func() {
	lead := l.carried(a) - l.carried(b)
	return func() {
		busier := a
		if l.carried(a)-l.carried(b) < lead {
			busier = b
		}
		l.nodes[busier].signal(os.Kill)
		l.nodes[busier].wait()
		delete(l.nodes, busier)
	}
}

// Times and retries are logged and not judged, as they depend on the machine's load.
func TestAGroundStationWorksOverThreeLossyHopsWhileRelaysDie(t *testing.T) {
	t.Parallel()
	const system, passphrase = 7, "sign every frame"
	station, vehicle := startScript(t, "station.js", passphrase), startScript(t, "vehicle.js", passphrase)
	random := rand.NewChaCha8([32]byte{})
	noise := func(size int) []byte {
		b := make([]byte, size)
		_, _ = random.Read(b) // it never fails
		return b
	}
	parameters, file := map[string]float64{}, noise(4000)
	for i := range 1000 {
		parameters[fmt.Sprintf("PARAMETER_%06d", i)] = float64(i) / 8
	}
	call[any](vehicle, "load", request{"parameters": parameters, "file": file})
	l := startLadder(t, 0.1, station.endpoint, vehicle.endpoint)
	call[any](station, "hear", request{"system": system, "name": "HEARTBEAT"})

	station.halfway = l.killer(4, 5)
	if got := timed[map[string]float64](station, "parameters", request{"system": system}); !maps.Equal(got, parameters) {
		t.Errorf("the %d parameters that came are not the vehicle's", len(got))
	}
	station.halfway = l.killer(2, 3)
	mission := survey(200)
	timed[any](station, "upload", request{"system": system, "items": mission})
	if got := timed[[]missionItem](station, "download", request{"system": system}); !slices.Equal(got, mission) {
		t.Errorf("the mission reads back as %v", got)
	}
	if len(l.nodes) != 4 {
		t.Errorf("%d relays died, want 2", 6-len(l.nodes))
	}
	if got := timed[[]byte](station, "file", request{"system": system, "path": "log.bin"}); !bytes.Equal(got, file) {
		t.Errorf("the %d bytes that came are not the file", len(got))
	}
	checkCorrections(t, station, vehicle, noise)

	for name, end := range map[string]*script{"station": station, "vehicle": vehicle} {
		if c := end.counts(); c.Altered > 0 || c.Repeated > 0 {
			t.Errorf("of the %s's %d frames, %d were altered and %d repeated", name, c.Frames, c.Altered, c.Repeated)
		}
	}
}

// checkCorrections allows for a few losses: nothing repeats a correction, and a
// stalled machine makes it late.
func checkCorrections(t *testing.T, station, vehicle *script, noise func(int) []byte) {
	sent := make([][]byte, 30)
	for i := range sent {
		sent[i] = noise(180 - 5*i)
	}
	call[any](station, "corrections", request{"pieces": sent})
	call[any](station, "file", request{"system": 7, "path": "log.bin"}) // it follows them through the same queues
	missing := slices.Clone(sent)
	for _, piece := range call[[][]byte](vehicle, "corrections", request{}) {
		i := slices.IndexFunc(missing, func(b []byte) bool { return bytes.Equal(b, piece) })
		if i < 0 {
			t.Fatalf("a correction came changed or twice: %x", piece)
		}
		missing = slices.Delete(missing, i, i+1)
	}
	if t.Logf("corrections: %d of %d", len(sent)-len(missing), len(sent)); len(missing) > len(sent)/3 {
		t.Error("too many were lost")
	}
}
