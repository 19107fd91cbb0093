package sitl

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/mavmesh/mavmesh/internal/catalog"
	"github.com/mavmesh/mavmesh/sitl/internal/sim"
	"github.com/mavmesh/mavmesh/strategies"
	"github.com/mavmesh/mavmesh/strategies/builtin"
)

// simulated returns a built-in strategy in process, and any other as a process
// for each node. An unknown name fails when it is started.
func simulated(from catalog.Catalog, name string, log *slog.Logger) sim.Strategy {
	if definition, err := builtin.Find(name); err == nil {
		return sim.InProcess(definition)
	}
	return sim.Strategy{Name: name, Start: func(ctx context.Context, setup strategies.Setup) (sim.Instance, error) {
		plugin, err := from.Start(ctx, name, setup, log)
		if err != nil {
			return nil, err
		}
		return plugin, nil
	}}
}

// A paramCheck judges the settings of a strategy.
type paramCheck func(strategy string, params map[string]string) error

// byStarting judges settings by starting the strategy with them.
func byStarting(ctx context.Context, from catalog.Catalog) paramCheck {
	return func(name string, params map[string]string) error {
		instance, err := simulated(from, name, nil).Start(ctx, strategies.Setup{Node: 1, RangeMetres: 1, Params: params})
		if err == nil {
			instance.Close()
		} else if _, notBuiltIn := builtin.Find(name); notBuiltIn == nil { // a plugin's errors name it already
			err = fmt.Errorf("strategy %s: %w", name, err)
		}
		return err
	}
}
