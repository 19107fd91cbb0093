// Package lean keeps a process small on a board that has other work to do.
package lean

import (
	"os"
	"runtime"
	"runtime/debug"
	"time"
)

// OneCore runs the process on one core at a time, unless GOMAXPROCS says
// otherwise. A node's work is short and serial, and a second core would only be
// woken to find none.
func OneCore() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
}

// AfterStart gives back, a little later, the memory that only starting needs. From
// then on it keeps half of Go's usual garbage, unless GOGC says otherwise.
func AfterStart() {
	const startTime = 3 * time.Second // for the first links, too
	time.AfterFunc(startTime, func() {
		if os.Getenv("GOGC") == "" {
			debug.SetGCPercent(50)
		}
		debug.FreeOSMemory()
		unmapProgram()
	})
}
