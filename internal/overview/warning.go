package overview

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// BreakWarning is how long before a break it is worth a warning.
	BreakWarning = 15 * time.Second

	lowBattery, emptyBattery = 0.25, 0.10
	// autopilotSilence spans several heartbeats.
	autopilotSilence = 5 * time.Second
)

// A Warning is something that is wrong now. Its text names its node.
type Warning struct {
	Kind  Kind              `json:"kind"`
	Level Level             `json:"level"`
	Node  strategies.NodeID `json:"node"`
	Text  string            `json:"text"`
}

// A Kind is a cause of warnings.
type Kind string

// The kinds are keys in the API and labels in metrics: add, but never rename.
const (
	LinkBreaking    Kind = "link_breaking"
	Unreachable     Kind = "out_of_reach"
	NoRoute         Kind = "no_route"
	LowBattery      Kind = "low_battery"
	NoFix           Kind = "no_fix"
	AutopilotSilent Kind = "autopilot_silent"
	OnFallback      Kind = "fallback"
	OtherStrategy   Kind = "other_strategy"
	Interface       Kind = "interface"
	Disk            Kind = "disk"
	Outbox          Kind = "outbox"
	BrokerDown      Kind = "broker_down"
	SystemConflict  Kind = "sysid_conflict"
	ChannelFull     Kind = "channel_full"
)

// Kinds lists them all.
func Kinds() []Kind {
	return []Kind{LinkBreaking, Unreachable, NoRoute, LowBattery, NoFix, AutopilotSilent, OnFallback, OtherStrategy, Interface, Disk, Outbox, BrokerDown, SystemConflict, ChannelFull}
}

// Warnings collects what is wrong.
type Warnings []Warning

// Add appends a warning, and makes its text safe to print.
func (w *Warnings) Add(kind Kind, level Level, node strategies.NodeID, format string, args ...any) {
	*w = append(*w, Warning{kind, level, node, Printable(fmt.Sprintf(format, args...))})
}

// Sort puts alarms first, and then goes by node.
func (w Warnings) Sort() {
	slices.SortStableFunc(w, func(a, b Warning) int {
		return cmp.Or(cmp.Compare(a.Level, b.Level), cmp.Compare(a.Node, b.Node)) // "alarm" is before "warning"
	})
}

// Examine adds what a node's own word shows to be wrong, as of when it last
// spoke. Its state may be nil.
func (w *Warnings) Examine(links report.Links, state *vehicle.Document, spoke time.Time) {
	node, vitals := links.Node, cmp.Or(links.Vitals, &report.Vitals{})
	if links.Fallback {
		w.Add(OnFallback, Caution, node, "Node %d routes by its fallback: %s is not answering", node, links.Strategy)
	}
	if vitals.DiskFails {
		w.Add(Disk, Alarm, node, "Node %d cannot write its records: its disk is full or failing", node)
	} else if vitals.DiskFull {
		w.Add(Disk, Caution, node, "Node %d has little room for records: its oldest track goes first", node)
	}
	if state == nil || spoke.Sub(state.Time) > autopilotSilence {
		if vitals.Autopilot {
			w.Add(AutopilotSilent, Alarm, node, "Node %d hears nothing from its autopilot", node)
		}
		return
	}
	if charge := state.Battery; charge != nil && *charge <= lowBattery {
		level := Caution
		if *charge <= emptyBattery {
			level = Alarm
		}
		w.Add(LowBattery, level, node, "Vehicle %d has %.0f%% battery left", node, 100**charge)
	}
	if state.Armed && !state.Fix {
		w.Add(NoFix, Alarm, node, "Vehicle %d is armed and has no position fix", node)
	}
}
