// Package catalog finds strategies by name and starts them as plugins: those
// built into this program, and the executables in a plugin folder.
package catalog

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mavmesh/mavmesh/plugins/host"
	"github.com/mavmesh/mavmesh/strategies"
	"github.com/mavmesh/mavmesh/strategies/builtin"
)

// PluginCommand is the argument, before a strategy's name, with which this
// program runs as the plugin of a built-in strategy.
const PluginCommand = "plugin"

const filePrefix = "mavmesh-strategy-"

// validName leaves a name, which may come from the mesh, no way to spell a path.
var validName = regexp.MustCompile(`^[a-z0-9_-]{1,32}$`)

// A Catalog is the strategies that a node can run. It remembers nothing, so a
// plugin can be added or replaced at any time.
type Catalog struct {
	// Dir holds the outside plugins. If it is empty there are none.
	Dir string
	// MemoryLimit is each plugin's [host.Config.MemoryLimit].
	MemoryLimit int64
}

// Check reports a Dir that is not a folder.
func (c Catalog) Check() error {
	if c.Dir == "" {
		return nil
	}
	info, err := os.Stat(c.Dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("the plugin folder %q does not exist; make it, or give another", c.Dir)
	case err != nil:
		return unreadable(c.Dir, err)
	case !info.IsDir():
		return fmt.Errorf("%q is not a folder; give the folder that holds the %sNAME files", c.Dir, filePrefix)
	}
	return nil
}

// Start runs the named strategy. What it prints goes to log, which may be nil.
func (c Catalog) Start(ctx context.Context, name string, setup strategies.Setup, log *slog.Logger) (*host.Plugin, error) {
	config, err := c.find(ctx, name)
	if err != nil {
		return nil, err
	}
	config.Setup, config.Log, config.MemoryLimit = setup, log, c.MemoryLimit
	return host.Start(ctx, config)
}

func (c Catalog) find(ctx context.Context, name string) (host.Config, error) {
	if isBuiltIn(name) {
		program, err := os.Executable()
		if err != nil {
			return host.Config{}, fmt.Errorf("cannot find this program, to run it as a plugin (%w); check that /proc is mounted", err)
		}
		return host.Config{Path: program, Args: []string{PluginCommand, name}, Name: name}, nil
	}
	if c.Dir == "" || !validName.MatchString(name) {
		return host.Config{}, c.unknown(name)
	}
	if _, err := os.Lstat(c.pathOf(name)); errors.Is(err, fs.ErrNotExist) {
		return host.Config{}, c.unknown(name)
	}
	program, err := vet(ctx, c.pathOf(name))
	if err != nil {
		return host.Config{}, fmt.Errorf("plugin %s is refused: %w", name, err)
	}
	return host.Config{Path: program, Name: name}, nil
}

func isBuiltIn(name string) bool {
	_, err := builtin.Find(name)
	return err == nil
}

func (c Catalog) pathOf(name string) string {
	return filepath.Join(c.Dir, filePrefix+name+programSuffix)
}

// outsideNames returns the NAME of every file that is meant as a plugin, valid or not.
func (c Catalog) outsideNames() ([]string, error) {
	if err := c.Check(); err != nil || c.Dir == "" {
		return nil, err
	}
	files, err := os.ReadDir(c.Dir)
	if err != nil {
		return nil, unreadable(c.Dir, err)
	}
	var names []string
	for _, file := range files {
		name, prefixed := strings.CutPrefix(file.Name(), filePrefix)
		name, suffixed := strings.CutSuffix(name, programSuffix)
		if prefixed && suffixed && !strings.HasSuffix(name, pinSuffix) {
			names = append(names, name)
		}
	}
	return names, nil
}

func (c Catalog) unknown(name string) error {
	names, err := c.outsideNames()
	if err != nil {
		return fmt.Errorf("there is no built-in strategy %.64q, and %w", name, err)
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !validName.MatchString(name) })
	names = names[:min(len(names), maxListed)]
	for _, definition := range builtin.All() {
		names = append(names, definition.Name)
	}
	slices.Sort(names)
	remedy := "use one of " + strings.Join(slices.Compact(names), ", ")
	switch {
	case !validName.MatchString(name):
	case c.Dir == "":
		remedy = "give --plugins the folder that holds it, or " + remedy
	default:
		remedy = fmt.Sprintf("install it as %q, or %s", c.pathOf(name), remedy)
	}
	return fmt.Errorf("there is no strategy %.64q; %s", name, remedy)
}

func unreadable(path string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return fmt.Errorf("cannot read %q (%w); check that it is there, and that this user may read it", path, err)
}
