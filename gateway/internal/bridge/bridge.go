// Package bridge is a gateway's MQTT side. A relay turns what the mesh delivers
// into topics, taking turns with other gateways; an outbox keeps records until
// the broker has them; and a desk passes commands the other way.
package bridge

import (
	"cmp"
	"context"
	"fmt"
	"hash/crc32"
	"log/slog"
	"net"
	"net/url"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/broker"
	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

const sweepInterval = 50 * time.Millisecond

// A Host is the gateway around a bridge.
type Host struct {
	Node     *companion.Companion
	Identity *identity.Identity
	Log      *slog.Logger
	// Command sends a frame to a node's vehicle, by the deadline or never.
	Command func(node strategies.NodeID, frame mavlink.Frame, deadline time.Time) error
	// HeardElsewhere gets each state document that another gateway publishes. It must not block.
	HeardElsewhere func(now time.Time, node strategies.NodeID, state []byte)
}

// A Bridge is safe for concurrent use.
type Bridge struct {
	node      *companion.Companion
	embedded  *broker.Broker // nil with an outside broker
	access    publisher.Access
	publisher *publisher.Publisher
	records   *record.Receiver
	desk      *desk // nil unless commands are on
	log       *slog.Logger

	mutex sync.Mutex
	relay *relay
}

// Open starts an embedded broker, but does not wait for an outside one. It must be followed by Close.
func Open(config Config, host Host) (_ *Bridge, err error) {
	b, dir := &Bridge{node: host.Node, log: host.Log}, host.Node.StateDir()
	if b.access, err = config.access(); err != nil {
		return nil, err
	}
	storage := record.InFolders(dir.Path("outbox-"), cmp.Or(config.OutboxLimit, record.DefaultOutboxLimit), b.log)
	if b.records, err = record.OpenReceiver(storage); err != nil {
		return nil, err
	}
	if len(b.access.URLs) == 0 {
		if err := b.embed(config.Embedded, dir.Path("broker")); err != nil {
			return nil, err
		}
	}

	id := host.Identity
	self, topics := id.Member().Node, topicsOf(config.Prefix, id.Fleet())
	waiting := &outbox{queue: b.records.Queue, topics: topics}
	if b.embedded != nil {
		waiting.durable = b.embedded.Durable
	}
	b.publisher = publisher.New(publisher.Config{
		Access: b.access, ClientID: clientID(topics, id.Fleet(), self), Log: b.log,
		// An embedded broker dies with its gateway, and would publish no will.
		Presence: topics.of(self, leafOnline), Witnesses: b.embedded == nil && !config.NoWills,
		Watch:  []string{topics.every(leafOnline), topics.every(leafGateway), topics.every(leafState), topics.every(leafLinks)},
		Outbox: waiting,
		Seen: func(message publisher.Message, retained bool) {
			var elsewhere strategies.NodeID
			if b.locked(func() { elsewhere = b.relay.seenAtBroker(time.Now(), message, retained) }); elsewhere != 0 {
				host.HeardElsewhere(time.Now(), elsewhere, message.Payload)
			}
		},
		Connected:    func(roundTrip time.Duration) { b.locked(func() { b.relay.connect(time.Now(), roundTrip) }) },
		Disconnected: func() { b.locked(b.relay.disconnect) },
	})
	b.relay = newRelay(self, topics, b.publisher, b.records, b.log)
	b.relay.ownBroker = b.embedded != nil
	if config.Commands {
		b.desk = b.openDesk(host)
	}
	return b, nil
}

// clientID differs between fleets of one name under different prefixes, which
// would otherwise throw each other off the broker.
func clientID(t topics, fleet string, self strategies.NodeID) string {
	if t != topicsOf(DefaultPrefix, fleet) {
		fleet = fmt.Sprintf("%08x-%s", crc32.ChecksumIEEE([]byte(t)), fleet)
	}
	return fmt.Sprintf("mavmesh-%s-%d", fleet, self)
}

func (b *Bridge) embed(listen, dir string) (err error) {
	if listen == "" {
		listen = "127.0.0.1:0"
		if probe, err := net.Listen("tcp", DefaultBroker); err == nil && probe.Close() == nil {
			listen = DefaultBroker
		}
	}
	b.embedded, err = broker.Start(broker.Config{Address: listen, Dir: dir, Username: b.access.Username, Password: b.access.Password, Log: b.log})
	if err == nil {
		b.access.URLs = []*url.URL{b.embedded.URL()}
	}
	return err
}

// Close stops an embedded broker.
func (b *Bridge) Close() {
	if b.embedded != nil {
		b.embedded.Close()
	}
}

func (b *Bridge) locked(do func()) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	do()
}

// Run works until ctx ends, and then says that every node has gone offline.
func (b *Bridge) Run(ctx context.Context) {
	// The publisher outlives the relay, to say that everyone has gone offline.
	publishing, stopPublishing := context.WithCancel(context.WithoutCancel(ctx))
	var workers sync.WaitGroup
	workers.Go(func() { b.publisher.Run(publishing) })
	workers.Go(func() { b.giveReceipts(ctx) })
	if b.desk != nil {
		workers.Go(func() { b.desk.inbox.Run(ctx) })
	}
	companion.Every(ctx, sweepInterval, func() { b.locked(func() { b.relay.sweep(time.Now()) }) })
	b.locked(func() { b.relay.stop(time.Now()) })
	stopPublishing()
	workers.Wait()
	if err := b.records.Flush(); err != nil {
		b.log.Warn("the outbox is not up to date, so some records may be published again", "error", err)
	}
}

// Receive takes what the mesh delivers, and does not block.
func (b *Bridge) Receive(now time.Time, a report.Arrival) {
	b.locked(func() { b.relay.receive(now, a) })
}

// Describe adds the broker, the outbox and the drops to a status.
func (b *Bridge) Describe(status *companion.Status) {
	mqtt := b.publisher.Status()
	status.Broker = &companion.BrokerStatus{URL: mqtt.URL, Connected: mqtt.Connected, Published: mqtt.Published, NoWill: mqtt.Unwitnessed}
	if mqtt.LastError != nil {
		status.Broker.LastError = mqtt.LastError.Error()
	}
	status.Drops["broker_down"], status.Drops["broker_slow"] = mqtt.BrokerDown, mqtt.BrokerSlow
	if b.desk != nil {
		b.desk.describe(status)
	}
	status.Outbox = new(b.records.Backlog())
	if b.embedded != nil && !b.embedded.Durable() {
		status.Outbox.DiskError = cmp.Or(status.Outbox.DiskError, "the embedded broker cannot write, and takes no records")
	}
	b.records.CountDrops(status.Drops)
	b.locked(func() {
		for reason, count := range b.relay.drops {
			status.Drops[reason] += count
		}
	})
}

// URL returns the broker's address, less any password.
func (b *Bridge) URL() string { return b.publisher.Status().URL }

// Topics returns the start of the fleet's topics.
func (b *Bridge) Topics() string { return string(b.relay.topics) }

// Heard returns what the gateway has received of each node.
func (b *Bridge) Heard() map[strategies.NodeID]report.Heard {
	heard := map[strategies.NodeID]report.Heard{}
	b.locked(func() {
		for id, source := range b.relay.sources {
			heard[id] = source.Heard
		}
	})
	return heard
}
