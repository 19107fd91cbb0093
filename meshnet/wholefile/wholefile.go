// Package wholefile writes small files, such as keys, so that they are on the disk
// once the call returns, and a failure leaves no part of one. It serves mavmesh's
// own packages, and is not an API for other programs.
package wholefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Create writes a file that must not exist yet.
func Create(path string, content []byte, mode fs.FileMode) error {
	err := write(path, content, os.O_EXCL, mode)
	if err == nil {
		SyncFolderOf(path)
	}
	return err
}

// Replace writes a file so that a reader, or a power cut, finds the old one or the
// new. Calls for one path must not overlap.
func Replace(path string, content []byte, mode fs.FileMode) error {
	draft := path + ".new"
	if err := write(draft, content, os.O_TRUNC, mode); err != nil {
		return err
	}
	if err := os.Rename(draft, path); err != nil {
		os.Remove(draft)
		return err
	}
	SyncFolderOf(path)
	return nil
}

func write(path string, content []byte, flag int, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|flag, mode)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		os.Remove(path)
	}
	return err
}

// SyncFolderOf makes a file's name as lasting as its content.
func SyncFolderOf(path string) {
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync() // not every system can
		folder.Close()
	}
}
