package companion

import (
	"fmt"
	"log/slog"
	"math"
	"strconv"
	"strings"

	"github.com/mavmesh/mavmesh/internal/catalog"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
	"github.com/mavmesh/mavmesh/strategies/builtin"
)

// Defaults and limits of a companion's settings.
const (
	DefaultRangeMetres = 1000
	// minBudget pays for a state and a heartbeat each second.
	minBudget      = 200
	maxBudget      = 100_000_000
	maxRangeMetres = 1_000_000
	maxAppPeers    = 32
)

// Config describes a companion.
type Config struct {
	Identity *identity.Identity
	StateDir string
	// Autopilot is zero for a node that only relays.
	Autopilot endpoint.Spec
	// Position, if set, is where a node with no autopilot stands.
	Position *motion.Position
	// Locate, if set, stands in for Position where that is learnt later. It returns nil until then.
	Locate func() *motion.Position
	// Speedup, if set, tells how much faster than real time a simulated autopilot runs.
	Speedup func() float64
	Apps    Apps
	// InProcess runs built-in strategies with no plugin, and serves no control
	// socket. It is for a crowd of nodes in one process, and for virtual time.
	InProcess bool
	// RecordLimit bounds the records on disk. Zero is the default.
	RecordLimit record.Limit
	Network     Network
	Settings    Settings
	Log         *slog.Logger
}

// standsAt returns nil for a node that moves, or does not know where it is.
func (c *Config) standsAt() *motion.Position {
	if c.Locate != nil {
		return c.Locate()
	}
	return c.Position
}

// Apps says who else may talk to the autopilot.
type Apps struct {
	Endpoints []endpoint.Spec
	// Peers are the vehicles that this one exchanges MAVLink with. Followed are
	// peers too, whose heartbeats and positions the autopilot gets.
	Peers, Followed []strategies.NodeID
}

// Settings is what the nodes of a swarm usually share.
type Settings struct {
	Strategy       string
	StrategyParams map[string]string
	// Plugins is the folder of outside strategies, if there is one.
	Plugins string
	// Budget is the bytes a second of periodic telemetry; zero turns thinning off.
	Budget      int
	RangeMetres float64
}

// Validate names the first setting that is wrong.
func (s Settings) Validate() error {
	if s.Budget != 0 && (s.Budget < minBudget || s.Budget > maxBudget) {
		return fmt.Errorf("--budget cannot be %d; give %d to %d bytes a second, or 0 to turn thinning off", s.Budget, minBudget, maxBudget)
	}
	if !(s.RangeMetres >= 1 && s.RangeMetres <= maxRangeMetres) {
		return fmt.Errorf("--range cannot be %v; give the radio's range, from 1 to %d metres", s.RangeMetres, maxRangeMetres)
	}
	if err := (catalog.Catalog{Dir: s.Plugins}).Check(); err != nil {
		return err
	}
	// An outside strategy is judged when it starts.
	definition, err := builtin.Find(s.Strategy)
	if err == nil {
		if _, err := definition.New(strategies.Setup{Node: 1, RangeMetres: s.RangeMetres, Params: s.StrategyParams}); err != nil {
			return fmt.Errorf("strategy %s: %w", s.Strategy, err)
		}
	} else if s.Plugins == "" {
		return err
	}
	return nil
}

// ParsePosition reads LAT,LON,ALT.
func ParsePosition(text string) (*motion.Position, error) {
	limits := [...]float64{90, 180, 20_000}
	var values [len(limits)]float64
	fields := strings.Split(text, ",")
	ok := len(fields) == len(limits)
	for i := 0; ok && i < len(limits); i++ {
		var err error
		values[i], err = strconv.ParseFloat(strings.TrimSpace(fields[i]), 64)
		ok = err == nil && math.Abs(values[i]) <= limits[i]
	}
	if !ok {
		return nil, fmt.Errorf("--position cannot be %q; give degrees and metres above sea level, such as 47.3977,8.5456,488", text)
	}
	return &motion.Position{Lat: values[0], Lon: values[1], Alt: values[2]}, nil
}
