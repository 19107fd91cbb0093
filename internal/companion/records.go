package companion

import (
	"cmp"
	"context"
	"time"

	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/meshnet"
)

const (
	// receiptBacklog is more than can be owed to one node.
	receiptBacklog = 64
	// fullChannelRest lets more records share a batch and a receipt while the channel is full.
	fullChannelRest = 10 * time.Second
)

func (c *Companion) openRecords() (err error) {
	storage := record.InFolders(c.dir.Path("records-"), cmp.Or(c.config.RecordLimit, record.DefaultLimit), c.config.Log)
	c.receipts = make(chan meshnet.Delivery, receiptBacklog)
	c.records, err = record.OpenSender(c.config.Identity.Member().Node, record.NewStart(), storage)
	return err
}

// sendRecords may wait for the disk, so it holds no lock that live traffic needs.
func (c *Companion) sendRecords(ctx context.Context) {
	ticker := time.NewTicker(record.SendInterval)
	defer ticker.Stop()
	for restUntil := time.Now(); ; {
		select {
		case <-ctx.Done():
			return
		case d := <-c.receipts:
			if c.records.Receive(time.Now(), d) != nil {
				c.malformed.Add(1)
			}
		case <-ticker.C:
			now := time.Now()
			if now.Before(restUntil) && c.mesh.Share() > 0 {
				continue
			}
			for _, packet := range c.records.Due(now, c.reach()) {
				c.sendOrCount(packet)
				// A full batch is part of a backlog, which resting would let grow.
				if len(packet.Payload) < meshnet.MaxPayload/2 {
					restUntil = now.Add(fullChannelRest)
				}
			}
		}
	}
}

func (c *Companion) reach() record.Reach {
	switch routed, linked := c.mesh.Connectivity(); {
	case routed:
		return record.Routed
	case linked:
		return record.Linked
	}
	return record.Alone
}

func (c *Companion) syncRecords(ctx context.Context) {
	Every(ctx, record.SyncInterval, func() {
		_ = c.records.Sync() // the queue reports it, and tries again
	})
}

// storeRecords follows the last frame.
func (c *Companion) storeRecords() {
	c.mutex.Lock()
	c.logbook.Flush()
	c.mutex.Unlock()
	if err := c.records.Flush(); err != nil {
		c.config.Log.Warn("the records that the disk did not take are lost", "error", err)
	}
}
