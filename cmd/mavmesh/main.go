// Command mavmesh is a swarm network for PX4 and ArduPilot fleets.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/mavmesh/mavmesh/internal/overview"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal a second one ends the process at once.
	context.AfterFunc(ctx, stop)

	// A reader that leaves must not end a node, or a demo before it has cleaned up.
	signal.Ignore(syscall.SIGPIPE)
	// QUIC asks for socket buffers of 7 MB, far beyond what a radio can fill.
	os.Setenv("QUIC_GO_DISABLE_RECEIVE_BUFFER_WARNING", "true")

	if err := newRootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "mavmesh:", oneLine(err.Error()))
		os.Exit(1)
	}
}

// oneLine also keeps a file's name or a server's words from steering the terminal.
func oneLine(text string) string {
	return strings.Join(strings.Fields(overview.Printable(text)), " ")
}
