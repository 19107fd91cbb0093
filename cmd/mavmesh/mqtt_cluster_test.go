//go:build unix

package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/nats-io/nats-server/v2/server"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
)

const natsCommand = "serve-nats"

// The test binary is a NATS server too, so that one can be killed.
func init() {
	if len(os.Args) != 3 || os.Args[1] != natsCommand {
		return
	}
	options, err := server.ProcessConfigFile(os.Args[2])
	if err != nil {
		panic(err)
	}
	options.NoSigs = true
	s, err := server.NewServer(options)
	if err != nil {
		panic(err)
	}
	s.ConfigureLogger()
	s.Start()
	select {}
}

// startCluster returns three servers, and their MQTT URLs.
func startCluster(t *testing.T) (servers []*process, urls []string) {
	for { // another process may take a port before a server does
		var addresses []any
		var probes []net.Listener
		for range 6 {
			probes = append(probes, newPilot(t).listener)
			addresses = append(addresses, probes[len(probes)-1].Addr())
		}
		for _, probe := range probes {
			probe.Close()
		}
		routes := fmt.Sprintf("nats://%s, nats://%s, nats://%s", addresses[3:]...)
		for i := range 3 {
			dir := t.TempDir()
			config := fmt.Appendf(nil, "server_name: s%d\nlisten: \"127.0.0.1:-1\"\njetstream { store_dir: %q }\nmqtt { listen: %q, ack_wait: 3s }\ncluster { name: c, listen: %q, routes: [%s] }\n",
				i, dir, addresses[i], addresses[3+i], routes)
			if err := os.WriteFile(filepath.Join(dir, "nats.conf"), config, 0o600); err != nil {
				t.Fatal(err)
			}
			servers, urls = append(servers, start(t, natsCommand, filepath.Join(dir, "nats.conf"))), append(urls, fmt.Sprint("tcp://", addresses[i]))
		}
		anySaid := func(text string) bool {
			return slices.ContainsFunc(servers, func(p *process) bool { return strings.Contains(p.stderr.String(), text) })
		}
		await(t, "cluster", func() bool {
			return anySaid("in use") || !slices.ContainsFunc(servers, func(p *process) bool { return !strings.Contains(p.stderr.String(), "metadata leader") })
		})
		if !anySaid("in use") {
			return servers, urls
		}
		for _, p := range servers {
			p.signal(os.Kill)
		}
		servers, urls = nil, nil
	}
}

// checkOrder fails if a state at the broker is older than the one before it.
func checkOrder(t *testing.T, payloads []string) {
	t.Helper()
	states := slices.DeleteFunc(decodeAll[vehicle.Document](t, payloads), func(d vehicle.Document) bool { return d.BootMS == nil })
	for i := 1; i < len(states); i++ {
		if a, b := states[i-1], states[i]; b.Time.Before(a.Time) || *b.BootMS < *a.BootMS {
			t.Errorf("the state went from %v, %d ms, to %v, %d ms", a.Time, *a.BootMS, b.Time, *b.BootMS)
		}
	}
	if len(states) < 2 {
		t.Errorf("only %d states came", len(states))
	}
}

func TestTwoGatewaysLoseNoRecordWhenAServerOfTheClusterIsKilled(t *testing.T) {
	t.Parallel()
	servers, urls := startCluster(t)
	archive, fleet := subscribeAs(t, "archive", urls[2]), newTestFleet(t)
	// The first gateway is on the server that dies, and the second is not.
	gateways := []testNode{
		fleet.run("gateway", 1000, "--mqtt", strings.Join(urls, ",")),
		fleet.run("gateway", 1001, "--mqtt", urls[1], "--mqtt", urls[2], "--mqtt", urls[0]),
	}
	var pilots []*pilot
	for i, gateway := range gateways {
		p := newPilot(t)
		fleet.run("node", i+1, "--peer", gateway.status().Listen, p.flag())
		p.accept()
		p.encoder.System, pilots = mavlink.SystemID(i+1), append(pilots, p)
		p.talk("before")
		p.awaitTexts(fmt.Sprintf("test/%d/event", i+1), archive)
	}
	// Under load it may have moved on already. The archive's server stays.
	victim := max(slices.Index(urls[:2], gateways[0].status().Broker.URL), 0)

	const seconds = 40
	for second := range seconds {
		for _, p := range pilots {
			p.talk(fmt.Sprint("second ", second))
			p.say(&common.MessageGlobalPositionInt{TimeBootMs: uint32(1000 * second)})
		}
		if time.Sleep(50 * time.Millisecond); second == seconds/2 {
			servers[victim].signal(os.Kill)
		}
	}
	said := time.Now()
	for i, p := range pilots {
		p.awaitTexts(fmt.Sprintf("test/%d/event", i+1), archive)
		await(t, "whole track", func() bool {
			points := map[int64]bool{}
			for _, d := range decodeAll[vehicle.Document](t, archive.all(fmt.Sprintf("test/%d/track", i+1))) {
				if d.BootMS != nil {
					points[*d.BootMS] = true
				}
			}
			return len(points) == seconds
		})
	}
	t.Logf("all %d events were in %v after the last was said", 2*len(pilots[0].texts), time.Since(said))
	late := subscribe(t, urls[2])
	for _, node := range []int{1, 2, 1000, 1001} {
		topic := fmt.Sprintf("test/%d/online", node)
		late.awaitLatest(topic, "true")
		t.Logf("%s: %s", topic, late.all(topic))
	}
}

func TestAVehicleOutlivesItsGatewayAndIsOfflineWithTheLast(t *testing.T) {
	t.Parallel()
	url, fleet, autopilot := startMosquitto(t).url, newTestFleet(t), newPilot(t)
	mqtt := subscribe(t, url)
	// The first gateway's clock was far ahead.
	mqtt.publish("test/7/state", true, `{"time":"2099-01-01T00:00:00Z","boot_ms":0}`)
	gateways := map[string]testNode{"1000": fleet.run("gateway", 1000, "--mqtt", url), "1001": fleet.run("gateway", 1001, "--mqtt", url)}
	fleet.run("node", 7, "--peer", gateways["1000"].status().Listen, "--peer", gateways["1001"].status().Listen, autopilot.flag())
	autopilot.accept()
	began := time.Now()
	awaitStateNotFrom := func(gone string) (by string) {
		await(t, "state", func() bool {
			autopilot.say(armedInAuto, &common.MessageGlobalPositionInt{TimeBootMs: uint32(time.Since(began).Milliseconds())})
			states := mqtt.all("test/7/state")
			if len(states) > 0 {
				_, by, _ = strings.Cut(strings.TrimSuffix(states[len(states)-1], "}"), `"published_by":`)
			}
			return by != "" && by != gone
		})
		return by
	}

	first := awaitStateNotFrom("")
	autopilot.talk("two gateways")
	autopilot.awaitTexts("test/7/event", mqtt)
	gateways[first].signal(os.Kill)
	killed := time.Now()
	autopilot.talk("one is lost")
	second := awaitStateNotFrom(first)
	t.Logf("the other gateway published the state %v after the kill", time.Since(killed))
	autopilot.awaitTexts("test/7/event", mqtt)
	mqtt.awaitLatest("test/7/online", "true")
	checkOrder(t, mqtt.all("test/7/state"))

	gateways[second].signal(os.Kill)
	mqtt.awaitLatest("test/7/online", "false")
	late := subscribe(t, url)
	for _, node := range []string{"7", first, second} {
		late.awaitLatest("test/"+node+"/online", "false")
	}
}
