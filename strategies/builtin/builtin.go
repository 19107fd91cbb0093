// Package builtin lists the strategies that ship in the mavmesh binary.
package builtin

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mavmesh/mavmesh/strategies"
	"github.com/mavmesh/mavmesh/strategies/aoaomdv"
	"github.com/mavmesh/mavmesh/strategies/aodv"
	"github.com/mavmesh/mavmesh/strategies/aomdv"
	"github.com/mavmesh/mavmesh/strategies/dtngeo"
	"github.com/mavmesh/mavmesh/strategies/flood"
	"github.com/mavmesh/mavmesh/strategies/geouavs"
	"github.com/mavmesh/mavmesh/strategies/greedy"
	"github.com/mavmesh/mavmesh/strategies/horizon"
	"github.com/mavmesh/mavmesh/strategies/rgr"
	"github.com/mavmesh/mavmesh/strategies/spa"
	"github.com/mavmesh/mavmesh/strategies/wbcaodv"
)

// Default names the strategy of a node that is given none.
const Default = "horizon"

// All returns every built-in strategy, in order of name.
func All() []strategies.Definition {
	all := append(rgr.Definitions(),
		horizon.Definition(), flood.Definition(),
		aodv.Definition(), aomdv.Definition(), aoaomdv.Definition(), wbcaodv.Definition(),
		greedy.Definition(), spa.Definition(), dtngeo.Definition(), geouavs.Definition())
	slices.SortFunc(all, func(a, b strategies.Definition) int { return strings.Compare(a.Name, b.Name) })
	return all
}

// Find returns the built-in strategy of that name.
func Find(name string) (strategies.Definition, error) {
	var names []string
	for _, definition := range All() {
		if definition.Name == name {
			return definition, nil
		}
		names = append(names, definition.Name)
	}
	return strategies.Definition{}, fmt.Errorf("there is no strategy %q; use one of %s", name, strings.Join(names, ", "))
}
