// Package preset holds the experiment of each paper behind the strategies.
// docs/figures.md lists what the papers leave open, and what is chosen here.
package preset

import (
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/scenario"
	"github.com/mavmesh/mavmesh/sitl/internal/sim"
)

// A Preset is scenarios, and how to compare strategies on them.
type Preset struct {
	Name, Summary string
	Strategies    []string
	Seeds         int
	Metrics       []sim.Metric
	Cases         []Case
}

// A Case is the scenario at one point of a sweep.
type Case struct {
	sim.Point
	Scenario *scenario.Scenario
}

// All returns every preset, newly built.
func All() []Preset {
	all := []Preset{rgr(), spa(), wbcAODV(), aoAOMDV()}
	for _, p := range all {
		for _, c := range p.Cases {
			c.Scenario.Name = p.Name
		}
	}
	return all
}

// Find returns the preset of that name, if there is one.
func Find(name string) (Preset, bool) {
	all := All()
	if i := slices.IndexFunc(all, func(p Preset) bool { return p.Name == name }); i >= 0 {
		return all[i], true
	}
	return Preset{}, false
}

// warmUp is when traffic starts. By then neighbours have found each other.
const warmUp = 5 * time.Second

func sweep(over sim.Sweep, values []float64, at func(value float64) *scenario.Scenario) (cases []Case) {
	for _, value := range values {
		cases = append(cases, Case{sim.Point{Sweep: over, Value: value}, at(value)})
	}
	return cases
}

// metrics returns the papers' common metrics, and then more.
func metrics(more ...sim.Metric) []sim.Metric {
	return append([]sim.Metric{sim.Delivery1s, sim.Delivery60s, sim.DelayMean, sim.DelayP50, sim.ControlRate}, more...)
}
