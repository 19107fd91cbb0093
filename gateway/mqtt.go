package gateway

import (
	"context"

	"github.com/mavmesh/mavmesh/gateway/internal/bridge"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/strategies"
)

// Where the embedded broker listens and how topics begin, unless they are given.
const (
	DefaultBroker = bridge.DefaultBroker
	DefaultPrefix = bridge.DefaultPrefix
)

type (
	// MQTTConfig describes the way to the broker.
	MQTTConfig = bridge.Config
	// A Secret is text that neither a log nor JSON shows.
	Secret = bridge.Secret
)

// BrokerURL returns the broker's address, less any password.
func (g *Gateway) BrokerURL() string { return g.mqtt.URL() }

// Topics returns the start of the fleet's topics.
func (g *Gateway) Topics() string { return g.mqtt.Topics() }

// CheckBroker tells whether any server of the broker takes connections now.
func (g *Gateway) CheckBroker(ctx context.Context) error { return g.mqtt.Check(ctx) }

// Heard returns what the gateway has received of each node.
func (g *Gateway) Heard() map[strategies.NodeID]report.Heard { return g.mqtt.Heard() }
