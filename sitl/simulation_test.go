package sitl

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/sitl/internal/sim"
)

func TestEveryPresetDeliversUnderEachOfItsStrategies(t *testing.T) {
	for _, p := range Presets() {
		t.Run(p.Name, func(t *testing.T) {
			t.Parallel()
			jobs, _, err := Simulation{Scenario: p.Name, Strategies: p.Strategies, Seeds: 1, Duration: 6 * time.Second}.plan(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			// The smallest fleet flies, drawn together if it is sparse, so that one second of traffic finds a path.
			slices.SortStableFunc(jobs, func(a, b sim.Job) int { return a.Scenario.Nodes() - b.Scenario.Nodes() })
			if s := jobs[0].Scenario; s.Nodes() <= 20 {
				s.Mobility[0].Area = []float64{s.Radio.Range, s.Radio.Range}
			}
			for _, job := range jobs[:len(p.Strategies)] {
				if r, err := sim.Run(t.Context(), job, nil); err != nil || r.Delivered == 0 || r.Scenario != p.Name || r.Point != job.Point {
					t.Errorf("got %+v, %v", r, err)
				}
			}
		})
	}
}

type closedPipe struct{}

func (closedPipe) Write([]byte) (int, error) { return 0, syscall.EPIPE }

func TestTheReportIsWrittenThoughTheOutputIsClosed(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	err := Simulation{Scenario: "rgr", Strategies: []string{"flood"}, Seeds: 2, Duration: 6 * time.Second, JSON: true, Report: dir}.Run(t.Context(), closedPipe{})
	if runs, _ := os.ReadFile(filepath.Join(dir, "runs.csv")); err == nil || strings.Count(string(runs), "\nrgr,") != 2 {
		t.Errorf("got %v and %s", err, runs)
	}
}

func TestABadReportFolderIsRefusedBeforeAnyRun(t *testing.T) {
	err := Simulation{
		Scenario: "rgr", Strategies: []string{"flood"}, Seeds: 1, Duration: 6 * time.Second, Report: "testdata/survey.yaml",
		Progress: func(float64) { t.Error("a run began") },
	}.Run(t.Context(), io.Discard)
	if err == nil || !strings.HasPrefix(err.Error(), "--report cannot write") {
		t.Errorf("got %v", err)
	}
}
