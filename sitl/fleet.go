package sitl

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/sitl/internal/radio"
	"github.com/mavmesh/mavmesh/strategies"
)

const fleetName = "demo"

// A fleet is throwaway identities and folders, and the radio between them.
type fleet struct {
	settings companion.Settings
	log      *slog.Logger
	dir      string
	medium   *radio.Medium
	// closers undo what was opened, last first.
	closers []func()
}

func (f *fleet) create(config Config, model radio.Model) (err error) {
	f.settings, f.log, f.medium = config.Settings, config.Log, radio.New(model, radioSeed)
	if f.dir, err = os.MkdirTemp("", "mavmesh-demo-"); err != nil {
		return fmt.Errorf("%w; set TMPDIR to a folder that you can write to", err)
	}
	f.closers = append(f.closers, func() { os.RemoveAll(f.dir) })
	return identity.InitFleet(f.dir, fleetName)
}

// addNode gives a node its identity and its radio.
func (f *fleet) addNode(node strategies.NodeID, role identity.Role, at motion.Position) (companion.Config, *radio.Station, error) {
	path, err := identity.AddNode(f.dir, node, role)
	if err != nil {
		return companion.Config{}, nil, err
	}
	id, err := identity.Load(path)
	station := f.medium.Add(at)
	return companion.Config{
		Identity: id, StateDir: f.stateDir(node),
		Network:  companion.Network{Radio: station, Broadcast: radio.Broadcast},
		Settings: f.settings, Log: f.log.With("node", node),
	}, station, err
}

func (f *fleet) stateDir(node strategies.NodeID) string {
	return filepath.Join(f.dir, strconv.Itoa(int(node)))
}

// Close stops every process and removes every file of the swarm.
func (f *fleet) Close() {
	for _, undo := range slices.Backward(f.closers) {
		undo()
	}
	f.closers = nil
}
