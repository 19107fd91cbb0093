// Package gateway joins the mesh to the ground: an MQTT broker, ground stations
// and a map. It serves the mavmesh command, and is not an API for other programs.
package gateway

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/bridge"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/internal/transfer"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

// Config describes a gateway.
type Config struct {
	Node   companion.Config
	MQTT   MQTTConfig
	Ground GroundConfig
	Web    WebConfig
}

// A Gateway is a node that hands what it receives to the ground.
type Gateway struct {
	node   *companion.Companion
	mqtt   *bridge.Bridge
	ground *groundSide
	web    *webSide
	log    *slog.Logger
	// closers undo Open, last first.
	closers []func()
}

// Open takes all that the gateway needs, but does not wait for an outside
// broker. It must be followed by Close.
func Open(ctx context.Context, config Config) (*Gateway, error) {
	if member := config.Node.Identity.Member(); member.Role != identity.Gateway {
		return nil, fmt.Errorf("node %d is no gateway; run it with 'mavmesh node', or make an identity with 'mavmesh fleet add DIR ID --gateway'", member.Node)
	}
	g := &Gateway{log: config.Node.Log}
	if err := g.open(ctx, config); err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

func (g *Gateway) open(ctx context.Context, config Config) (err error) {
	if err := config.MQTT.Validate(); err != nil {
		return err
	}
	if g.node, err = companion.Open(ctx, config.Node); err != nil {
		return err
	}
	g.closers = append(g.closers, g.node.Close)
	if g.ground, err = openGround(g, config); err != nil {
		return err
	}
	g.closers = append(g.closers, g.ground.close)
	host := bridge.Host{Node: g.node, Identity: config.Node.Identity, Log: g.log, Command: g.ground.command, HeardElsewhere: g.heardElsewhere}
	if g.mqtt, err = bridge.Open(config.MQTT, host); err != nil {
		return err
	}
	g.closers = append(g.closers, g.mqtt.Close)
	if g.web, err = openWeb(g, config); err != nil {
		return err
	}
	g.closers = append(g.closers, g.web.close)
	return nil
}

// Close frees all that Open took.
func (g *Gateway) Close() {
	for _, undo := range slices.Backward(g.closers) {
		undo()
	}
	g.closers = nil
}

// Run works until ctx ends, which is no error.
func (g *Gateway) Run(ctx context.Context) error {
	var workers sync.WaitGroup
	defer workers.Wait()
	sides, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	// The sides outlive the deliveries, so that MQTT's last word is that everyone has gone offline.
	workers.Go(func() { g.mqtt.Run(sides) })
	workers.Go(func() { g.ground.run(sides) })
	workers.Go(func() { g.web.run(sides) })
	g.node.Handle(g.distribute)
	return g.node.Run(ctx, g.status)
}

// distribute shows a delivery to every side. None may block, or change the payload.
func (g *Gateway) distribute(delivery meshnet.Delivery) {
	arrival := report.Read(delivery)
	if g.ground.receive(arrival); !report.IsCopy(delivery.Payload) && !transfer.IsBatch(delivery.Payload) {
		now := time.Now()
		g.mqtt.Receive(now, arrival)
		g.web.lookout.Receive(now, arrival)
	}
}

// heardElsewhere takes a state document that another gateway has just published.
func (g *Gateway) heardElsewhere(now time.Time, node strategies.NodeID, state []byte) {
	g.ground.heardElsewhere(now, node)
	g.web.lookout.HeardElsewhere(now, node, state)
}

func (g *Gateway) status() companion.Status {
	status := g.node.Status()
	g.mqtt.Describe(&status)
	g.ground.describe(&status)
	g.web.describe(&status)
	return status
}
