package bridge

import (
	"context"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/journal"
	"github.com/mavmesh/mavmesh/internal/logbook"
	"github.com/mavmesh/mavmesh/internal/record"
)

// An outbox shows the publisher the records that wait for the broker, events first.
type outbox struct {
	queue  *record.Queue
	topics topics
	// durable, if set, holds the records back while a PUBACK would promise nothing.
	durable func() bool
	// offered is where each message of the last Peek ends.
	offered []place
}

type place struct {
	lane record.Lane
	end  journal.Cursor
}

func (o *outbox) Peek(limit int) (messages []publisher.Message) {
	if o.offered = o.offered[:0]; o.durable != nil && !o.durable() {
		return nil
	}
	for _, lane := range record.Lanes() {
		for r, end := range o.queue.Read(lane, journal.Cursor{}) {
			messages = append(messages, publisher.Message{Topic: o.topics.of(r.ID.Node, lane.String()), Payload: logbook.Document(r), QoS: 1})
			if o.offered = append(o.offered, place{lane, end}); len(messages) == limit {
				return messages
			}
		}
	}
	return messages
}

func (o *outbox) Remove(count int) {
	for _, p := range o.offered[:count] {
		o.queue.Release(p.lane, p.end)
	}
}

// giveReceipts waits for the disk, so it holds no lock that live traffic needs.
func (b *Bridge) giveReceipts(ctx context.Context) {
	companion.Every(ctx, record.SettleInterval, func() {
		for _, receipt := range b.records.Settle(time.Now) {
			b.node.SendReceipt(receipt)
		}
	})
}
