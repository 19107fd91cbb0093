package scenario

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

const valid = `duration: 60s
movements: two.movements
gateways: [2]
radio: {range: 300}
flows:
  - {from: 1, to: 2, bytes: 100, rate: 2, stop: 30s}
`

func loadText(t *testing.T, text string) (*Scenario, error) {
	dir := t.TempDir()
	for name, content := range map[string]string{"s.yaml": text, "two.movements": "\uFEFF0 0 0 0\r\n0 9 0 0\r\n", "bad.movements": "0 0 0 0\n0 x"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(filepath.Join(dir, "s.yaml"), func(_ string, params map[string]string) error {
		if params["bad"] != "" {
			return errors.New("bad is bad")
		}
		return nil
	})
}

func TestWhatIsLeftOutHasADefault(t *testing.T) {
	s, err := loadText(t, valid)
	if err != nil || s.Name != "s" || s.Nodes() != 2 || s.Radio.Told() != 300 || s.Radio.Channel().Bitrate != 6e6 || s.Energy.Idle != 0.819 {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestALinkBudgetGivesTheRange(t *testing.T) {
	// Free space takes 100.05 dB from 2.4 GHz over a kilometre.
	s, err := loadText(t, strings.Replace(valid, "range: 300", "model: free-space, link_budget: {power_dbm: 5.05, sensitivity_dbm: -95, frequency_mhz: 2400}", 1))
	if err != nil || math.Abs(s.Radio.Told()-1000) > 1 {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestGroupsAreNumberedInOrderAndDrawnBySeed(t *testing.T) {
	log, _ := filepath.Abs("../../../mavlink/testdata/three_planes.tlog")
	s, err := loadText(t, strings.Replace(valid, "movements: two.movements", `mobility:
  - {model: tlog, file: '`+log+`'}
  - {model: fixed, at: [1, 2, 3]}
  - {model: gauss-markov, nodes: 2, area: [500, 500], speed: 20}`, 1))
	if err != nil {
		t.Fatal(err)
	}
	one, two := s.Paths(1), s.Paths(2)
	if len(one) != 6 || s.Nodes() != 6 || one[3][0].North != 2 || one[5][len(one[5])-1].At != time.Minute ||
		!slices.Equal(one[0], two[0]) || slices.Equal(one[4], two[4]) || slices.Equal(one[4], one[5]) {
		t.Errorf("got %d paths", len(one))
	}
}

func TestABadScenarioIsRefusedWithLineAndCause(t *testing.T) {
	const moves, flight = "movements: two.movements", "nodes: 2, area: [100, 100], speed: 5"
	for _, test := range []struct{ old, new, want string }{
		{"60s", "25h", "line 1: duration cannot be 25h0m0s; give 1s to 24h0m0s"},
		{"two.", "no.", "line 2: cannot read"},
		{"two.", "bad.", "bad.movements: line 2: waypoint 1"},
		{moves, "", "line 1: mobility is missing"},
		{moves, moves + "\nmobility: {model: fixed}", "line 3: mobility and movements both"},
		{moves, "mobility: {model: gauss_markov}", `line 2: mobility[1].model cannot be "gauss_markov"; did you mean "gauss-markov"?`},
		{moves, "mobility: {model: gauss-markov, pause: 1s}", "line 2: the model gauss-markov takes no pause"},
		{moves, "mobility: {model: tlog}", "line 2: mobility[1].file is missing"},
		{moves, "mobility: {model: tlog, file: s.yaml}", "line 2: "},
		{moves, "mobility: {model: fixed, at: [1, 2]}", "line 2: mobility[1].at must be"},
		{moves, "mobility: {model: smooth-turn, radius: 50, " + flight + "}", "radius is too wide"},
		{moves, "mobility: {model: random-waypoint, altitude: [9, 1], " + flight + "}", "altitude must be one number"},
		{moves, "mobility: {model: random-waypoint, nodes: 1000000000}", "nodes cannot be 1000000000; give 1 to 2000"},
		{"60s\n" + moves, "24h\nmobility: {model: random-waypoint, nodes: 11, area: [9, 9], speed: 1}", "line 1: duration is too long for 11 nodes"},
		{"[2]", "[2, 3]", "line 3: gateways[2] cannot be 3; give 1 to 2"},
		{"[2]", "[2, 2]", "line 3: gateways[2] repeats"},
		{"range: 300", "", "line 4: radio.range is missing"},
		{"300", "300, loss: 5", "line 4: radio.loss cannot be 5; give 0 to 1"},
		{"300", "300, bitrate: 6", "line 4: radio.bitrate cannot be 6"},
		{"300", "300, bitrate: 9999", "from 10000 to under 6000000 for a narrow channel"},
		{"300", "300, bitrate: 6000001", "line 4: radio.bitrate cannot be 6000001"},
		{"rate: 2", "rate: 2, class: comand", `line 6: flows[1].class cannot be "comand"; did you mean "command"?`},
		{"gateways: [2]", "commands: true", "line 3: commands come from a gateway, and the scenario has none"},
		{"rate: 2, stop: 30s}", "rate: 100000, stop: 50s}\ncommands: true", "line 7: commands take the flows past"},
		{"300", "300, asumed_range: 6", `line 4: radio has no key "asumed_range"; did you mean "assumed_range"?`},
		{"to: 2", "to: 1", "line 6: flows[1].to is the sender"},
		{"from: 1", "from: 0", "line 6: flows[1].from cannot be 0"},
		{"100", "1101", "line 6: flows[1].bytes cannot be 1101; give 4 to 1100"},
		{"rate: 2", "rate: 0", "line 6: flows[1].rate cannot be 0"},
		{"rate: 2, stop: 30s", "rate: 99999, stop: 60s", "line 6: flows[1].rate takes the flows past"},
		{"stop: 30s", "start: 40s, stop: 30s", "line 6: flows[1].stop cannot be 30s"},
		{"flows:", "params:\n  aodv:\n    good: 1\n    bad: 1\nflows:", "line 8: bad is bad"},
	} {
		if _, err := loadText(t, strings.Replace(valid, test.old, test.new, 1)); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%q: got %v, want %s", test.new, err, test.want)
		}
	}
}
