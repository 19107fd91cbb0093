package journal

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mavmesh/mavmesh/meshnet/wholefile"
)

// A Disk holds one journal's files. Create and Write return once the bytes would
// survive a power cut.
type Disk interface {
	fmt.Stringer
	List() ([]string, error)
	// Read may return part of a file with an error.
	Read(name string) ([]byte, error)
	// Create makes a file, or writes over one without first emptying it.
	Create(name string, content []byte) error
	Write(name string, offset int, data []byte) error
	Remove(name string) error
}

// A Folder is a Disk at a path, which is made when it is first written to.
type Folder string

func (f Folder) String() string { return string(f) }

func (f Folder) path(name string) string { return filepath.Join(string(f), name) }

// List implements [Disk].
func (f Folder) List() (names []string, err error) {
	entries, err := os.ReadDir(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names, err
}

// Read implements [Disk].
func (f Folder) Read(name string) ([]byte, error) { return os.ReadFile(f.path(name)) }

// Create implements [Disk].
func (f Folder) Create(name string, content []byte) error {
	if err := os.MkdirAll(string(f), 0o700); err != nil {
		return err
	}
	if err := f.write(name, os.O_CREATE, 0, content); err != nil {
		return err
	}
	// The file's name, and the folder's, must be on the disk too.
	wholefile.SyncFolderOf(f.path(name))
	wholefile.SyncFolderOf(string(f))
	return nil
}

// Write implements [Disk].
func (f Folder) Write(name string, offset int, data []byte) error {
	return f.write(name, 0, offset, data)
}

func (f Folder) write(name string, flag, offset int, data []byte) error {
	file, err := os.OpenFile(f.path(name), os.O_WRONLY|flag, 0o600)
	if err != nil {
		return err
	}
	// Page by page, or Linux may cache the file in larger units and write back more each time.
	for ; len(data) > 0 && err == nil; offset, data = offset+pageSize, data[min(pageSize, len(data)):] {
		_, err = file.WriteAt(data[:min(pageSize, len(data))], int64(offset))
	}
	if err == nil {
		err = syncData(file)
	}
	return cmp.Or(err, file.Close())
}

const pageSize = 4096

// Remove implements [Disk].
func (f Folder) Remove(name string) error { return os.Remove(f.path(name)) }
