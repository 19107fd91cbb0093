package companion

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/mavmesh/mavmesh/internal/catalog"
	"github.com/mavmesh/mavmesh/internal/order"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/plugins"
	"github.com/mavmesh/mavmesh/strategies"
	"github.com/mavmesh/mavmesh/strategies/builtin"
)

// TestMain lets the test binary be the plugins: the built-in ones, and "faulty".
func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == catalog.PluginCommand {
		definition, err := builtin.Find(os.Args[2])
		if err != nil {
			definition = strategies.Definition{Name: "faulty", New: newFaulty}
		}
		plugins.Serve(definition)
	}
	goleak.VerifyTestMain(m)
}

// faulty behaves for as many steps as its parameter "after" has characters.
type faulty struct {
	fault     string
	stepsLeft int
}

func newFaulty(setup strategies.Setup) (strategies.Strategy, error) {
	if setup.Params["fault"] == "setup" {
		return nil, errors.New("no such radio")
	}
	return &faulty{setup.Params["fault"], len(setup.Params["after"])}, nil
}

func (f *faulty) Step(in strategies.Input) strategies.Output {
	if f.stepsLeft--; f.stepsLeft < 0 {
		switch f.fault {
		case "crash":
			os.Exit(1)
		case "freeze":
			time.Sleep(time.Hour)
		case "nonsense":
			return strategies.Output{Routes: []strategies.Route{{Mode: strategies.Weighted, NextHops: []strategies.NextHop{{Node: 99}}, Expires: in.Now.Add(time.Minute)}}}
		}
	}
	return strategies.Output{WakeAt: in.Now.Add(50 * time.Millisecond)}
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			t.Fatalf("no %s", what)
		}
	}
}

// gatewayConfig describes a lone gateway that has the plugin "faulty".
func gatewayConfig(t *testing.T) Config {
	if runtime.GOOS == "windows" {
		t.Skip("the outside plugin is a shell script")
	}
	dir := filepath.Join(t.TempDir(), "private")
	initErr := identity.InitFleet(dir, "test")
	path, addErr := identity.AddNode(dir, 1, identity.Gateway)
	id, loadErr := identity.Load(path)
	self, selfErr := os.Executable()
	script := fmt.Appendf(nil, "#!/bin/sh\nexec '%s' %s faulty\n", self, catalog.PluginCommand)
	if err := errors.Join(initErr, addErr, loadErr, selfErr, os.WriteFile(filepath.Join(dir, "mavmesh-strategy-faulty"), script, 0o700)); err != nil {
		t.Fatal(err)
	}
	return Config{
		Identity: id, StateDir: filepath.Join(dir, "state"), Network: Network{Listen: "127.0.0.1:0"},
		Settings: Settings{Strategy: "horizon", Plugins: dir, RangeMetres: 1000}, Log: slog.New(slog.DiscardHandler),
	}
}

func launch(t *testing.T, config Config) (c *Companion, stop func()) {
	t.Helper()
	c, err := Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- c.Run(ctx, c.Status); close(ended) }()
	stop = func() {
		if cancel(); <-ended != nil {
			t.Error("the companion failed")
		}
		c.Close()
	}
	t.Cleanup(stop)
	return c, stop
}

func swap(t *testing.T, c *Companion, request SwapRequest) SwapReport {
	t.Helper()
	report, err := c.swapper.command(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func withFault(fault, after string) SwapRequest {
	return SwapRequest{Choice: order.Choice{Strategy: "faulty", Params: map[string]string{"fault": fault, "after": after}}}
}

func TestAFailedSwapLeavesTheOldPluginAndSaysWhy(t *testing.T) {
	c, _ := launch(t, gatewayConfig(t))
	before := c.Status()
	for why, request := range map[string]SwapRequest{
		"olsr":           {Choice: order.Choice{Strategy: "olsr"}, Fleet: true},
		"no such radio":  withFault("setup", ""),
		"has ended":      withFault("crash", ""),
		"did not answer": withFault("freeze", ""),
		"99":             withFault("nonsense", ""),
	} {
		_, err := c.swapper.command(t.Context(), request)
		if err == nil || !strings.Contains(err.Error(), "stays on horizon") || !strings.Contains(err.Error(), why) {
			t.Errorf("want %q, got %v", why, err)
		}
		if s := c.Status(); s.Strategy != "horizon" || s.PluginPID != before.PluginPID || s.Fallback || s.Order != 0 {
			t.Errorf("after %q: %+v", why, s)
		}
	}
}

func TestAFailingPluginGivesWayToTheFallbackAndIsRestarted(t *testing.T) {
	for _, fault := range []string{"crash", "freeze", "nonsense"} {
		c, _ := launch(t, gatewayConfig(t))
		swap(t, c, withFault(fault, "..."))
		first := c.Status().PluginPID
		await(t, "fallback after "+fault, func() bool { s := c.Status(); return s.Fallback && s.PluginPID == 0 })
		await(t, "restart after "+fault, func() bool {
			s := c.Status()
			return !s.Fallback && s.PluginRestarts > 0 && s.PluginPID != 0 && s.PluginPID != first
		})

		swap(t, c, SwapRequest{Choice: order.Choice{Strategy: "aodv"}})
		if s := c.Status(); s.Strategy != "aodv" || s.Fallback {
			t.Errorf("a swap away from %s: %+v", fault, s)
		}
	}
}

func TestANodeStartsWithoutASlowPluginButNotWithAWrongOne(t *testing.T) {
	config := gatewayConfig(t)
	config.Settings.Strategy, config.Settings.StrategyParams = "faulty", map[string]string{"fault": "setup"}
	if _, err := Open(t.Context(), config); err == nil || !strings.Contains(err.Error(), "no such radio") {
		t.Fatalf("a refused setup: %v", err)
	}
	config.Settings.StrategyParams["fault"] = "freeze"
	c, _ := launch(t, config)
	if s := c.Status(); !s.Fallback || s.Strategy != "faulty" || s.PluginPID != 0 {
		t.Errorf("at the start: %+v", s)
	}
	await(t, "second try", func() bool { return c.Status().PluginRestarts > 0 })
	swap(t, c, SwapRequest{Choice: order.Choice{Strategy: "aodv"}})
	if s := c.Status(); s.Strategy != "aodv" || s.Fallback {
		t.Errorf("after a swap: %+v", s)
	}
}

func TestASwapOutlastsARestartUntilTheFlagsChange(t *testing.T) {
	config := gatewayConfig(t)
	c, stop := launch(t, config)
	number := swap(t, c, SwapRequest{Choice: order.Choice{Strategy: "aodv"}, Fleet: true}).Order
	restart := func(strategy string, number uint64) {
		t.Helper()
		stop()
		c, stop = launch(t, config)
		if s := c.Status(); s.Strategy != strategy || s.Order != number {
			t.Fatalf("runs %s at order %d, want %s at %d", s.Strategy, s.Order, strategy, number)
		}
	}
	restart("aodv", number)

	replayed := c.swapper.latest().Signed
	swap(t, c, withFault("none", ""))
	restart("faulty", number)
	if c.swapper.receive(meshnet.Delivery{Payload: replayed}); c.swapper.memory.Pending {
		t.Error("a replayed order is to be obeyed")
	}

	config.Settings.Plugins = ""
	restart("horizon", number) // its plugin is gone

	config.Settings.StrategyParams = map[string]string{"lookahead": "1s"}
	restart("horizon", number)
	if c.swapper.memory.Chosen.Strategy != "horizon" {
		t.Error("new flags did not count")
	}

	path := filepath.Join(config.StateDir, memoryFile)
	if err := os.WriteFile(path, []byte(`{"version":1,"cho`), 0o600); err != nil {
		t.Fatal(err)
	}
	restart("horizon", 0)
	if kept, _ := os.ReadFile(path + ".damaged"); len(kept) == 0 {
		t.Error("the damaged file was not kept")
	}
}

func TestASwapOutlastsASlowStart(t *testing.T) {
	config := gatewayConfig(t)
	text := `{"version":1,"configured":{"strategy":"horizon"},"chosen":{"strategy":"faulty","params":{"fault":"freeze"}}}`
	if c := launchWithMemory(t, config, text); c.Status().Strategy != "faulty" || !c.Status().Fallback {
		t.Errorf("got %+v", c.Status())
	}
}

func launchWithMemory(t *testing.T, config Config, text string) *Companion {
	if err := errors.Join(os.Mkdir(config.StateDir, 0o700), os.WriteFile(filepath.Join(config.StateDir, memoryFile), []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
	c, _ := launch(t, config)
	return c
}

// Every later release must open this.
func TestVersion1MemoryOpens(t *testing.T) {
	config := gatewayConfig(t)
	text := `{"version":1,"configured":{"strategy":"horizon"},"chosen":{"strategy":"faulty","params":{"fault":"none"}}}`
	c := launchWithMemory(t, config, text)
	if got := c.supervisor.current.Load().choice; got.Strategy != "faulty" || got.Params["fault"] != "none" {
		t.Errorf("runs %+v", got)
	}
}

func TestTwoHundredSwapsLeakNothing(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it counts in /proc")
	}
	c, _ := launch(t, gatewayConfig(t))
	held := func() (descriptors, children int) {
		open, _ := os.ReadDir("/proc/self/fd")
		stats, _ := filepath.Glob("/proc/[0-9]*/stat")
		for _, path := range stats {
			stat, _ := os.ReadFile(path)
			if _, rest, ok := strings.Cut(string(stat), ") "); ok && strings.Fields(rest)[1] == fmt.Sprint(os.Getpid()) {
				children++
			}
		}
		return len(open), children
	}
	swapTimes := func(n int) {
		for i := range n {
			swap(t, c, SwapRequest{Choice: order.Choice{Strategy: []string{"aodv", "horizon"}[i%2]}, Fleet: i%3 == 0})
		}
	}
	swapTimes(2)
	goroutines := runtime.NumGoroutine()
	descriptors, _ := held()

	swapTimes(200)
	await(t, "return to the goroutines, descriptors and one process of before", func() bool {
		open, children := held()
		return runtime.NumGoroutine() <= goroutines && open <= descriptors && children == 1
	})
}
