package bridge

import (
	"fmt"
	"log/slog"
	"net/url"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/journal"
	"github.com/mavmesh/mavmesh/internal/journal/journaltest"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

// A depot is a relay with a real outbox, and vehicles that hand it their records.
type depot struct {
	tb       testing.TB
	now      time.Time
	relay    *relay
	records  *record.Receiver
	outbox   *outbox
	vehicles []*record.Sender
}

func newDepot(tb testing.TB, vehicles int) *depot {
	quiet := slog.New(slog.DiscardHandler)
	records, err := record.OpenReceiver(record.InFolders(tb.TempDir()+"/", record.DefaultOutboxLimit, quiet))
	if err != nil {
		tb.Fatal(err)
	}
	d := &depot{tb: tb, now: noon, records: records, outbox: &outbox{queue: records.Queue, topics: topicsOf("", "f")}}
	d.relay = newRelay(1000, d.outbox.topics, new(transcript), records, quiet)
	for node := range strategies.NodeID(vehicles) {
		storage := record.Storage{Disks: [...]journal.Disk{journaltest.New(), journaltest.New()}, Limit: 1 << 20, Log: quiet}
		v, err := record.OpenSender(node+1, record.Start{Time: noon}, storage)
		if err != nil {
			tb.Fatal(err)
		}
		d.vehicles = append(d.vehicles, v)
	}
	return d
}

// second has each vehicle make a record, and carries what is due in both directions.
func (d *depot) second(lane record.Lane, body []byte) {
	d.now = d.now.Add(time.Second)
	for i, v := range d.vehicles {
		v.Add(lane, d.now, body)
		for _, p := range v.Due(d.now, record.Routed) {
			d.relay.deliver(d.now, meshnet.Delivery{Source: strategies.NodeID(i + 1), Sent: d.now, Payload: p.Payload})
		}
	}
	for _, p := range d.records.Settle(func() time.Time { return d.now }) {
		if err := d.vehicles[p.Destination-1].Receive(d.now, meshnet.Delivery{Sent: d.now, Payload: p.Payload}); err != nil {
			d.tb.Fatal(err)
		}
	}
}

func TestTheOutboxOffersEventsFirstAndKeepsWhatIsNotAcknowledged(t *testing.T) {
	d := newDepot(t, 1)
	for _, lane := range []record.Lane{record.Track, record.Track, record.Track, record.Event} {
		d.second(lane, nil)
	}
	expect := func(limit int, want ...string) {
		t.Helper()
		var got []string
		for _, m := range d.outbox.Peek(limit) {
			got = append(got, fmt.Sprintf("%s %d %s", m.Topic, m.QoS, m.Payload[len(`{"id":"1-0000000000000000-`):][:2]))
		}
		if !slices.Equal(got, want) {
			t.Errorf("offered %q, want %q", got, want)
		}
	}
	expect(3, "mavmesh/f/1/event 1 e0", "mavmesh/f/1/track 1 t0", "mavmesh/f/1/track 1 t1")
	d.outbox.Remove(2)
	expect(9, "mavmesh/f/1/track 1 t1", "mavmesh/f/1/track 1 t2")

	d.relay.deliver(d.now, meshnet.Delivery{Source: 1, Payload: []byte{4, 0, 0}})
	if heard := d.relay.sources[1].Packets; heard != 3 || d.relay.drops["malformed"] != 1 {
		t.Errorf("heard %d packets, and dropped %v", heard, d.relay.drops)
	}
}

func heapMiB() float64 {
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	return float64(memory.HeapAlloc) / (1 << 20)
}

// The vehicles' disks are in the heap too, but hold only what has no receipt.
func TestMemoryStaysFlatThroughTenMinutesWithNoBroker(t *testing.T) {
	const vehicles = 40
	d := newDepot(t, vehicles)
	d.relay.out = publisher.New(publisher.Config{Access: publisher.Access{URLs: []*url.URL{{}}}}) // it never connects
	attitude := report.AppendFrame(nil, (&mavlink.Encoder{System: 1, Component: 1}).Encode(&common.MessageAttitude{}))
	var heap []float64
	for second := 1; second <= 600; second++ {
		live := stateAt(t, meshnet.Seq(second), -35.36777, d.now)
		for node := range strategies.NodeID(vehicles) {
			live.Source = node + 1
			d.relay.deliver(d.now, live)
			for range 3 {
				d.relay.deliver(d.now, meshnet.Delivery{Source: live.Source, Sent: d.now, Payload: attitude})
			}
		}
		d.relay.sweep(d.now)
		d.second(record.Track, live.Payload[3:])
		if second%200 == 0 {
			heap = append(heap, heapMiB())
		}
	}
	// Had it kept the records of those 400 s, they alone would take 1 MiB.
	if waiting := d.records.Backlog().Track; heap[2]-heap[0] > 0.5 || waiting < vehicles*595 {
		t.Errorf("the heap took %.2f MiB, with %d records waiting", heap, waiting)
	}
}

// BenchmarkFleetRecords is a second of 250 vehicles' tracks, their own work
// included, with and without a broker that takes them.
func BenchmarkFleetRecords(b *testing.B) {
	state := stateAt(b, 0, -35.36777, noon).Payload[3:]
	for _, broker := range []string{"up", "down"} {
		b.Run("broker "+broker, func(b *testing.B) {
			d := newDepot(b, 250)
			for b.Loop() {
				if d.second(record.Track, state); broker == "up" {
					d.outbox.Remove(len(d.outbox.Peek(1000)))
				}
			}
			d.vehicles = nil
			b.ReportMetric(heapMiB(), "heap-MiB")
			b.ReportMetric(float64(d.records.Backlog().Bytes)/(1<<20), "disk-MiB")
		})
	}
}
