package main

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet/discovery"
)

const onMesh0 = "--interface=mesh0"

// fly starts a vehicle whose autopilot reports five times a second.
func (l *lab) fly(host int, args ...string) testNode {
	const address = "127.0.0.1:14540"
	n := l.run(host, append(args, "--autopilot", "udpin:"+address)...)
	conn, err := l.dial(host, "udp", address)
	if err != nil {
		l.t.Fatal(err)
	}
	go func() {
		defer conn.Close()
		autopilot, started := mavlink.Encoder{System: mavlink.SystemID(host), Component: 1}, time.Now()
		for tick := time.Tick(200 * time.Millisecond); l.t.Context().Err() == nil; <-tick {
			_, _ = conn.Write(autopilot.Encode(&common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_PX4}))
			_, _ = conn.Write(autopilot.Encode(&common.MessageGlobalPositionInt{TimeBootMs: uint32(time.Since(started).Milliseconds()), Lat: 473977000, Lon: 85456000}))
		}
	}()
	return n
}

// awaitHops waits for four new states of a vehicle in a row that have crossed so many links.
func awaitHops(s *subscriber, node, hops int) {
	s.t.Helper()
	topic, started := fmt.Sprintf("test/%d/state", node), time.Now()
	old := len(s.all(topic))
	await(s.t, fmt.Sprintf("state of node %d over %d hops", node, hops), func() bool {
		states := decodeAll[struct{ Hops int }](s.t, s.all(topic)[old:])
		return len(states) >= 4 && !slices.ContainsFunc(states[len(states)-4:], func(state struct{ Hops int }) bool { return state.Hops != hops })
	})
	s.t.Logf("node %d came over %d hops after %v", node, hops, time.Since(started).Round(10*time.Millisecond))
}

func TestTelemetryFollowsTheLinksOfFiveNodesOnABridge(t *testing.T) {
	t.Parallel()
	l := newLab(t, 5)
	for host := 1; host <= 5; host++ {
		l.plug(host, fmt.Sprintf("10.77.0.%d/24", host))
	}
	broker := l.subscribe(l.run(1, onMesh0))
	for host := 2; host <= 5; host++ {
		l.fly(host, onMesh0)
		awaitHops(broker, host, 1)
	}

	l.connect(map[[2]int]int{{1, 2}: 0, {2, 3}: 0, {3, 4}: 0, {4, 5}: 0})
	for host := 5; host >= 2; host-- {
		awaitHops(broker, host, host-1)
	}

	// The only way is lossy, and the broker hears both the vehicle and of the loss.
	l.connect(map[[2]int]int{{1, 2}: 0, {2, 3}: 0, {3, 4}: 0, {2, 5}: 30})
	await(t, "news of the loss", func() bool {
		all := decodeAll[report.Links](t, broker.all("test/5/links"))
		heard := all[len(all)-1].Neighbours
		return len(heard) == 1 && heard[0].Node == 2 && heard[0].Quality < 0.7
	})
	awaitHops(broker, 5, 2)

	// A clean detour beats a short way that loses most packets.
	l.connect(map[[2]int]int{{1, 2}: 0, {2, 3}: 0, {3, 4}: 0, {2, 5}: 70, {3, 5}: 0})
	awaitHops(broker, 5, 3)

	l.connect(map[[2]int]int{{1, 2}: 0, {2, 3}: 0, {4, 5}: 0})
	broker.awaitLatest("test/5/online", "false")
	awaitHops(broker, 3, 2)
	l.filter()
	awaitHops(broker, 5, 1)
	broker.awaitLatest("test/5/online", "true")
}

func (n testNode) awaitInterface(condition discovery.Condition, address string) {
	n.t.Helper()
	await(n.t, fmt.Sprint("interface that is ", condition, " ", address), func() bool {
		state := n.status().Interface
		return state.Condition == condition && strings.HasPrefix(state.Address.String(), address)
	})
}

func TestAnInterfaceMayComeLateGoAndChange(t *testing.T) {
	t.Parallel()
	l := newLab(t, 2)
	gateway := l.run(1, onMesh0)
	broker, vehicle := l.subscribe(gateway), l.fly(2, onMesh0)
	if problem := vehicle.status().Interface.Problem; !strings.Contains(problem, "no interface mesh0") {
		t.Errorf("the status says %q", problem)
	}
	awaitAlone := func() { await(t, "parting", func() bool { return len(gateway.status().Neighbours) == 0 }) }

	for range 2 { // with no addresses, and the second time with new indices
		l.plug(1)
		l.plug(2)
		vehicle.awaitInterface(discovery.Up, "fe80:")
		awaitHops(broker, 2, 1)
		l.configure(0, "link delete p1", "link delete p2")
		vehicle.awaitInterface(discovery.Missing, "")
		awaitAlone()
	}

	l.plug(1, "10.77.0.1/24")
	l.plug(2, "10.77.0.2/24")
	awaitHops(broker, 2, 1)
	l.configure(2, "link set mesh0 down")
	vehicle.awaitInterface(discovery.Down, "")
	gateway.awaitInterface(discovery.Up, "10.77.0.1")
	awaitAlone()
	l.configure(2, "link set mesh0 up")
	awaitHops(broker, 2, 1)

	for host, n := range map[int]testNode{1: gateway, 2: vehicle} {
		l.configure(host, "address flush dev mesh0 scope global", fmt.Sprintf("address add 10.77.0.10%d/24 dev mesh0", host))
		n.awaitInterface(discovery.Up, "10.77.0.10")
		awaitHops(broker, 2, 1)
	}
	if log := vehicle.stderr.String(); strings.Contains(log, "cannot send") {
		t.Errorf("the log blames the wrong thing:\n%s", log)
	}
}

func TestNodesFindEachOtherWhateverAddressesTheyHave(t *testing.T) {
	t.Parallel()
	l := newLab(t, 5)
	l.do("", "netns", "exec", l.namespace(4), "sh", "-c", "echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6")
	l.plug(1, "10.77.0.1/24")
	l.plug(2)
	l.plug(3, "10.88.0.3/24")
	l.plug(4, "10.77.0.4/24")
	l.plug(5, "10.77.0.5/24")
	l.filter(
		"oifname p2 iifname p1 udp dport 14650 ip daddr 10.77.0.255 counter",
		"oifname p2 iifname p1 udp dport 14650 ip6 daddr ff02::1 counter",
		"iifname p5 udp dport 14650 ip daddr != 10.77.0.1 counter",
		"iifname p5 udp dport 14650 ether type ip6 counter",
	)
	nodes := []testNode{l.run(1, onMesh0), l.run(2, onMesh0), l.run(3, onMesh0), l.run(4, onMesh0), l.run(5, "--peer=10.77.0.1:14650")}
	for i, want := range [][]int{{2, 3, 4, 5}, {1, 3}, {1, 2}, {1}, {1}} {
		await(t, fmt.Sprint("neighbours ", want, " of node ", i+1), func() bool {
			var got []int
			for _, n := range nodes[i].status().Neighbours {
				if n.State.String() == "up" || n.State.String() == "idle" {
					got = append(got, int(n.Node))
				}
			}
			return slices.Equal(got, want)
		})
	}

	var counts []int
	await(t, "twenty broadcasts", func() bool {
		counts = nil
		for _, match := range regexp.MustCompile(`packets (\d+)`).FindAllStringSubmatch(l.do("", "netns", "exec", l.namespace(0), l.nft, "list", "ruleset"), -1) {
			count, _ := strconv.Atoi(match[1])
			counts = append(counts, count)
		}
		time.Sleep(200 * time.Millisecond) // each look costs two processes
		return counts[0] >= 20
	})
	if counts[1] > counts[0]/4 || counts[2]+counts[3] != 0 {
		t.Errorf("the gateway sent %d broadcasts on IPv4 and %d on IPv6; the node with only a peer sent %v to others", counts[0], counts[1], counts[2:])
	}
}
