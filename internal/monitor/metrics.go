package monitor

import (
	"runtime"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/strategies"
)

const prefix = "mavmesh"

// A collector turns a status into metrics at each scrape, so that the two never disagree.
type collector func() companion.Status

// Describe names no metric, since a gateway has more than a vehicle.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(metrics chan<- prometheus.Metric) {
	s, out := c(), sheet(metrics)
	out.gauge("info", "The node and what it runs.", 1, "fleet", s.Fleet, "node", name(s.Node), "strategy", s.Strategy)
	out.gauge("goroutines", "Goroutines of this process.", float64(runtime.NumGoroutine()))
	out.gauge("fallback", "1 while the strategy's plugin does not answer.", one(s.Fallback))
	out.counter("plugin_restarts_total", "Restarts of the strategy's plugin.", uint64(s.PluginRestarts))
	out.gauge("routed", "1 with a route to a gateway, and on a gateway.", one(s.Route != nil || s.Gateway))
	out.gauge("neighbours", "Nodes that are heard now.", float64(len(s.Neighbours)))
	for _, n := range s.Neighbours {
		out.gauge("link_quality_ratio", "The share of beacons that cross a link, in times out.", n.Quality, "neighbour", name(n.Node))
	}

	out.counter("packets_sent_total", "Packets of this node.", s.Packets.Sent)
	out.counter("packets_relayed_total", "Packets passed on for others.", s.Packets.Relayed)
	out.counter("packets_delivered_total", "Packets that ended here.", s.Packets.Delivered)
	out.counter("packets_resent_total", "Repeats for want of a confirmation.", s.Packets.Resent)
	out.gauge("packets_queued", "Packets in the queues.", float64(s.Packets.Queued))
	for reason, count := range s.Drops {
		out.counter("drops_total", "What was dropped, by reason.", count, "reason", reason)
	}

	if s.Load != nil {
		out.load(*s.Load)
	}

	out.backlog("records", s.Records)
	if s.Outbox != nil {
		out.backlog("outbox", *s.Outbox)
	}
	if b := s.Broker; b != nil {
		out.gauge("broker_connected", "1 while the broker is connected.", one(b.Connected))
		out.counter("broker_published_total", "Messages published.", b.Published)
	}
	if s.Autopilot != nil {
		out.endpoints("autopilot", *s.Autopilot)
	}
	out.endpoints("app", s.Apps...)
	out.endpoints("gcs", s.GroundStations...)

	warnings := map[overview.Kind]float64{}
	for _, w := range s.Warnings {
		warnings[w.Kind]++
	}
	for _, kind := range overview.Kinds() {
		out.gauge("warnings", "Warnings that stand now, by kind.", warnings[kind], "kind", string(kind))
	}
	if s.Overview != nil {
		for _, n := range s.Overview.Nodes {
			if n.Node != s.Node && n.Reach != overview.Overheard {
				out.node(n)
			}
		}
	}
}

// A sheet takes metrics. Labels are given as name, value, name, value.
type sheet chan<- prometheus.Metric

func (out sheet) load(l report.Load) {
	out.gauge("load_ratio", "How busy the air is: 0 if idle, 1 if the channel is full.", l.Level)
	out.gauge("load_share_bytes_per_second", "What each source may send to one destination, or 0 unless the channel is full.", float64(l.Share))
	out.gauge("load_delay_seconds", "How long a round trip to a neighbour waits for the air.", l.DelayMillis/1000)
	out.gauge("load_hold_seconds", "How long telemetry waits to share a datagram.", l.HoldMillis/1000)
	for _, source := range l.Sources {
		out.gauge("load_source_bytes_per_second", "The payload of the few heaviest sources whose packets begin, pass or end here.",
			float64(source.Rate), "source", name(source.Node))
	}
}

func (out sheet) backlog(queue string, b record.Backlog) {
	const waiting = "Records that wait for a gateway or, in the outbox, for the broker."
	out.gauge("backlog_records", waiting, float64(b.Events), "queue", queue, "lane", "event")
	out.gauge("backlog_records", waiting, float64(b.Track), "queue", queue, "lane", "track")
	out.gauge("backlog_bytes", "The size of a queue's files.", float64(b.Bytes), "queue", queue)
	out.gauge("backlog_limit_bytes", "The bound on a queue's files.", float64(b.LimitBytes), "queue", queue)
	out.gauge("disk_failing", "1 while a queue cannot be written.", one(b.DiskError != ""), "queue", queue)
}

func (out sheet) endpoints(use string, endpoints ...endpoint.Status) {
	for _, e := range endpoints {
		out.gauge("endpoint_connected", "1 while a MAVLink endpoint has a peer.", one(e.Connected), "use", use, "endpoint", e.Endpoint)
		out.counter("endpoint_frames_total", "MAVLink frames received.", e.Frames, "use", use, "endpoint", e.Endpoint)
		for reason, count := range map[string]uint64{
			"disconnected": e.Drops.Disconnected, "queue_full": e.Drops.QueueFull, "late": e.Drops.Late, "send_failed": e.Drops.SendFailed,
			"unread": e.Drops.Unread, "too_many_peers": e.Drops.TooManyPeers, "stranger": e.Drops.Stranger,
		} {
			out.counter("endpoint_drops_total", "What a MAVLink endpoint dropped, by reason.", count, "use", use, "endpoint", e.Endpoint, "reason", reason)
		}
	}
}

// node leaves out what is not known.
func (out sheet) node(n overview.Node) {
	id := name(n.Node)
	out.gauge("node_online", "1 while a node reports to this gateway.", one(n.Reach == overview.Online), "node", id)
	if n.Hops != nil {
		out.gauge("node_hops", "The links that a node's latest packet crossed.", float64(*n.Hops), "node", id)
	}
	if n.Delivery != nil {
		out.gauge("node_delivery_ratio", "The share of a node's periodic packets that arrived, over 10 s.", *n.Delivery, "node", id)
	}
	if n.DelayMillis != nil {
		out.gauge("node_delay_seconds", "Their mean age on arrival.", *n.DelayMillis/1000, "node", id)
	}
	if n.Backlog != nil {
		out.gauge("node_backlog_records", "Records that wait on a node.", float64(*n.Backlog), "node", id)
	}
	if l := n.Load; l != nil {
		out.gauge("node_load_ratio", "How busy a node's air is.", l.Level, "node", id)
		out.gauge("node_share_bytes_per_second", "What each source may send there, or 0 unless its channel is full.", float64(l.Share), "node", id)
		if l.Own != nil {
			out.gauge("node_sent_bytes_per_second", "The payload of a node's own packets.", float64(*l.Own), "node", id)
		}
	}
	if n.State != nil && n.State.Battery != nil {
		out.gauge("node_battery_ratio", "The charge that a vehicle last reported.", *n.State.Battery, "node", id)
	}
}

func (out sheet) gauge(name, help string, value float64, labels ...string) {
	out.add(prometheus.GaugeValue, name, help, value, labels)
}

func (out sheet) counter(name, help string, count uint64, labels ...string) {
	out.add(prometheus.CounterValue, name, help, float64(count), labels)
}

func (out sheet) add(kind prometheus.ValueType, name, help string, value float64, labels []string) {
	named := prometheus.Labels{}
	for i := 0; i < len(labels); i += 2 {
		named[labels[i]] = overview.Printable(labels[i+1]) // and so valid UTF-8
	}
	out <- prometheus.MustNewConstMetric(prometheus.NewDesc(prefix+"_"+name, help, nil, named), kind, value)
}

func name(node strategies.NodeID) string { return strconv.Itoa(int(node)) }

func one(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}
