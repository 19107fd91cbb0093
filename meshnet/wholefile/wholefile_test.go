package wholefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

// expectOnly checks that a file is alone in its folder, and what it holds.
func expectOnly(t *testing.T, path, want string) {
	t.Helper()
	entries, _ := os.ReadDir(filepath.Dir(path))
	if got, err := os.ReadFile(path); err != nil || string(got) != want || len(entries) != 1 {
		t.Errorf("got %q, %v among %v; want %q alone", got, err, entries, want)
	}
}

func TestCreateKeepsAFileThatExists(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	if err := Create(path, []byte("first"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := Create(path, []byte("second"), 0o600); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second time: %v", err)
	}
	expectOnly(t, path, "first")
}

func TestReplaceOverwritesTheDraftOfAnEarlierCrash(t *testing.T) {
	path := filepath.Join(t.TempDir(), "list")
	err := errors.Join(Create(path, []byte("old"), 0o600), Create(path+".new", []byte("a longer draft"), 0o600), Replace(path, []byte("new"), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	expectOnly(t, path, "new")
}

func TestAFailedReplaceLeavesNoDraft(t *testing.T) {
	folder := t.TempDir()
	if err := Replace(folder, []byte("new"), 0o600); err == nil {
		t.Error("a file replaced a folder")
	}
	if _, err := os.Stat(folder + ".new"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the draft is left: %v", err)
	}
}
