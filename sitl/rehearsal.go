package sitl

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mavmesh/mavmesh/internal/catalog"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/sitl/internal/live"
	"github.com/mavmesh/mavmesh/sitl/internal/mobility"
	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/sitl/internal/sim"
	"github.com/mavmesh/mavmesh/sitl/internal/traffic"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// maxRehearsed bounds memory: each node has a plugin process of its own.
	maxRehearsed = 128
	narrateEvery = 5 * time.Second
)

// A Rehearsal flies a scenario in real time, on real companions.
type Rehearsal struct {
	// Scenario is the path of its file. Duration, if not zero, cuts it short.
	Scenario string
	Duration time.Duration
	// Config gives the strategy, its settings and the log.
	Config Config
	JSON   bool
	// Notes is told now and then how it goes.
	Notes io.Writer
}

// Run writes a table or a line of JSON when the scenario or ctx ends.
func (r Rehearsal) Run(ctx context.Context, out io.Writer) error {
	s, err := r.load(ctx)
	if err != nil {
		return err
	}
	var f fleet
	defer f.Close()
	if err := f.create(r.Config, s.Radio.Channel()); err != nil {
		return err
	}
	paths := s.Paths(radioSeed)
	var companions []*companion.Companion
	var nodes []live.Node
	for i, cursor := range mobility.Cursors(paths) {
		role := identity.Vehicle
		if s.IsGateway(i + 1) {
			role = identity.Gateway
		}
		config, station, err := f.addNode(strategies.NodeID(i+1), role, cursor.At(0).Position())
		if err != nil {
			return err
		}
		c, err := companion.Open(ctx, config)
		if err != nil {
			return err
		}
		f.closers = append(f.closers, c.Close)
		companions, nodes = append(companions, c), append(nodes, live.Node{Mesh: c, Station: station})
	}

	fmt.Fprintf(r.Notes, "Flying %d nodes for %v. Look into one with\n  mavmesh status --state %s\nCtrl-C stops.\n\n", len(nodes), s.Duration, f.stateDir(1))
	summary := sim.Summary{Scenario: s.Name, Strategy: r.Config.Settings.Strategy, Seed: radioSeed}
	if summary.Score, err = r.fly(ctx, live.New(s, paths, f.medium, nodes), companions); err != nil {
		return err
	}
	for _, c := range companions {
		summary.AddDrops(c.Status().Drops)
	}
	summary.AddDrops(f.medium.Drops())
	if r.JSON {
		return json.NewEncoder(out).Encode(summary)
	}
	return sim.WriteTable(out, []sim.Result{{Summary: summary}})
}

// load reads the scenario, and takes its settings into the Config.
func (r *Rehearsal) load(ctx context.Context) (*scenario.Scenario, error) {
	s, err := loadScenario(r.Scenario, r.Duration, byStarting(ctx, catalog.Catalog{Dir: r.Config.Settings.Plugins}))
	switch {
	case err != nil:
		return nil, err
	case s.Nodes() > maxRehearsed:
		return nil, fmt.Errorf("%s has %d nodes, and each would take a process; fly up to %d, or use 'mavmesh sim'", r.Scenario, s.Nodes(), maxRehearsed)
	case len(s.Energy.Battery) > 0:
		return nil, fmt.Errorf("%s has batteries, which only 'mavmesh sim' drains; use that, or leave out energy.battery", r.Scenario)
	}
	settings := &r.Config.Settings
	settings.RangeMetres = s.Radio.Told()
	settings.StrategyParams, err = paramsFor(settings.Strategy, []string{settings.Strategy}, s, settings.StrategyParams)
	return s, err
}

func (r Rehearsal) fly(ctx context.Context, flight *live.Flight, companions []*companion.Companion) (score traffic.Score, err error) {
	ctx, land := context.WithCancel(ctx)
	group, ctx := errgroup.WithContext(ctx)
	for _, c := range companions {
		group.Go(func() error { return c.RunQuiet(ctx) })
	}
	group.Go(func() error { r.narrate(ctx, flight); return nil })
	score, err = flight.Run(ctx)
	land()
	return score, cmp.Or(group.Wait(), err)
}

func (r Rehearsal) narrate(ctx context.Context, flight *live.Flight) {
	started, ticker := time.Now(), time.NewTicker(narrateEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			sent, delivered := flight.Counts()
			fmt.Fprintf(r.Notes, "%.0f s: %d of %d packets delivered\n", time.Since(started).Seconds(), delivered, sent)
		}
	}
}
