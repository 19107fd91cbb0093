package companion

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mavmesh/mavmesh/internal/order"
	"github.com/mavmesh/mavmesh/internal/statedir"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
)

// A SwapRequest is what `mavmesh strategy use` asks of a node.
type SwapRequest struct {
	order.Choice
	Fleet bool `json:"fleet"`
}

// A SwapReport is the reply.
type SwapReport struct {
	Strategy string `json:"strategy"`
	// Order is the number of the fleet order, if there was one.
	Order         uint64         `json:"order,omitempty"`
	ElapsedMillis int64          `json:"elapsed_ms"`
	Nodes         []order.Result `json:"nodes"`
}

// A swapper decides which strategy the node runs: the latest of its flags, a
// local command and a fleet order.
type swapper struct {
	identity   *identity.Identity
	mesh       *meshnet.Node
	supervisor *supervisor
	dir        *statedir.Dir
	log        *slog.Logger

	// commanding and swapping each allow one at a time: a user's command with its
	// wait for answers, and a change of plugin with its record in memory.
	commanding, swapping sync.Mutex
	orderCame, news      chan struct{}
	inbox                chan meshnet.Delivery
	badOrders            atomic.Uint64

	mutex   sync.Mutex
	memory  memory
	courier order.Courier
	// tally is nil unless a command waits for answers, and answered wakes it.
	tally    order.Tally
	answered chan struct{}
}

// resume starts the strategy that the node last ran, or else the configured one.
func (s *swapper) resume(ctx context.Context, configured order.Choice) (err error) {
	s.orderCame, s.news, s.answered = make(chan struct{}, 1), make(chan struct{}, 1), make(chan struct{}, 1)
	s.inbox = make(chan meshnet.Delivery, inboxBacklog)
	if s.memory, err = recall(s.dir, configured, s.log); err != nil {
		return err
	}
	if stored, err := order.Verify(s.identity, s.memory.Order); err == nil {
		s.courier.Adopt(stored)
		s.memory.noteIssued(stored.ID)
		s.mesh.SetBulletin(uint64(stored.ID))
		signal(s.orderCame)
	} else if s.memory.Order == nil || errors.Is(err, identity.ErrRevoked) {
		s.retract()
	} else {
		s.log.Warn("ignoring the stored fleet order", "error", err)
		s.memory.Order, s.memory.Pending, s.memory.Issued = nil, false, nil // it is another fleet's
	}

	if chosen := s.memory.Chosen; !chosen.Equal(configured) {
		err := s.supervisor.begin(ctx, chosen)
		if err == nil {
			s.log.Info("resuming the strategy of the last swap, in place of --strategy", "strategy", chosen.Strategy)
			return nil
		}
		if ctx.Err() != nil {
			return err
		}
		s.log.Warn("the strategy of the last swap does not start; using --strategy", "strategy", chosen.Strategy, "error", err)
	}
	return s.supervisor.begin(ctx, configured)
}

// command carries out a user's request.
func (s *swapper) command(ctx context.Context, request SwapRequest) (SwapReport, error) {
	s.commanding.Lock()
	defer s.commanding.Unlock()
	started := time.Now()
	self := s.identity.Member()
	if request.Fleet && self.Role != identity.Gateway {
		return SwapReport{}, fmt.Errorf("node %d is no gateway, so it cannot order the fleet; run this at a gateway, or leave out --fleet", self.Node)
	}
	if request.Fleet && s.identity.Revoked(self.Node) {
		return SwapReport{}, fmt.Errorf("gateway %d is revoked, so it cannot order the fleet; run this at another gateway", self.Node)
	}

	issued, err := s.swapHere(ctx, request)
	if err != nil {
		return SwapReport{}, fmt.Errorf("node %d stays on %s: %w", self.Node, s.supervisor.current.Load().choice.Strategy, err)
	}
	report := SwapReport{Strategy: request.Strategy, Order: issued.Number()}
	if request.Fleet {
		report.Nodes, err = s.awaitAnswers(ctx, issued)
	} else {
		report.Nodes = []order.Result{{Node: self.Node, Outcome: order.Switched, Strategy: request.Strategy}}
	}
	report.ElapsedMillis = time.Since(started).Milliseconds()
	return report, err
}

// swapHere changes this node first, so that a misspelt name or parameter never
// becomes an order.
func (s *swapper) swapHere(ctx context.Context, request SwapRequest) (order.ID, error) {
	s.swapping.Lock()
	defer s.swapping.Unlock()
	var signed order.Order
	if request.Fleet {
		id, err := s.latest().ID.Next(s.identity.Member().Node, time.Now())
		if err != nil {
			return 0, err
		}
		if signed, err = order.Sign(s.identity, id, request.Choice); err != nil {
			return 0, err
		}
	}
	before := s.latest().ID
	if err := s.supervisor.use(ctx, request.Choice); err != nil {
		return 0, err
	}
	s.log.Info("swapped", "strategy", request.Strategy, "fleet", request.Fleet)

	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.memory.Chosen = request.Choice
	if request.Fleet && s.adopt(signed) {
		s.tally, before = order.Tally{}, signed.ID
		s.courier.Answer(time.Now(), order.Answer{Order: signed.ID, Running: request.Strategy})
	}
	s.memory.Pending = s.courier.Latest().ID > before // one that came meanwhile still counts
	s.remember()
	return signed.ID, nil
}

// remember stores the memory, under the mutex. A full disk does not stop a swap.
func (s *swapper) remember() {
	if err := s.memory.store(s.dir); err != nil {
		s.log.Warn("a restart will forget this swap", "error", err)
	}
}
