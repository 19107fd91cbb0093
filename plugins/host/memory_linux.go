package host

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const memoryPoll = 250 * time.Millisecond

// watchMemory kills the process if its resident size passes the limit. A limit
// on address space would not do, as runtimes reserve far more than they touch,
// and a cgroup needs rights that a node may lack.
//
// It must be called before the process is reaped, while the id is still its own.
func (p *process) watchMemory(pid int) {
	// If memory runs out between two looks, the kernel takes the plugin and spares the node.
	if err := os.WriteFile(fmt.Sprintf("/proc/%d/oom_score_adj", pid), []byte("1000"), 0); err != nil {
		p.log.log.Debug("the kernel may not choose the plugin first when memory runs out", "error", err)
	}
	statm, err := os.Open(fmt.Sprintf("/proc/%d/statm", pid))
	if err != nil {
		p.log.log.Warn("the plugin's memory cannot be watched; check that /proc is mounted", "error", err)
		return
	}
	go func() {
		defer statm.Close()
		ticker := time.NewTicker(memoryPoll)
		defer ticker.Stop()
		for {
			select {
			case <-p.exited:
				return
			case <-ticker.C:
			}
			if resident := residentBytes(statm); resident > p.memoryLimit {
				p.condemn(fmt.Errorf("held %d MB of memory, over its limit of %d MB; it must bound what it keeps", resident/1e6, p.memoryLimit/1e6))
				return
			}
		}
	}()
}

// residentBytes returns zero for a process that has ended.
func residentBytes(statm *os.File) int64 {
	var text [128]byte
	// This read never blocks, and a raw call spares the node a waking of Go's monitor thread.
	n, _, errno := unix.RawSyscall6(unix.SYS_PREAD64, statm.Fd(), uintptr(unsafe.Pointer(&text)), uintptr(len(text)), 0, 0, 0)
	if errno != 0 {
		return 0
	}
	_, rest, _ := bytes.Cut(text[:n], []byte(" "))
	resident, _, _ := bytes.Cut(rest, []byte(" "))
	pages, _ := strconv.ParseInt(string(resident), 10, 64)
	return pages * int64(os.Getpagesize())
}
