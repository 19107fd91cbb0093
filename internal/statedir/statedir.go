// Package statedir is a node's state folder: its lock, and the control socket
// through which commands on the same machine reach the running node.
package statedir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/mavmesh/mavmesh/meshnet/wholefile"
)

const lockFile = "lock"

// A Dir is a state folder that this process holds.
type Dir struct {
	path string
	lock *flock.Flock
}

// Lock takes a state folder, and creates it if need be. The operating system
// releases the lock of a process that is killed.
func Lock(path string) (*Dir, error) {
	lock := flock.New(filepath.Join(path, lockFile))
	locked := false
	err := os.MkdirAll(path, 0o700)
	if err == nil {
		makePrivateIfEmpty(path)
		locked, err = lock.TryLock()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use the state folder: %w; give --state a folder that you can write to", err)
	}
	if !locked {
		return nil, fmt.Errorf("state folder %s is in use by a running node; stop that, or give each node its own --state", path)
	}
	return &Dir{path: path, lock: lock}, nil
}

// Held reports whether a node holds a state folder. It creates nothing.
func Held(path string) (bool, error) {
	lock := flock.New(filepath.Join(path, lockFile), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil && !free, err
}

// Path returns the path of a file in the folder.
func (d *Dir) Path(name string) string { return filepath.Join(d.path, name) }

// Replace writes a file so that a power cut leaves the old one or the new, whole.
func (d *Dir) Replace(name string, content []byte) error {
	return wholefile.Replace(d.Path(name), content, 0o600)
}

// Unlock releases the folder.
func (d *Dir) Unlock() { d.lock.Close() }

// makePrivateIfEmpty closes a folder that was made for the node. One that holds
// other things is not ours to close, and what the node puts there is private anyway.
func makePrivateIfEmpty(path string) {
	info, statErr := os.Stat(path)
	entries, err := os.ReadDir(path)
	if statErr == nil && err == nil && len(entries) == 0 && info.Mode()&os.ModeSticky == 0 {
		_ = os.Chmod(path, 0o700) // not every disk has modes
	}
}
