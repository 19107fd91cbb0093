package route

import (
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func TestAFrameGoesWhereItsTargetWasHeard(t *testing.T) {
	var table Table[string]
	links := []string{"autopilot", "camera", "station"}
	for i, sender := range []mavlink.Address{{System: 1, Component: 1}, {System: 1, Component: 100}, {System: 255, Component: 190}} {
		table.Learn(noon, links[i], sender)
	}
	for target, want := range map[[2]uint8]string{
		{0, 0}: "acs", {0, 100}: "acs", {1, 0}: "ac", {1, 1}: "a", {1, 100}: "c", {1, 154}: "ac", {255, 0}: "s", {2, 1}: "",
	} {
		got := ""
		for _, link := range links {
			if table.Leads(noon, link, mavlink.Address{System: mavlink.SystemID(target[0]), Component: mavlink.ComponentID(target[1])}) {
				got += link[:1]
			}
		}
		if got != want {
			t.Errorf("%v goes to %q, want %q", target, got, want)
		}
	}
	if later := noon.Add(memory + time.Second); table.Knows(later, 1) || !table.Knows(noon, 1) {
		t.Error("a system should be known until it has long been silent")
	}
}

func TestAFullTableForgetsTheLongestSilent(t *testing.T) {
	var table Table[int]
	sender := mavlink.Address{System: 1, Component: 1}
	for link := 1; link < 1000; link++ {
		now := noon.Add(time.Duration(link) * time.Millisecond)
		table.Learn(now, 0, sender)
		table.Learn(now, link, sender)
	}
	if len(table.systems[1]) != maxPerSystem || !table.Has(noon, 0, sender) || !table.Has(noon, 999, sender) || table.Has(noon, 1, sender) {
		t.Errorf("the table holds %v", table.systems[1])
	}
}

func TestOnlyARepeatByAnotherWayIsSeen(t *testing.T) {
	var r Repeats[string]
	for i, step := range []struct {
		seconds    int
		way, frame string
		seen       bool
	}{{0, "a", "x", false}, {0, "a", "x", false}, {1, "b", "x", true}, {1, "b", "y", false}, {5, "a", "y", true}, {5, "b", "x", false}} {
		if got := r.Seen(noon.Add(time.Duration(step.seconds)*time.Second), step.way, mavlink.Frame(step.frame)); got != step.seen {
			t.Errorf("step %d: got %v", i, got)
		}
	}
}

func TestInputAfterAFreezeIsDatedBeforeIt(t *testing.T) {
	var s Stall
	for _, step := range [][2]int64{{0, 0}, {100, 100}, {3000, 100}, {3100, 100}, {6000, 100}, {6150, 100}, {6250, 6250}, {6300, 6300}, {9000, 6300}} {
		now := noon.Add(time.Duration(step[0]) * time.Millisecond)
		if got := s.Earliest(now, now).Sub(noon); got.Milliseconds() != step[1] {
			t.Errorf("input at %d ms is dated %v", step[0], got)
		}
	}
}

func TestAWaitInAQueueMakesNoFrameYounger(t *testing.T) {
	at := func(millis int) time.Time { return noon.Add(time.Duration(millis) * time.Millisecond) }
	var s Stall
	s.Tick(at(100))
	s.Tick(at(3000))
	for read, want := range map[int]int{50: 50, 3010: 100, 3300: 3300} {
		if got := s.Earliest(at(3400), at(read)); !got.Equal(at(want)) {
			t.Errorf("what was read at %d ms is dated %v", read, got.Sub(noon))
		}
	}
}
