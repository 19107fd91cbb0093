//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/sitl/internal/rig"
	"github.com/mavmesh/mavmesh/strategies"
)

// The fleet is a ladder, with a gateway at the foot of each rail:
//
//	101 ── 1 ── 3 ── 5
//	       │    │    │
//	102 ── 2 ── 4 ── 6
var (
	members = []strategies.NodeID{101, 102, 1, 2, 3, 4, 5, 6}
	rungs   = [][2]strategies.NodeID{{1, 101}, {2, 102}, {2, 1}, {3, 1}, {4, 2}, {4, 3}, {5, 3}, {6, 4}, {6, 5}}
	// survivors are never killed, as a restart would hide a leak.
	survivors = []strategies.NodeID{101, 1, 6}
)

func isGateway(id strategies.NodeID) bool { return id > 100 }

type fleet struct {
	ctx     context.Context
	random  *rand.Rand
	ledger  rig.Ledger
	broker  *rig.Broker
	station *station
	nodes   []*node
	wires   []*wire
	faults  map[string]int
	closers []func()
}

type node struct {
	*rig.Node
	metrics   string
	autopilot *autopilot // nil on a gateway
}

func (f *fleet) start(r *rig.Rig) (err error) {
	if f.broker, err = r.Mosquitto(&f.ledger); err != nil {
		return err
	}
	f.closers = append(f.closers, f.broker.Close)
	if f.station, err = newStation(f.ctx); err != nil {
		return err
	}
	f.closers = append(f.closers, f.station.close)
	listen := map[strategies.NodeID]string{}
	for _, id := range members {
		listen[id] = rig.FreeAddress()
	}
	peers := map[strategies.NodeID][]string{}
	for _, rung := range rungs {
		w, err := newWire([2]string{listen[rung[0]], listen[rung[1]]})
		if err != nil {
			return err
		}
		f.wires, f.closers = append(f.wires, w), append(f.closers, w.close)
		peers[rung[0]] = append(peers[rung[0]], "--peer", w.ends[0].LocalAddr().String())
	}
	for _, id := range members {
		if err := f.startNode(r, id, append(peers[id], "--listen", listen[id])); err != nil {
			return err
		}
	}
	return nil
}

func (f *fleet) startNode(r *rig.Rig, id strategies.NodeID, flags []string) (err error) {
	n, role := &node{metrics: rig.FreeAddress()}, identity.Gateway
	if isGateway(id) {
		flags = append(flags, "--mqtt", f.broker.URL, "--gcs", f.station.dial)
	} else {
		if n.autopilot, err = newAutopilot(f.ctx, id, &f.ledger, f.station); err != nil {
			return err
		}
		f.closers = append(f.closers, n.autopilot.close)
		role, flags = identity.Vehicle, append(flags, "--autopilot", n.autopilot.dial)
	}
	if n.Node, err = r.Node(id, role, append(flags, "--http", n.metrics)...); err != nil {
		return err
	}
	f.nodes = append(f.nodes, n)
	return n.resume()
}

// resume has the autopilot speak once its node hears it.
func (n *node) resume() error {
	err := n.Await("start", func(s companion.Status) bool { return n.autopilot == nil || s.Vehicle != nil })
	if n.autopilot != nil {
		n.autopilot.speak()
	}
	return err
}

func (f *fleet) close() {
	for _, undo := range slices.Backward(f.closers) {
		undo()
	}
}

func (f *fleet) sample(use *gauges) {
	for _, n := range f.nodes {
		if !slices.Contains(survivors, n.ID) {
			continue
		}
		owner, usage := fmt.Sprint("node ", n.ID), n.Usage()
		use.add(owner, resident, float64(usage.ResidentBytes)/1e6)
		use.add(owner, goroutines, n.goroutines())
		use.add(owner, descriptors, float64(usage.Descriptors))
		use.add(owner, disk, kilobytesIn(n.State))
	}
}

// goroutines returns infinity for a node that does not tell, which fails the soak if it lasts.
func (n *node) goroutines() float64 {
	count := math.Inf(1)
	client := http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	if response, err := client.Get("http://" + n.metrics + "/metrics"); err == nil {
		defer response.Body.Close()
		text, _ := io.ReadAll(response.Body)
		_, after, _ := strings.Cut(string(text), "\nmavmesh_goroutines ")
		_, _ = fmt.Sscan(after, &count)
	}
	return count
}

// settle ends the faults, and waits for every record.
func (f *fleet) settle() error {
	for _, w := range f.wires {
		w.cut(0)
	}
	for _, n := range f.nodes {
		if n.autopilot != nil {
			n.autopilot.fallSilent()
		}
	}
	for _, n := range slices.Backward(f.nodes) { // the gateways last
		if err := n.Await("end of the backlog", func(s companion.Status) bool {
			return s.Records.Events+s.Records.Track == 0 && (s.Outbox == nil || s.Outbox.Events+s.Outbox.Track == 0)
		}); err != nil {
			return err
		}
	}
	err := rig.Await(f.ctx, "arrival of every record", func() bool { count := f.ledger.Count(); return count.Missing+count.Awaited == 0 })
	fmt.Printf("records: %+v\n", f.ledger.Count())
	if awaited := f.ledger.Awaited(); len(awaited) > 0 {
		err = fmt.Errorf("these texts, as NODE/RUN/NUMBER, never came: %s", strings.Join(awaited[:min(len(awaited), 100)], " "))
	}
	return errors.Join(err, f.station.judge())
}
