package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const exampleScenario = "../../sitl/testdata/survey.yaml"

func jsonLines(t *testing.T, output string) (lines []map[string]any) {
	t.Helper()
	for text := range strings.Lines(output) {
		var line map[string]any
		if err := json.Unmarshal([]byte(text), &line); err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		for key := range strings.FieldsSeq("scenario strategy seed sent delivery_1s delivery_60s limit_1s limit_60s delay_p50_ms delay_p99_ms air_per_payload bytes_sent") {
			if line[key] == nil {
				t.Errorf("%s lacks %s", text, key)
			}
		}
		lines = append(lines, line)
	}
	return lines
}

func TestSimPrintsEachStrategyAndSeedInOrder(t *testing.T) {
	simulate := func(more ...string) []map[string]any {
		return jsonLines(t, succeed(t, append([]string{"sim", exampleScenario, "--duration", "6s", "--strategy", "horizon,aodv", "--seeds", "2", "--json"}, more...)...))
	}
	plain, tuned := simulate(), simulate("--param", "aodv.active_route_timeout=200ms")
	var got []string
	for i, line := range plain {
		got = append(got, fmt.Sprintf("%v %v %v", line["strategy"], line["seed"], line["air_bytes"] == tuned[i]["air_bytes"]))
	}
	if !slices.Equal(got, []string{"horizon 1 true", "horizon 2 true", "aodv 1 false", "aodv 2 false"}) {
		t.Errorf("strategy, seed and whether the setting left it alone: %q", got)
	}
}

func TestSimAddsCommandsAndRealLifetimesWhenAsked(t *testing.T) {
	simulate := func(more ...string) map[string]any {
		return jsonLines(t, succeed(t, append([]string{"sim", exampleScenario, "--duration", "30s", "--json"}, more...)...))[0]
	}
	// One vehicle is out of reach for some seconds, and its packets wait if they may.
	plain, asked := simulate(), simulate("--commands", "--real-lifetimes")
	if plain["commands_2s"] != nil || plain["fresh_2s"] == nil || plain["delay_p99_ms"].(float64) < 2000 {
		t.Errorf("without the flags: %v", plain)
	}
	if commands, _ := asked["commands_2s"].(float64); commands < 0.9 || asked["delay_p99_ms"].(float64) > 2000 {
		t.Errorf("with the flags: %v", asked)
	}
}

func TestSimStopsAtCtrlC(t *testing.T) {
	p := start(t, "sim", exampleScenario, "--duration", "30s", "--seeds", "1000", "--json")
	await(t, "first result", func() bool { return p.stdout.String() != "" })
	p.signal(os.Interrupt)
	if code, lines := p.wait(), jsonLines(t, p.stdout.String()); code != 1 || len(lines) == 1000 || p.stderr.String() != "mavmesh: stopped before the last run ended\n" {
		t.Errorf("it ended with %d after %d lines, and %q", code, len(lines), p.stderr.String())
	}
}

func TestBadScenarioArgumentsAreRefused(t *testing.T) {
	for args, want := range map[string]string{
		"sim FILE --seeds 0":                                   "--seeds cannot be 0; give 1 to",
		"sim FILE --strategy aodv,aodv":                        "twice",
		"sim FILE --strategy nonesuch":                         "no strategy",
		"sim FILE --duration 2s":                               "enough for a flow to start",
		"sim FILE --param aodv.ttl_start=2":                    "add it to --strategy",
		"sim FILE --strategy aodv,horizon --param ttl_start=2": "STRATEGY.NAME=VALUE",
		"sim rgr --commands":                                   "--commands come from a gateway, and rgr has none",
		"demo --bitrate 7000000":                               "--bitrate cannot be 7000000; give bits a second",
		"sitl --px4 1 --bitrate 0":                             "--bitrate cannot be 0",
		"demo --scenario FILE --bitrate 300000":                "leave out --bitrate",
		"sim nonesuch.yaml":                                    "check the path",
		"demo --scenario FILE --vehicles 3":                    "leave out --vehicles",
		"demo --scenario ../../sitl/testdata/swarm500.yaml":    "has 500 nodes",
	} {
		p := start(t, strings.Fields(strings.Replace(args, "FILE", exampleScenario, 1))...)
		if code := p.wait(); code != 1 || !strings.Contains(p.stderr.String(), want) {
			t.Errorf("%s ended with %d and %q", args, code, p.stderr.String())
		}
	}
}

func TestAPresetHasItsOwnDefaults(t *testing.T) {
	table := succeed(t, "sim", "spa", "--duration", "6s", "--seeds", "2")
	for _, want := range []string{`means of 2 seeds`, `NODES +STRATEGY.*LINK LIFE`, `SPEED \(M/S\) +STRATEGY`, `\n5 +dtn-geo +\S+ ±`, `\n50 +physical limit +\S+ ±`} {
		if !regexp.MustCompile(want).MatchString(table) {
			t.Errorf("there is no %s in\n%s", want, table)
		}
	}
	lines := succeed(t, "sim", "spa", "--duration", "6s", "--strategy", "flood", "--json")
	if strings.Count(lines, "\n") != 12*5 || strings.Count(lines, `"sweep":"speed","point":35,`) != 5 || strings.Contains(lines, "geouavs") {
		t.Errorf("got %s", lines)
	}
}

func TestHelpAndAnUnknownNameListThePresets(t *testing.T) {
	p := start(t, "sim", "wbc")
	if code := p.wait(); code != 1 || !strings.Contains(p.stderr.String(), "rgr, spa, wbc-aodv, ao-aomdv") {
		t.Errorf("it ended with %d and %q", code, p.stderr.String())
	}
	if help := succeed(t, "sim", "--help"); !strings.Contains(help, "--strategy aodv,aomdv,ao-aomdv") {
		t.Errorf("got %s", help)
	}
}
