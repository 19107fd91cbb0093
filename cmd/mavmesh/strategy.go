package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/internal/catalog"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/order"
	"github.com/mavmesh/mavmesh/internal/statedir"
)

const (
	pluginsHelp = "the folder `DIR` of outside strategies, each named mavmesh-strategy-NAME"
	paramHelp   = "a setting of the strategy, as `NAME=VALUE`; repeat for more"
)

func addParamFlag(cmd *cobra.Command, params *map[string]string, help string) {
	cmd.Flags().StringToStringVar(params, "param", nil, help)
	cmd.Flag("param").DefValue = "" // or the help shows "[]"
}

func newStrategyCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "strategy", Short: "List routing strategies, or swap one in flight", Args: knownCommand, RunE: showHelp}
	cmd.AddCommand(newStrategyListCommand(), newStrategyUseCommand())
	return cmd
}

func newStrategyListCommand() *cobra.Command {
	var node runningNode
	var local catalog.Catalog
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the strategies of this program, or with --state those of a running node",
		Args:  exactArgs(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			var entries []catalog.Entry
			var err error
			switch {
			case node.dir != "" && local.Dir != "":
				return errors.New("a running node lists the folder that it was started with; give only one of --state and --plugins")
			case node.dir != "":
				err = node.ask(cmd, statedir.ListStrategies, nil, &entries)
			default:
				if err = local.Check(); err == nil {
					entries = local.List(cmd.Context())
				}
				if err == nil && node.asJSON {
					err = json.NewEncoder(cmd.OutOrStdout()).Encode(entries)
				}
			}
			if err != nil || node.asJSON {
				return err
			}
			return printStrategies(cmd.OutOrStdout(), entries)
		},
	}
	node.addFlags(cmd)
	cmd.Flags().StringVar(&local.Dir, "plugins", "", pluginsHelp)
	return cmd
}

func printStrategies(out io.Writer, entries []catalog.Entry) error {
	w := newTable(out)
	for _, entry := range entries {
		fmt.Fprintf(w, "%s, version %s, %s\n", entry.Name, cmp.Or(entry.Version, "unknown"), entry.Origin)
		if entry.Problem != "" {
			fmt.Fprintf(w, "  Refused: %s\n", entry.Problem)
		} else {
			fmt.Fprintf(w, "  %s\n", entry.Summary)
		}
		for _, param := range entry.Params {
			fmt.Fprintf(w, "    %s=%s\t%s\n", param.Name, param.Default, param.Help)
		}
		fmt.Fprintln(w)
	}
	return w.Flush()
}

func newStrategyUseCommand() *cobra.Command {
	var node runningNode
	var request companion.SwapRequest
	cmd := &cobra.Command{
		Use:   "use NAME --state DIR",
		Short: "Swap the strategy of a running node, or of the whole fleet",
		Args:  exactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			request.Strategy = args[0]
			var report companion.SwapReport
			err := node.ask(cmd, statedir.UseStrategy, request, &report)
			if err == nil && !node.asJSON {
				err = printSwap(cmd.OutOrStdout(), report)
			}
			return cmp.Or(err, shortfall(report))
		},
	}
	node.addFlags(cmd)
	cmd.Flags().BoolVar(&request.Fleet, "fleet", false, "at a gateway, order every node to swap")
	addParamFlag(cmd, &request.Params, paramHelp)
	return cmd
}

func printSwap(out io.Writer, report companion.SwapReport) error {
	w := newTable(out)
	fmt.Fprintln(w, "NODE\tOUTCOME\tRUNS\tREASON")
	for _, result := range report.Nodes {
		fmt.Fprintf(w, "%d\t%s\t%s\t%s\n", result.Node, result.Outcome, cmp.Or(result.Strategy, unknown), cmp.Or(result.Reason, unknown))
	}
	fmt.Fprintf(w, "Done in %d ms.", report.ElapsedMillis)
	if report.Order != 0 {
		fmt.Fprintf(w, " Nodes out of reach get order %d when they return.", report.Order)
	}
	fmt.Fprintln(w)
	return w.Flush()
}

func shortfall(report companion.SwapReport) error {
	missing := 0
	for _, result := range report.Nodes {
		if result.Outcome != order.Switched {
			missing++
		}
	}
	if missing == 0 {
		return nil
	}
	return fmt.Errorf("%d of %d nodes refused %s or did not answer, and go on routing as they were; mend the cause and run this again", missing, len(report.Nodes), report.Strategy)
}
