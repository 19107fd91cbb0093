package autopilot

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/tlog"
)

const (
	maxLogSize = 128 << 20 // a log is held in memory
	leadIn     = time.Second
)

// A Replayed is one vehicle of a tlog, as a [Source].
type Replayed struct {
	*Player
	System mavlink.SystemID
	// First is its first position with a fix, if Located. A log may have none.
	First   motion.Position
	Located bool
}

// Replay reads a tlog of up to 128 MiB and returns its vehicles, by system id.
// Ground stations and radios are left out. All start together, a second before
// the log's first position with a fix.
func Replay(path string) ([]Replayed, error) {
	systems, err := readSystems(path)
	if err != nil {
		return nil, err
	}
	var vehicles []Replayed
	var firstFixes []time.Duration
	for id, cues := range systems {
		if !slices.ContainsFunc(cues, func(c cue) bool { return mavlink.IsAutopilotHeartbeat(c.frame) }) {
			continue
		}
		cues = onBoard(cues)
		v := Replayed{Player: &Player{cues: cues}, System: mavlink.SystemID(id)}
		for scout := (Player{cues: cues}); !scout.Ended() && !v.Located; {
			at := scout.play().at
			if v.First, v.Located = scout.Position(); v.Located {
				firstFixes = append(firstFixes, at)
			}
		}
		vehicles = append(vehicles, v)
	}
	if len(vehicles) == 0 {
		return nil, fmt.Errorf("%q holds no autopilot's heartbeat; give a log recorded while a vehicle was connected", path)
	}
	if len(firstFixes) > 0 {
		for _, v := range vehicles {
			v.skipTo(slices.Min(firstFixes) - leadIn)
		}
	}
	return vehicles, nil
}

func readSystems(path string) (systems [256][]cue, err error) {
	log, err := tlog.Open(path)
	if err != nil {
		return systems, err
	}
	defer log.Close()
	tooLarge := fmt.Errorf("%q is over the %d MiB that can be replayed; cut it, as with head -c %[2]dM", path, maxLogSize>>20)
	if info, err := os.Stat(path); err == nil && info.Size() > maxLogSize {
		return systems, tooLarge
	}
	var clock pace
	for size := 0; size <= maxLogSize; { // a pipe has no size to ask for
		record, err := log.Next()
		if errors.Is(err, io.EOF) {
			return systems, nil
		}
		if err != nil {
			return systems, fmt.Errorf("%w; check the disk, or copy the log again", err)
		}
		size += len(record.Frame)
		id := record.Frame.System()
		systems[id] = append(systems[id], cue{clock.of(record.Time), record.Frame})
	}
	return systems, tooLarge
}

// onBoard leaves out the ground stations and radios that use a vehicle's system id.
func onBoard(cues []cue) []cue {
	ground := map[mavlink.ComponentID]bool{mavlink.ComponentID(common.MAV_COMP_ID_TELEMETRY_RADIO): true}
	autopilots := map[mavlink.ComponentID]bool{}
	for _, c := range cues {
		if isStationOrRadioHeartbeat(c.frame) {
			ground[c.frame.Component()] = true
		} else if mavlink.IsAutopilotHeartbeat(c.frame) {
			autopilots[c.frame.Component()] = true
		}
	}
	return slices.DeleteFunc(cues, func(c cue) bool {
		f := c.frame
		return ground[f.Component()] && !autopilots[f.Component()] ||
			isStationOrRadioHeartbeat(f) || f.Name() == "RADIO_STATUS" || f.Name() == "RADIO"
	})
}

func isStationOrRadioHeartbeat(f mavlink.Frame) bool {
	if f.Name() != "HEARTBEAT" {
		return false
	}
	m, _ := f.Decode()
	kind := m.(*common.MessageHeartbeat).Type
	return kind == common.MAV_TYPE_GCS || kind == common.MAV_TYPE_RADIO
}
