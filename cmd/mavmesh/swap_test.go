//go:build unix

package main

import (
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mavmesh/mavmesh/internal/catalog"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/order"
)

func orderFleet(t *testing.T, gateway testNode, strategy string) (report companion.SwapReport, exitCode int) {
	p := start(t, "strategy", "use", strategy, "--fleet", "--state", gateway.state, "--json")
	exitCode = p.wait()
	return decodeAll[companion.SwapReport](t, []string{p.stdout.String()})[0], exitCode
}

func TestSwapsAndFailingPluginsLoseNoStatusText(t *testing.T) {
	c := startChain(t, "")
	finish := c.streamTexts(t)
	relay := c.nodes[3]
	for _, strategy := range []string{"aodv", "ao-aomdv", "horizon"} {
		c.awaitTraffic(t)
		report, code := orderFleet(t, c.nodes[1], strategy)
		t.Logf("the swap to %s took %d ms", strategy, report.ElapsedMillis)
		if code != 0 || len(report.Nodes) != 4 {
			t.Fatalf("%+v", report)
		}
		for id, n := range c.nodes {
			if s := n.status(); s.Strategy != strategy || s.Order != report.Order {
				t.Errorf("node %d runs %s at order %d", id, s.Strategy, s.Order)
			}
		}

		for _, fault := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
			c.awaitTraffic(t)
			var victim int
			await(t, "plugin", func() bool { victim = relay.status().PluginPID; return victim != 0 })
			if err := signalPID(victim, fault); err != nil {
				t.Fatal(err)
			}
			await(t, "new plugin", func() bool { pid := relay.status().PluginPID; return pid != 0 && pid != victim && !isRunning(victim) })
		}
	}
	c.awaitTraffic(t)
	finish()
	if log := relay.stderr.String(); strings.Count(log, "link up") != 2 {
		t.Errorf("a link was dropped:\n%s", log)
	}

	plugin := relay.status().PluginPID
	relay.signal(os.Kill)
	await(t, "end of a killed node's plugin", func() bool { return !isRunning(plugin) })
}

func privateDir(t *testing.T) string {
	dir, err := os.MkdirTemp(t.TempDir(), "") //nolint:usetesting // unlike t.TempDir, it is private whatever the umask
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestNoSwapCutsANodeOffFromTheOrderThatUndoesIt(t *testing.T) {
	t.Parallel()
	plugins := privateDir(t)
	c := startChain(t, "", "--plugins", plugins)
	finish := c.streamTexts(t)

	installMute(t, plugins) // while the nodes run
	entries := decodeAll[[]catalog.Entry](t, []string{succeed(t, "strategy", "list", "--state", c.nodes[3].state, "--json")})[0]
	if !slices.ContainsFunc(entries, func(e catalog.Entry) bool { return e.Name == "mute" && strings.Contains(e.Origin, plugins) }) {
		t.Errorf("the list is %+v", entries)
	}
	if report, code := orderFleet(t, c.nodes[1], "mute"); code != 0 {
		t.Fatalf("%+v", report)
	}
	await(t, "fleet without routes", func() bool {
		return c.nodes[2].status().Route == nil && c.nodes[3].status().Route == nil && c.nodes[4].status().Route == nil
	})
	if report, code := orderFleet(t, c.nodes[1], "horizon"); code != 0 || len(report.Nodes) != 4 {
		t.Fatalf("%+v", report)
	}
	finish()
}

func TestAnOrderNamesWhoRefusedAndReachesWhoReturns(t *testing.T) {
	t.Parallel()
	fleet, plugins := newTestFleet(t), privateDir(t)
	installMute(t, plugins)
	gateway := fleet.run("gateway", 1, "--broker", "127.0.0.1:0", "--plugins", plugins)
	lacking := fleet.run("node", 2, "--peer", gateway.status().Listen)
	await(t, "link", func() bool {
		s := gateway.status()
		return len(s.Neighbours) == 1 && s.Neighbours[0].State.String() == "up"
	})

	report, code := orderFleet(t, gateway, "mute")
	if n := report.Nodes; code != 1 || len(n) != 2 || n[0].Outcome != order.Switched ||
		n[1].Outcome != order.Refused || n[1].Strategy != "horizon" || !strings.Contains(n[1].Reason, `"mute"`) {
		t.Fatalf("exit %d, %+v", code, report)
	}

	// It comes through the node that refused, and its reports go back the same way.
	late := fleet.run("node", 3, "--peer", lacking.status().Listen, "--plugins", plugins)
	subscribe(t, gateway.status().Broker.URL).awaitLatest("test/3/links", `"strategy":"mute"`)

	p := start(t, "strategy", "use", "aodv", "--fleet", "--state", late.state)
	if p.wait() != 1 || !strings.Contains(p.stderr.String(), "is no gateway") {
		t.Errorf("a vehicle's order: %s", p.stderr.String())
	}
}
