package companion

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mavmesh/mavmesh/internal/catalog"
	"github.com/mavmesh/mavmesh/internal/order"
	"github.com/mavmesh/mavmesh/meshnet"
)

const (
	minRestartDelay = 100 * time.Millisecond
	maxRestartDelay = 30 * time.Second
)

// A supervisor keeps the chosen strategy's plugin routing. In its absence the
// mesh's fallback does.
type supervisor struct {
	mesh    *meshnet.Node
	catalog catalog.Catalog
	// inProcess is [Config.InProcess].
	inProcess bool
	log       *slog.Logger

	life    context.Context
	end     context.CancelFunc
	current atomic.Pointer[tenure]
	// launching keeps a restart of the old strategy from displacing a new one.
	launching sync.Mutex
	// yield ends the latest restart, so that a swap need not wait for one that hangs.
	yield    atomic.Pointer[context.CancelFunc]
	restarts atomic.Int64
}

// A tenure is the time of one choice, through any number of its processes.
type tenure struct {
	choice order.Choice
	pid    atomic.Int64 // zero while none runs
	end    context.CancelFunc
	ended  chan struct{}
}

// A run is one process, which routes.
type run struct {
	plugin  plugin
	routing *meshnet.Routing
}

func newSupervisor(mesh *meshnet.Node, catalog catalog.Catalog, log *slog.Logger) *supervisor {
	s := &supervisor{mesh: mesh, catalog: catalog, log: log}
	s.life, s.end = context.WithCancel(context.Background())
	return s
}

// use starts the choice beside the present strategy, changes over, and stops
// the old plugin. After an error the old one still routes.
func (s *supervisor) use(ctx context.Context, choice order.Choice) error {
	return s.appoint(ctx, choice, false)
}

// begin is use for a node that has just started. A plugin that is only too
// slow is no error, as the board may be busy booting: it is tried again while
// the fallback routes.
func (s *supervisor) begin(ctx context.Context, choice order.Choice) error {
	return s.appoint(ctx, choice, true)
}

func (s *supervisor) appoint(ctx context.Context, choice order.Choice, patient bool) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.life, cancel)()

	if yield := s.yield.Load(); yield != nil {
		(*yield)()
	}
	s.launching.Lock()
	r, err := s.launch(ctx, choice)
	tryAgain := patient && ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded)
	if err != nil && !tryAgain {
		s.launching.Unlock()
		return err
	}
	life, end := context.WithCancel(s.life)
	next := &tenure{choice: choice, end: end, ended: make(chan struct{})}
	if err == nil {
		next.pid.Store(int64(r.plugin.PID()))
	}
	old := s.current.Swap(next)
	go s.keep(life, next, r, err)
	if old != nil {
		old.end()
		defer func() { <-old.ended }() // unlocked, as it may be waiting to restart
	}
	s.launching.Unlock()
	return nil
}

func (s *supervisor) stop() {
	s.end()
	s.launching.Lock()
	last := s.current.Load()
	s.launching.Unlock()
	if last != nil {
		<-last.ended
	}
}

func (s *supervisor) launch(ctx context.Context, choice order.Choice) (run, error) {
	if err := cmp.Or(s.life.Err(), ctx.Err()); err != nil {
		return run{}, err
	}
	setup := s.mesh.Setup()
	setup.Params = choice.Params
	plugin, err := s.start(ctx, choice.Strategy, setup)
	if err != nil {
		return run{}, err
	}
	routing, err := s.mesh.Install(ctx, choice.Strategy, plugin.Step)
	if err != nil {
		plugin.Close()
		return run{}, err
	}
	return run{plugin, routing}, nil
}

// keep restarts the tenure's plugin, with back-off, until ctx ends. r and err
// are the result of its first launch.
func (s *supervisor) keep(ctx context.Context, t *tenure, r run, err error) {
	defer close(t.ended)
	for delay := minRestartDelay; ; delay = min(2*delay, maxRestartDelay) {
		if err == nil {
			started := time.Now()
			if err = r.route(ctx, t); time.Since(started) > maxRestartDelay {
				delay = minRestartDelay
			}
		}
		if ctx.Err() != nil || errors.Is(err, meshnet.ErrReplaced) {
			return
		}
		s.log.Warn("the strategy's plugin failed; the fallback routes until it restarts", "strategy", t.choice.Strategy, "error", err, "wait", delay)
		select {
		case <-ctx.Done():
			return
		case <-time.After(delay):
		}
		s.restarts.Add(1)
		attempt, yield := context.WithCancel(ctx)
		s.yield.Store(&yield)
		s.launching.Lock()
		r, err = s.launch(attempt, t.choice)
		s.launching.Unlock()
		yield()
	}
}

// route uses the plugin until it fails or ctx ends, and then closes it.
func (r run) route(ctx context.Context, t *tenure) error {
	defer r.plugin.Close()
	t.pid.Store(int64(r.plugin.PID()))
	defer t.pid.Store(0)
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		select {
		case <-r.plugin.Exited():
			cancel(r.plugin.Err())
		case <-ctx.Done():
		}
	}()
	return r.routing.Run(ctx)
}
