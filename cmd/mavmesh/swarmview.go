package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/url"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/mavmesh/mavmesh/sitl"
)

// A swarmView prints a running swarm once a second: in place on a terminal, and
// one table or JSON object after another elsewhere.
type swarmView struct {
	swarm       *sitl.Swarm
	out, notes  io.Writer
	asJSON      bool
	started     time.Time
	linesOnShow int
}

func newSwarmView(cmd *cobra.Command, swarm *sitl.Swarm, asJSON bool) *swarmView {
	v := &swarmView{swarm: swarm, out: cmd.OutOrStdout(), notes: cmd.OutOrStdout(), asJSON: asJSON, started: time.Now()}
	if asJSON {
		v.notes = cmd.ErrOrStderr()
	}
	return v
}

// watch runs the swarm until it ends, or nobody reads the output.
func (v *swarmView) watch(ctx context.Context) error {
	if address := v.swarm.MapURL(); address != "" {
		fmt.Fprintf(v.notes, "The live map is at %s\n", address)
	}
	fmt.Fprintf(v.notes, "Publishing to %s. Subscribe with\n  %s\nLook into a node with\n  mavmesh status --state %s\nCtrl-C stops.\n\n",
		v.swarm.BrokerURL(), subscribeCommand(v.swarm.BrokerURL(), v.swarm.Topics()+"+/state"), v.swarm.StateDir())

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- v.swarm.Run(ctx) }()
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case err := <-ended:
			v.summarise()
			return err
		case <-ticker.C:
			if ctx.Err() != nil {
				continue // a stopping gateway shows everyone offline
			}
			if err := v.show(); err != nil {
				if stop(); errors.Is(err, syscall.EPIPE) {
					return <-ended
				}
				return errors.Join(err, <-ended)
			}
		}
	}
}

func subscribeCommand(broker, filter string) string {
	u, err := url.Parse(broker)
	if err != nil || u.Scheme != "tcp" && u.Scheme != "mqtt" {
		return "any MQTT client, to " + filter
	}
	return fmt.Sprintf("mosquitto_sub -h %s -p %s -v -t '%s'", u.Hostname(), u.Port(), filter)
}

func (v *swarmView) show() error {
	for _, line := range v.swarm.News() {
		fmt.Fprint(v.out, v.erase()) // or the table's next redrawing would take the line with it
		fmt.Fprintln(v.notes, line)
	}
	rows, elapsed := v.swarm.Snapshot(), math.Round(time.Since(v.started).Seconds())
	if v.asJSON {
		return json.NewEncoder(v.out).Encode(map[string]any{"elapsed_s": elapsed, "broker": v.swarm.BrokerURL(), "map": v.swarm.MapURL(), "vehicles": rows})
	}
	table := fmt.Sprintf("%.0f s\n%s", elapsed, swarmTable(rows))
	if file, ok := v.out.(*os.File); ok {
		if width, height, err := term.GetSize(int(file.Fd())); err == nil && width > 1 && height > 3 {
			_, err = io.WriteString(v.out, v.redraw(table, width, height))
			return err
		}
	}
	_, err := fmt.Fprintln(v.out, table)
	return err
}

// redraw returns what replaces the last table. It must fit the window, since
// the cursor cannot return to lines that have wrapped or scrolled away.
func (v *swarmView) redraw(table string, width, height int) string {
	lines := strings.Split(strings.TrimSuffix(table, "\n"), "\n")
	if len(lines) >= height {
		lines = append(lines[:height-2], fmt.Sprintf("and %d more", len(lines)-(height-2)))
	}
	var text strings.Builder
	text.WriteString(v.erase())
	for _, line := range lines {
		text.WriteString(line[:min(len(line), width-1)] + "\n")
	}
	v.linesOnShow = len(lines)
	return text.String()
}

// erase returns what takes the table off the terminal, if one is on it.
func (v *swarmView) erase() (codes string) {
	if v.linesOnShow > 0 {
		codes = fmt.Sprintf("\r\x1b[%dA\x1b[J", v.linesOnShow)
	}
	v.linesOnShow = 0
	return codes
}

func swarmTable(rows []sitl.Row) string {
	var text strings.Builder
	w := newTable(&text)
	fmt.Fprintln(w, "NODE\tPOSITION\tTURN\tHOPS\tVIA\tDELIVERY\tSTRATEGY")
	for _, row := range rows {
		turn, hops, via := unknown, "none", unknown
		if row.State != nil {
			turn = describeTurn(row.State.Turn)
		}
		if row.Online {
			hops = fmt.Sprint(row.Hops)
		}
		if row.Online && row.NextHop != 0 {
			via = fmt.Sprint(row.NextHop)
		}
		fmt.Fprintf(w, "%d\t%s\t%s\t%s\t%s\t%s\t%s\n", row.Node, describePosition(row.State), turn, hops, via, percent(row.Delivery), cmp.Or(row.Strategy, unknown))
	}
	w.Flush()
	return text.String()
}

func (v *swarmView) summarise() {
	var sent, received uint64
	for _, row := range v.swarm.Snapshot() {
		sent, received = sent+row.Sent, received+row.Received
	}
	fmt.Fprintf(v.notes, "\nStopped after %.0f s. The gateway received %d of %d packets (%.1f%%).\n",
		time.Since(v.started).Seconds(), received, sent, 100*float64(received)/float64(max(sent, 1)))
}
