package meshnet

import (
	"context"
	"errors"
	"fmt"

	"github.com/mavmesh/mavmesh/strategies"
)

// ErrReplaced ends the [Routing] of a strategy whose place another has taken.
var ErrReplaced = errors.New("another strategy has taken over")

// A StepFunc is a strategy's step, in a form that can fail.
type StepFunc func(context.Context, strategies.Input) (strategies.Output, error)

// A Routing is one strategy's term of office on a node.
type Routing struct {
	node     *Node
	step     StepFunc
	due      chan struct{}
	replaced chan struct{}
}

// Setup returns what a strategy that is about to start on this node is told.
func (n *Node) Setup() strategies.Setup {
	defer n.unlock(n.lock())
	return n.core.Setup()
}

// SetSelf tells neighbours and the strategy the vehicle's motion and battery.
func (n *Node) SetSelf(self strategies.Self) {
	now := n.lock()
	defer n.unlock(now)
	n.core.SetSelf(now, self)
}

// Install asks the named strategy for its first step, while the present one goes
// on routing. Only if the answer is sound does it take over, with the same links
// and queues. The caller must then call Run.
func (n *Node) Install(ctx context.Context, name string, step StepFunc) (*Routing, error) {
	now := n.lock()
	in := n.core.FirstInput(now, name)
	n.unlock(now)

	out, err := step(ctx, in)
	if err != nil {
		return nil, err
	}

	now = n.lock()
	defer n.unlock(now)
	if err := n.core.Switch(now, name, out); err != nil {
		return nil, refused(err)
	}
	if n.routing != nil {
		close(n.routing.replaced)
	}
	n.routing = &Routing{node: n, step: step, due: make(chan struct{}, 1), replaced: make(chan struct{})}
	return n.routing, nil
}

func refused(err error) error { return fmt.Errorf("the strategy's output was refused: %w", err) }

// Run steps the strategy until it is replaced, ctx ends, the node closes, a step
// fails or its output is nonsense, and returns that cause. Unless it was
// replaced, the fallback then takes over. Forwarding never waits for a step.
func (r *Routing) Run(ctx context.Context) error {
	n := r.node
	defer r.whileInOffice(func(now strategies.Instant) {
		n.routing = nil
		n.core.UseStrategy(now, "")
	})
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-n.ctx.Done():
			return context.Cause(n.ctx)
		case <-r.replaced:
			return ErrReplaced
		case <-r.due:
		}

		var in strategies.Input
		if !r.whileInOffice(func(now strategies.Instant) { in = n.core.TakeInput(now) }) {
			return ErrReplaced
		}
		out, err := r.step(ctx, in)
		if err != nil {
			return err
		}
		if r.whileInOffice(func(now strategies.Instant) { err = n.core.Apply(now, out) }); err != nil {
			return refused(err)
		}
	}
}

// whileInOffice calls do under the lock, unless the strategy has been replaced.
func (r *Routing) whileInOffice(do func(now strategies.Instant)) bool {
	now := r.node.lock()
	defer r.node.unlock(now)
	if r.node.routing != r {
		return false
	}
	do(now)
	return true
}
