package overview

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
)

func TestExamineFindsEachFaultAndNoOther(t *testing.T) {
	spoke := time.Unix(1_800_000_000, 0)
	flying := func(battery float64, fix bool, age time.Duration) *vehicle.Document {
		return &vehicle.Document{Time: spoke.Add(-age), Battery: &battery, Fix: fix, Armed: true}
	}
	vitals := func(v report.Vitals) report.Links { return report.Links{Vitals: &v} }
	aboard := vitals(report.Vitals{Autopilot: true})
	for name, test := range map[string]struct {
		links report.Links
		state *vehicle.Document
		want  string
	}{
		"a relay":                    {},
		"a sound vehicle":            {aboard, flying(0.26, true, 5*time.Second), ""},
		"no fix, on the ground":      {aboard, &vehicle.Document{Time: spoke}, ""},
		"no fix, in the air":         {aboard, flying(1, false, 0), "alarm no_fix"},
		"a low battery":              {aboard, flying(0.25, true, 0), "warning low_battery"},
		"an empty battery":           {aboard, flying(0.10, true, 0), "alarm low_battery"},
		"an autopilot never heard":   {aboard, nil, "alarm autopilot_silent"},
		"an old state is not judged": {aboard, flying(0, false, 6*time.Second), "alarm autopilot_silent"},
		"a full disk":                {vitals(report.Vitals{DiskFull: true}), nil, "warning disk"},
		"a full disk that fails":     {vitals(report.Vitals{DiskFull: true, DiskFails: true}), nil, "alarm disk"},
		"the fallback":               {report.Links{Fallback: true}, nil, "warning fallback"},
	} {
		var warnings Warnings
		warnings.Examine(test.links, test.state, spoke)
		var got []string
		for _, w := range warnings {
			got = append(got, fmt.Sprint(w.Level, " ", w.Kind))
		}
		if strings.Join(got, ", ") != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestWarningsAreSafeToPrintWithAlarmsFirst(t *testing.T) {
	var warnings Warnings
	warnings.Add(OnFallback, Caution, 1, "runs %s", "\x1b[2J")
	warnings.Add(Disk, Alarm, 9, "disk")
	warnings.Add(NoFix, Alarm, 2, "fix")
	warnings.Sort()
	want := Warnings{{NoFix, Alarm, 2, "fix"}, {Disk, Alarm, 9, "disk"}, {OnFallback, Caution, 1, "runs \uFFFD[2J"}}
	if !slices.Equal(warnings, want) {
		t.Errorf("got %v", warnings)
	}
}
