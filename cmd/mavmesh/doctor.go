package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/gateway"
	"github.com/mavmesh/mavmesh/internal/doctor"
	"github.com/mavmesh/mavmesh/meshnet/identity"
)

const ofSettings doctor.Subject = "settings"

func newDoctorCommand() *cobra.Command {
	var flags nodeFlags
	var config gateway.Config
	var loadGateway func() error
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "doctor [node|gateway]",
		Short: "Say what is wrong with the autopilot link, identity, interface or broker, and what to do",
		Long: `Check what a node or a gateway with the same flags, variables and file would need.
If one is running in the state folder, it is asked, and its ports are left alone.
The role is the identity's, unless one is named. The exit status is 1 if there is a problem.`,
		Example: `  sudo -u mavmesh mavmesh doctor
  mavmesh doctor --identity fleet/2.pem --state state/2 --autopilot /dev/ttyAMA0,921600 --interface wlan0`,
		ValidArgs: []string{"node", "gateway"},
		RunE: func(cmd *cobra.Command, args []string) error {
			role, known := map[string]identity.Role{"": "", "node": identity.Vehicle, "gateway": identity.Gateway}[strings.Join(args, " ")]
			if !known {
				return fmt.Errorf("unexpected argument %q; use: %s", args[len(args)-1], cmd.UseLine())
			}
			fallback := packagedConfig
			if isGiven(cmd, "identity") || isGiven(cmd, "state") {
				fallback = ""
			}
			file, err := configFile(cmd, fallback)
			if err != nil {
				return err
			}
			applied, err := applyConfig(file, settingsOf(cmd))
			if err != nil {
				return err
			}
			node, err := flags.parse(cmd)
			if err := cmp.Or(err, loadGateway()); err != nil {
				return applied.Locate(err)
			}

			var findings []doctor.Finding
			if file != "" {
				findings = append(findings, ofSettings.OK("read %s", file))
			}
			for _, note := range applied.Notes {
				findings = append(findings, ofSettings.Warning("%s", note))
			}
			patient := doctor.Patient{IdentityFile: flags.identity, Config: node, Role: role}
			findings = append(findings, doctor.Examine(cmd.Context(), patient, append(config.Checks(), checkGatewayFlags(cmd))...)...)
			if cmd.Context().Err() != nil {
				return errors.New("interrupted; the checks take up to 15 s")
			}
			return cmp.Or(printFindings(cmd.OutOrStdout(), findings, asJSON), countProblems(findings))
		},
	}
	flags.add(cmd)
	loadGateway = addGatewayFlags(cmd, &config, false)
	addConfigFlag(cmd, configHelp+" (default "+packagedConfig+", without --identity and --state)")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

// checkGatewayFlags finds a gateway's settings on a vehicle, which may have the wrong identity.
func checkGatewayFlags(cmd *cobra.Command) doctor.Check {
	var stray []string
	node := newNodeCommand()
	for _, flag := range settingsOf(cmd) {
		if flag.Changed && node.Flag(flag.Name) == nil {
			stray = append(stray, flag.Name)
		}
	}
	return func(_ context.Context, p doctor.Patient) []doctor.Finding {
		if p.Role != identity.Vehicle || len(stray) == 0 {
			return nil
		}
		return []doctor.Finding{ofSettings.Warning("only a gateway uses %s, and this is none; if it should be, make its identity with 'mavmesh fleet add DIR ID --gateway'", strings.Join(stray, ", "))}
	}
}

func printFindings(out io.Writer, findings []doctor.Finding, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(out).Encode(map[string]any{"ok": countProblems(findings) == nil, "findings": findings})
	}
	w := newTable(out)
	for _, f := range findings {
		if f.Verdict == doctor.OK {
			fmt.Fprintf(w, "ok\t%s\t%s\n", f.Subject, oneLine(f.Text))
			continue
		}
		cause, remedy, _ := strings.Cut(oneLine(f.Text), "; ")
		fmt.Fprintf(w, "%s\t%s\t%s\n", strings.ToUpper(string(f.Verdict)), f.Subject, cause)
		if remedy != "" {
			fmt.Fprintf(w, "\t\t-> %s\n", remedy)
		}
	}
	return w.Flush()
}

func countProblems(findings []doctor.Finding) error {
	var subjects []string
	for _, f := range findings {
		if f.Verdict == doctor.Problem && !slices.Contains(subjects, f.Subject) {
			subjects = append(subjects, f.Subject)
		}
	}
	if len(subjects) == 0 {
		return nil
	}
	return fmt.Errorf("something is wrong with: %s; mend that, and run the doctor again", strings.Join(subjects, ", "))
}
