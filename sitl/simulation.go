package sitl

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mavmesh/mavmesh/internal/catalog"
	"github.com/mavmesh/mavmesh/sitl/internal/report"
	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/sitl/internal/sim"
)

const maxSeeds = 1000

// A Simulation compares strategies on a scenario, in virtual time.
type Simulation struct {
	// Scenario is a preset's name or a file's path. Duration, if not zero, cuts it short.
	Scenario   string
	Duration   time.Duration
	Strategies []string
	// Plugins is the folder of outside strategies, and Log gets what they print.
	Plugins string
	Log     *slog.Logger
	// Params override the file's, by NAME or STRATEGY.NAME.
	Params map[string]string
	// Commands and RealLifetimes turn on the scenario's keys of those names.
	Commands, RealLifetimes bool
	// Seeds is how many runs each strategy gets, with seeds from 1.
	Seeds int
	JSON  bool
	// Report, if not empty, is the folder that gets CSV files and plots.
	Report string
	// Progress, if not nil, is told the share that is done, but never during a write.
	Progress func(share float64)
}

// Run writes a table at the end, or a line of JSON for each run.
func (c Simulation) Run(ctx context.Context, out io.Writer) error {
	jobs, metrics, err := c.plan(ctx)
	if err != nil {
		return err
	}
	folder := report.Folder(c.Report)
	if folder != "" {
		if err := folder.Prepare(); err != nil {
			return err
		}
	}
	var results []sim.Result
	var outErr error
	err = sim.RunAll(ctx, jobs, c.Progress, func(r sim.Result) error {
		if results = append(results, r); c.JSON && outErr == nil {
			outErr = json.NewEncoder(out).Encode(r)
		}
		if folder != "" {
			return nil // the report is still wanted when the output's reader has left
		}
		return outErr
	})
	if err != nil {
		return err
	}
	if !c.JSON {
		outErr = sim.WriteTable(out, results, metrics...)
	}
	if folder == "" {
		return outErr
	}
	if metrics == nil {
		metrics = sim.Metrics()
	}
	return cmp.Or(folder.Write(results, metrics), outErr)
}

// plan returns the runs in the order of their results, and a preset's metrics.
func (c Simulation) plan(ctx context.Context) (jobs []sim.Job, metrics []sim.Metric, err error) {
	if c.Seeds < 1 || c.Seeds > maxSeeds {
		return nil, nil, fmt.Errorf("--seeds cannot be %d; give 1 to %d", c.Seeds, maxSeeds)
	}
	if len(c.Strategies) == 0 {
		return nil, nil, errors.New("--strategy is empty; give names such as horizon,aodv")
	}
	from := catalog.Catalog{Dir: c.Plugins}
	if err := from.Check(); err != nil {
		return nil, nil, err
	}
	check := byStarting(ctx, from)
	experiment, err := loadExperiment(c.Scenario, c.Duration, check)
	if err != nil {
		return nil, nil, err
	}
	for _, at := range experiment.Cases {
		if err := c.amend(at.Scenario); err != nil {
			return nil, nil, err
		}
		for _, name := range c.Strategies {
			params, err := c.checkedParams(name, at.Scenario, check)
			if err != nil {
				return nil, nil, err
			}
			for seed := range uint64(c.Seeds) {
				jobs = append(jobs, sim.Job{Scenario: at.Scenario, Point: at.Point, Strategy: simulated(from, name, c.Log), Params: params, Seed: seed + 1})
			}
		}
	}
	return jobs, experiment.Metrics, nil
}

// amend applies the flags that stand for keys of the scenario.
func (c Simulation) amend(s *scenario.Scenario) error {
	s.Commands, s.RealLifetimes = s.Commands || c.Commands, s.RealLifetimes || c.RealLifetimes
	if c.Commands && len(s.Gateways) == 0 {
		return fmt.Errorf("--commands come from a gateway, and %s has none; give a scenario with gateways", c.Scenario)
	}
	return nil
}

func (c Simulation) checkedParams(strategy string, s *scenario.Scenario, check paramCheck) (map[string]string, error) {
	if first := slices.Index(c.Strategies, strategy); slices.Contains(c.Strategies[first+1:], strategy) {
		return nil, fmt.Errorf("--strategy names %s twice; give it once", strategy)
	}
	params, err := paramsFor(strategy, c.Strategies, s, c.Params)
	if err != nil {
		return nil, err
	}
	if err = check(strategy, params); err != nil && len(c.Strategies) > 1 && check(strategy, nil) == nil {
		err = fmt.Errorf("%w; --param STRATEGY.NAME=VALUE sets one strategy's alone", err)
	}
	return params, err
}

// paramsFor returns one strategy's settings: the file's, under those given for
// all that are compared, under those given for it by name.
func paramsFor(strategy string, compared []string, s *scenario.Scenario, given map[string]string) (map[string]string, error) {
	params, own := map[string]string{}, map[string]string{}
	maps.Copy(params, s.Params[strategy])
	for _, key := range slices.Sorted(maps.Keys(given)) {
		switch owner, name, qualified := strings.Cut(key, "."); {
		case !qualified:
			params[key] = given[key]
		case owner == strategy:
			own[name] = given[key]
		case !slices.Contains(compared, owner):
			return nil, fmt.Errorf("--param %.64q is for a strategy that does not run; add it to --strategy", key)
		}
	}
	maps.Copy(params, own)
	return params, nil
}
