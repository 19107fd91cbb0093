// Package scenario describes an experiment: who flies where, with what radio,
// and what they send. docs/simulator.md lays out its file.
package scenario

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/mobility"
	"github.com/mavmesh/mavmesh/sitl/internal/wifi"
)

// A Scenario is read by [Load] or built in memory. Runs share it and never
// change it. Nodes are numbered from 1, through the groups in order.
type Scenario struct {
	Name     string        `yaml:"name"`
	Duration time.Duration `yaml:"duration,required"`
	// Movements names a BonnMotion file, which Load turns into the one group.
	Movements string  `yaml:"movements"`
	Mobility  []Group `yaml:"mobility"`
	Gateways  []int   `yaml:"gateways"`
	Radio     Radio   `yaml:"radio,required"`
	Energy    Energy  `yaml:"energy"`
	Flows     []Flow  `yaml:"flows,required"`
	// Commands adds a ground station's traffic to the flows. See [Scenario.AllFlows].
	Commands bool `yaml:"commands"`
	// RealLifetimes sends live flows as a companion sends telemetry: a packet
	// lives for seconds, and a newer one may replace it.
	RealLifetimes bool `yaml:"real_lifetimes"`
	// Params holds settings by strategy and name.
	Params map[string]map[string]string `yaml:"params"`
}

// The radio models.
const (
	Disc      = "disc"
	FreeSpace = "free-space"
)

// Radio describes every node's radio. Distances are in metres.
type Radio struct {
	// Model is Disc if it is empty.
	Model string  `yaml:"model"`
	Range float64 `yaml:"range"`
	// Budget gives the range of a FreeSpace radio, in place of Range.
	Budget *LinkBudget `yaml:"link_budget"`
	// AssumedRange is what nodes are told. Zero tells them the truth.
	AssumedRange float64 `yaml:"assumed_range"`
	Edge         float64 `yaml:"edge"`
	Loss         float64 `yaml:"loss"`
	// Bitrate is 6 Mbit/s if it is zero.
	Bitrate wifi.Bitrate `yaml:"bitrate"`
}

// A LinkBudget is a radio as its data sheet has it, antenna gains included.
type LinkBudget struct {
	PowerDBm       float64 `yaml:"power_dbm,required"`
	SensitivityDBm float64 `yaml:"sensitivity_dbm,required"`
	FrequencyMHz   float64 `yaml:"frequency_mhz,required"`
}

// Channel returns the radio with its defaults filled in.
func (r Radio) Channel() wifi.Config {
	if b := r.Budget; b != nil {
		const lightSpeed = 299.792458                                                                          // metres a microsecond
		r.Range = lightSpeed / b.FrequencyMHz / (4 * math.Pi) * math.Pow(10, (b.PowerDBm-b.SensitivityDBm)/20) // Friis
	}
	return wifi.Config{
		RangeMetres: r.Range, Edge: r.Edge, Loss: r.Loss,
		Bitrate: cmp.Or(r.Bitrate, wifi.BaseBitrate), FreeSpace: r.Model == FreeSpace,
	}
}

// Told returns the range that nodes are told.
func (r Radio) Told() float64 { return cmp.Or(r.AssumedRange, r.Channel().RangeMetres) }

// Energy is what a radio draws in each state, in watts, and from what.
type Energy struct {
	// Battery is in joules, drawn for each node but the gateways. Without it none runs out.
	Battery  Span    `yaml:"battery"`
	Transmit float64 `yaml:"transmit"`
	Receive  float64 `yaml:"receive"`
	Idle     float64 `yaml:"idle"`
}

// DefaultEnergy is ns-3's Wi-Fi card, which a file starts from.
func DefaultEnergy() Energy { return Energy{Transmit: 1.14, Receive: 0.939, Idle: 0.819} }

// A Span is one value, or the least and the greatest.
type Span []float64

// Bounds returns the ends of the span, which are zero if it is empty.
func (s Span) Bounds() mobility.Span {
	if len(s) == 0 {
		return mobility.Span{}
	}
	return mobility.Span{Min: s[0], Max: s[len(s)-1]}
}

// A Class says what a flow stands for, and so how it is sent and scored.
type Class string

// The classes.
const (
	Live    Class = "live"
	Vital   Class = "vital"
	Command Class = "command"
	Bulk    Class = "bulk"
)

// A Flow sends a packet at Start + i/Rate while that is before Stop. A Bulk one
// leaves out those for which its window has no room.
type Flow struct {
	From  int           `yaml:"from,required"`
	To    int           `yaml:"to,required"`
	Bytes int           `yaml:"bytes,required"`
	Rate  float64       `yaml:"rate,required"`
	Start time.Duration `yaml:"start"`
	Stop  time.Duration `yaml:"stop,required"`
	// Class is Live if it is empty.
	Class Class `yaml:"class"`
	// Random draws To for each run, and sizes and gaps from exponential
	// distributions whose means are Bytes and 1/Rate. No file can ask for it.
	Random bool
	// Continues marks a further packet that was drawn for the flow before it.
	Continues bool
}

// Nodes returns how many there are.
func (s *Scenario) Nodes() (count int) {
	for _, g := range s.Mobility {
		count += g.size()
	}
	return count
}

// IsGateway reports whether a node is one.
func (s *Scenario) IsGateway(node int) bool { return slices.Contains(s.Gateways, node) }
