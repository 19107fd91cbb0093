package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/mavmesh/mavmesh/internal/yamlfile"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/sitl/internal/mobility"
)

// Limits on a scenario, which bound a run's memory.
const (
	maxDuration = 24 * time.Hour
	// maxFlightHours bounds the nodes times the duration.
	maxFlightHours = 250
	maxPackets     = 5_000_000
	maxNameBytes   = 100
	// MinBytes holds a packet's number.
	MinBytes = 4
)

// A fault is a wrong value, with its key in the file.
type fault struct {
	key, text string
}

func (f *fault) Error() string { return f.text }

// A checker keeps the first fault.
type checker struct{ first *fault }

func (c *checker) require(ok bool, key, format string, args ...any) bool {
	if !ok && c.first == nil {
		c.first = &fault{key, key + " " + fmt.Sprintf(format, args...)}
	}
	return ok
}

func within[T cmp.Ordered](c *checker, key string, value, low, high T, unit string) bool {
	plain := func(v T) string { // %v would write a million as 1e+06
		if f, ok := any(v).(float64); ok && math.Abs(f) < 1e15 && f == math.Trunc(f) {
			return fmt.Sprintf("%.0f", f)
		}
		return fmt.Sprint(v)
	}
	return low <= value && value <= high || c.require(false, key, "cannot be %s; give %s to %s%s", plain(value), plain(low), plain(high), unit)
}

func (c *checker) span(key string, s Span, low, high float64, unit string) {
	b := s.Bounds()
	c.require(len(s) <= 2 && b.Min <= b.Max, key, "must be one number, or the least and the greatest as [10, 20]")
	within(c, key, b.Min, low, high, unit)
	within(c, key, b.Max, low, high, unit)
}

// Validate names the first value that is wrong.
func (s *Scenario) Validate() error {
	c := new(checker)
	c.require(len(s.Name) <= maxNameBytes && !strings.ContainsFunc(s.Name, unicode.IsControl), "name", "must be one line of up to %d bytes", maxNameBytes)
	within(c, "duration", s.Duration, time.Second, maxDuration, "")
	c.require(len(s.Mobility) > 0, "mobility", "is missing; give it, or a BonnMotion file as movements")
	for i, g := range s.Mobility {
		g.check(c, fmt.Sprintf("mobility[%d].", i+1))
	}
	nodes := s.Nodes()
	c.require(nodes <= mobility.MaxNodes, "mobility", "has %d nodes; give up to %d", nodes, mobility.MaxNodes)
	c.require(float64(nodes)*s.Duration.Hours() <= maxFlightHours, "duration", "is too long for %d nodes; give up to %d flight hours in all", nodes, maxFlightHours)
	for i, node := range s.Gateways {
		key := fmt.Sprintf("gateways[%d]", i+1)
		if !within(c, key, node, 1, nodes, ", the number of a node") || !c.require(slices.Index(s.Gateways, node) == i, key, "repeats node %d; list it once", node) {
			break
		}
	}
	s.Radio.check(c)
	s.Energy.check(c)
	s.checkFlows(c, nodes)
	if c.first != nil {
		return c.first
	}
	return nil
}

func (g Group) check(c *checker, key string) {
	switch {
	case len(g.Paths) > 0:
		return
	case !c.require(modelKeys[g.Model] != nil, key+"model", "cannot be %.40q; %s", g.Model, yamlfile.Suggest(g.Model, modelNames)):
		return
	case g.Model == Tlog:
		c.require(false, key+"file", "is missing; give the path of a tlog")
		return
	case g.Model == Fixed:
		if c.require(len(g.At) == 3, key+"at", "must be metres east, north and up, such as [500, 0, 2]") {
			for i, limit := range [...]float64{mobility.MaxMetres, mobility.MaxMetres, mobility.MaxAltitude} {
				within(c, key+"at", g.At[i], -limit, limit, " metres")
			}
		}
		return
	}
	within(c, key+"nodes", g.Nodes, 1, mobility.MaxNodes, "")
	c.span(key+"altitude", g.Altitude, -mobility.MaxAltitude, mobility.MaxAltitude, " metres")
	c.span(key+"speed", g.Speed, 0.1, 1000, " metres a second")
	within(c, key+"pause", g.Pause, 0, maxDuration, "")
	within(c, key+"hold", g.Hold, 0, maxDuration, "")
	if g.Alpha != nil {
		within(c, key+"alpha", *g.Alpha, 0, 1, "")
	}
	if !c.require(len(g.Area) == 2, key+"area", "must be metres east and north, such as [2000, 1000]") {
		return
	}
	for _, side := range g.Area {
		within(c, key+"area", side, 1, mobility.MaxMetres, " metres")
	}
	if g.Model == SmoothTurn {
		c.span(key+"radius", g.Radius, 1, mobility.MaxMetres, " metres")
		c.require(2*g.Radius.Bounds().Min < slices.Min(g.Area), key+"radius", "is too wide to turn in the area; start it below half of the shorter side")
	}
}

func (r Radio) check(c *checker) {
	const maxRange = 1e6
	c.require(r.Model == "" || r.Model == Disc || r.Model == FreeSpace, "radio.model", "cannot be %.40q; %s", r.Model, yamlfile.Suggest(r.Model, []string{Disc, FreeSpace}))
	if r.Budget == nil {
		c.require(r.Range != 0, "radio.range", "is missing or zero; give it in metres")
		within(c, "radio.range", r.Range, 1, maxRange, " metres")
	} else {
		c.require(r.Model == FreeSpace && r.Range == 0, "radio.link_budget", "takes the place of range in free space; give model: free-space and no range")
		within(c, "radio.link_budget.frequency_mhz", r.Budget.FrequencyMHz, 1, 100_000, "")
		metres := r.Channel().RangeMetres
		c.require(1 <= metres && metres <= maxRange, "radio.link_budget", "gives a range of %.3g metres; give one that reaches 1 to %.0f", metres, maxRange)
	}
	within(c, "radio.assumed_range", r.Told(), 1, maxRange, " metres")
	within(c, "radio.edge", r.Edge, 0, 1, ", a share of the range")
	within(c, "radio.loss", r.Loss, 0, 1, ", a share of the frames")
	err := r.Channel().Bitrate.Check()
	c.require(err == nil, "radio.bitrate", "%v", err)
}

func (e Energy) check(c *checker) {
	const maxWatts = 1e4
	if len(e.Battery) > 0 {
		c.span("energy.battery", e.Battery, 0.001, 1e9, " joules")
	}
	within(c, "energy.transmit", e.Transmit, 0, maxWatts, " watts")
	within(c, "energy.receive", e.Receive, 0, maxWatts, " watts")
	within(c, "energy.idle", e.Idle, 0, maxWatts, " watts")
}

func (s *Scenario) checkFlows(c *checker, nodes int) {
	c.require(len(s.Flows) > 0, "flows", "is empty; give at least one")
	classes := []string{string(Live), string(Vital), string(Command), string(Bulk)}
	packets := 0.0
	for i, f := range s.Flows {
		key := fmt.Sprintf("flows[%d].", i+1)
		within(c, key+"from", f.From, 1, nodes, ", the number of a node")
		if !f.Random {
			within(c, key+"to", f.To, 1, nodes, ", the number of a node")
		}
		c.require(f.From != f.To, key+"to", "is the sender itself; give another node")
		within(c, key+"bytes", f.Bytes, MinBytes, meshnet.MaxPayload, "")
		within(c, key+"rate", f.Rate, 0.0001, 100_000, " packets a second")
		c.require(0 <= f.Start && f.Start < s.Duration, key+"start", "cannot be %v; give a time from 0s to before the duration, %v", f.Start, s.Duration)
		c.require(f.Stop > f.Start, key+"stop", "cannot be %v; give a time after the start, %v", f.Stop, f.Start)
		c.require(f.Class == "" || slices.Contains(classes, string(f.Class)), key+"class", "cannot be %.40q; %s", f.Class, yamlfile.Suggest(string(f.Class), classes))
		packets += f.packets(s.Duration)
		c.require(packets <= maxPackets, key+"rate", "takes the flows past %d packets in all; lower the rates or shorten the flows", maxPackets)
	}
	if !s.Commands || c.first != nil || !c.require(len(s.Gateways) > 0, "commands", "come from a gateway, and the scenario has none; list one under gateways") {
		return
	}
	for _, f := range s.groundFlows() {
		packets += f.packets(s.Duration)
	}
	c.require(packets <= maxPackets, "commands", "take the flows past %d packets in all; lower the rates or shorten the flows", maxPackets)
}

func (f Flow) packets(duration time.Duration) float64 {
	count := math.Ceil((min(f.Stop, duration) - f.Start).Seconds() * f.Rate)
	if f.Class == Bulk {
		return 2 * count // each may have a receipt
	}
	return count
}
