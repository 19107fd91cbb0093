package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/record"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/internal/statedir"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/strategies"
)

func newStatusCommand() *cobra.Command {
	var node runningNode
	cmd := &cobra.Command{
		Use:   "status --state DIR",
		Short: "Show a running node's warnings, route and neighbours, and on a gateway the whole fleet",
		Args:  exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			var status companion.Status
			if err := node.ask(cmd, statedir.Status, nil, &status); err != nil || node.asJSON {
				return err
			}
			return printStatus(cmd.OutOrStdout(), status, time.Now())
		},
	}
	node.addFlags(cmd)
	return cmd
}

// printStatus puts the warnings last, where a full terminal still shows them.
func printStatus(out io.Writer, s companion.Status, now time.Time) error {
	w := sheet{newTable(out)}
	printNode(w, s, now)
	printNeighbours(w, s.Neighbours)
	if s.Overview != nil {
		printFleet(w, s.Node, *s.Overview)
		printBreaks(w, s.Overview.Links)
		printEvents(w, s.Events)
	}
	printWarnings(w, s.Warnings)
	return w.table.Flush()
}

func printNode(w sheet, s companion.Status, now time.Time) {
	w.line("Node\t%d of fleet %s, on %s", s.Node, s.Fleet, s.Listen)
	printNetwork(w, s.Node, s.NetworkStatus)
	if s.Fallback {
		w.line("Strategy\t%s is not answering, so the fallback routes (%d restarts)", s.Strategy, s.PluginRestarts)
	} else {
		w.line("Strategy\t%s, plugin process %d (%d restarts)", s.Strategy, s.PluginPID, s.PluginRestarts)
	}
	w.line("Route\t%s", describeRoute(s.Links))
	printLoad(w, s)
	if s.Autopilot != nil {
		printEndpoints(w, "Autopilot", *s.Autopilot)
	}
	printEndpoints(w, "App", s.Apps...)
	printEndpoints(w, "Ground station", s.GroundStations...)
	if v := s.Vehicle; v != nil {
		w.line("Vehicle\tsystem %d, %s, %s, %.1f s ago", v.System, optional("%s", v.Mode), describePosition(v), now.Sub(v.Time).Seconds())
	}
	if b := s.Broker; b != nil {
		w.line("Broker\t%s, %s, %d published", b.URL, describeConnection(b.Connected, b.LastError), b.Published)
	}
	if s.Map != "" {
		w.line("Map\t%s", s.Map)
	}
	w.line("Records\t%s", describeBacklog(s.Records, "a gateway"))
	if s.Outbox != nil {
		w.line("Outbox\t%s", describeBacklog(*s.Outbox, "the broker"))
	}
	p := s.Packets
	w.line("Packets\t%d sent, %d relayed, %d delivered, %d resent, %d queued", p.Sent, p.Relayed, p.Delivered, p.Resent, p.Queued)
	w.line("Drops\t%s", describeDrops(s.Drops))
}

func printNetwork(w sheet, self strategies.NodeID, s companion.NetworkStatus) {
	if i := s.Interface; i != nil && i.Problem != "" {
		w.line("Interface\t%s", i.Problem)
	} else if i != nil {
		w.line("Interface\t%s is up, broadcasting from %s", i.Name, i.Address)
	}
	if slices.Contains(s.Revoked, self) {
		w.line("Revoked\tTHIS NODE, so it is cut off; give it an identity with a new id")
	} else if len(s.Revoked) > 0 {
		w.line("Revoked\t%s", describeNodes(s.Revoked))
	}
	if len(s.Unproven) > 0 {
		w.line("Unproven\t%s: heard, but deaf to this node, or a recording", describeNodes(s.Unproven))
	}
}

func printEndpoints(w sheet, use string, endpoints ...endpoint.Status) {
	for _, e := range endpoints {
		state := describeConnection(e.Connected, e.LastError)
		if !e.Connected && e.LastError == "" && strings.HasPrefix(e.Endpoint, "udp") {
			state = "nobody heard" // UDP has no connections
		}
		w.line("%s\t%s, %s, %d frames, %d bytes skipped", use, e.Endpoint, state, e.Frames, e.SkippedBytes)
	}
}

func printNeighbours(w sheet, neighbours []report.Neighbour) {
	if len(neighbours) == 0 {
		w.line("\nNo neighbour is heard. Check --interface or --peer, and that both identities are of one fleet.")
		return
	}
	w.line("\nNEIGHBOUR\tLINK\tIN\tOUT\tRTT\tDISTANCE\tLIFETIME\tTURN")
	for _, n := range neighbours {
		role := ""
		if n.Gateway {
			role = " (gateway)"
		}
		w.line("%d%s\t%s\t%.0f%%\t%.0f%%\t%.0f ms\t%s\t%s\t%s", n.Node, role, n.State, 100*n.Inbound, 100*n.Outbound,
			n.RoundTripMillis, optional("%.0f m", n.DistanceMetres), optional("%.0f s", n.LifetimeSeconds), describeTurn(n.Turn))
	}
}

func describeRoute(links report.Links) string {
	route := links.Route
	switch {
	case links.Gateway:
		return "this is a gateway"
	case route == nil:
		return "none to a gateway"
	}
	text := fmt.Sprintf("via node %d", route.NextHop)
	if route.NextHop == 0 {
		text = "by broadcast"
	}
	if route.Hops > 0 {
		text += fmt.Sprintf(", hops to a gateway: %d", route.Hops)
	}
	if route.Fallback {
		text += ", by the fallback"
	}
	return text
}

func describeConnection(connected bool, lastError string) string {
	switch {
	case connected:
		return "connected"
	case lastError != "":
		return fmt.Sprintf("not connected (%q)", lastError)
	}
	return "not connected"
}

func describeBacklog(b record.Backlog, awaited string) string {
	const mib = 1 << 20
	text := fmt.Sprintf("%d %s and %d %s wait for %s, in %.1f of %d MiB",
		b.Events, plural(b.Events, "event"), b.Track, plural(b.Track, "track point"), awaited, float64(b.Bytes)/mib, b.LimitBytes/mib)
	if b.DiskError != "" {
		text += fmt.Sprintf("; THE DISK FAILS (%q)", b.DiskError)
	}
	return text
}

func describeDrops(drops map[string]uint64) string {
	var counts []string
	for _, reason := range slices.Sorted(maps.Keys(drops)) {
		if drops[reason] > 0 {
			counts = append(counts, fmt.Sprintf("%d %s", drops[reason], reason))
		}
	}
	if len(counts) == 0 {
		return "none"
	}
	return strings.Join(counts, ", ")
}
