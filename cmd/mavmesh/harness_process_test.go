// Most tests here run mavmesh as real processes on loopback. The files named
// harness_* hold what they share, and each other file has one subject.

package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/plugins"
	"github.com/mavmesh/mavmesh/strategies"
)

// patience bounds every wait. It is no target: a loaded machine must pass too.
const patience = time.Minute

// TestMain makes the test binary mavmesh itself when it is given a command, so
// that nodes and their plugins are real processes under the race detector.
func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == muteCommand {
		plugins.Serve(strategies.Definition{Name: "mute", New: func(strategies.Setup) (strategies.Strategy, error) { return mute{}, nil }})
	}
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		main()
		return
	}
	os.Exit(m.Run())
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	if !happensWithin(patience, done) {
		t.Fatalf("no %s after %v", what, patience)
	}
}

// happensWithin is await for a caller that can try something else.
func happensWithin(limit time.Duration, done func() bool) bool {
	for start := time.Now(); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > limit {
			return false
		}
	}
	return true
}

type lockedBuffer struct {
	mutex  sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.buffer.String()
}

type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr lockedBuffer
	exited         chan struct{}
}

// startProgram runs a program until it ends, or the test does.
func startProgram(t *testing.T, program string, args ...string) *process {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("these tests signal processes")
	}
	p := &process{t: t, cmd: exec.Command(program, args...), exited: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = &p.stdout, &p.stderr
	p.cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // the outcome is in ProcessState
	}()
	t.Cleanup(func() {
		p.signal(syscall.SIGTERM)
		select {
		case <-p.exited:
		case <-time.After(patience):
			t.Errorf("%v ignored SIGTERM", args)
			p.signal(os.Kill)
		}
		if log := p.stderr.String(); strings.Contains(log, "DATA RACE") {
			t.Errorf("%v wrote:\n%s", args, log)
		} else if t.Failed() && strings.Count(log, "\n") > 1 {
			t.Logf("%v wrote:\n%s", args, log)
		}
	})
	return p
}

func start(t *testing.T, args ...string) *process {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return startProgram(t, self, args...)
}

func (p *process) signal(s os.Signal) {
	if err := p.cmd.Process.Signal(s); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Error(err)
	}
}

func (p *process) wait() (exitCode int) {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatalf("%v did not end", p.cmd.Args[1:])
	}
	return p.cmd.ProcessState.ExitCode()
}

// succeed runs a command to its end, and returns its output.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	p := start(t, args...)
	if code := p.wait(); code != 0 {
		t.Fatalf("%v ended with %d", args, code)
	}
	return p.stdout.String()
}

func signalPID(pid int, s os.Signal) error {
	p, err := os.FindProcess(pid)
	if err != nil {
		return err
	}
	defer p.Release() //nolint:errcheck // it only frees a handle
	return p.Signal(s)
}

// isRunning takes an orphan that nobody has reaped yet for ended.
func isRunning(pid int) bool {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return signalPID(pid, syscall.Signal(0)) == nil && !bytes.Contains(stat, []byte(") Z "))
}

// find waits for a pattern in the output, and returns its first group.
func (p *process) find(pattern string) (group string) {
	p.t.Helper()
	await(p.t, pattern, func() bool {
		ended := false
		select {
		case <-p.exited:
			ended = true
		default:
		}
		match := regexp.MustCompile(pattern).FindStringSubmatch(p.stdout.String())
		if match != nil {
			group = match[1]
		} else if ended {
			p.t.Fatalf("it ended with no %s, and wrote:\n%s", pattern, p.stderr.String())
		}
		return match != nil
	})
	return group
}

func (p *process) stop(s os.Signal) {
	p.signal(s)
	p.wait()
}

// installed returns a program's path. Where it is absent the test is skipped,
// except in CI, which installs it.
func installed(t *testing.T, program string) string {
	for _, name := range []string{program, "/usr/sbin/" + program} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("MAVMESH_TEST_ALL") != "" {
		t.Fatalf("%s is not installed", program)
	}
	t.Skipf("%s is not installed", program)
	return ""
}
