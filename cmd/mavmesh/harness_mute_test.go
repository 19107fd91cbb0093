package main

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/mavmesh/mavmesh/strategies"
)

const muteCommand = "serve-mute"

// mute is a strategy that routes nothing.
type mute struct{}

func (mute) Step(strategies.Input) strategies.Output { return strategies.Output{} }

// installMute installs a plugin that offers no route at all.
func installMute(t *testing.T, dir string) {
	self, err := os.Executable()
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, "mavmesh-strategy-mute"), fmt.Appendf(nil, "#!/bin/sh\nexec '%s' %s\n", self, muteCommand), 0o700)
	}
	if err != nil {
		t.Fatal(err)
	}
}
