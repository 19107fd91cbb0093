package stream

import (
	"slices"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
)

// Overhear takes every frame that others send the autopilot. If one slows a
// stream that the companion needs, the next Tick asks for it again. Measuring
// alone would take seconds, and lose to a station that repeats itself.
func (r *Requester) Overhear(f mavlink.Frame) {
	a := r.autopilot
	if a == nil || f.Name() == "REQUEST_DATA_STREAM" && a.kind != common.MAV_AUTOPILOT_ARDUPILOTMEGA {
		return
	}
	if to := f.Target(); to.System != 0 && to.System != a.system || to.Component != 0 && to.Component != a.component {
		return
	}
	ids, interval := streamsAskedBy(f)
	for i := range a.wants {
		if w := &a.wants[i]; interval > w.enough && slices.Contains(ids, w.id) {
			w.lacking, w.backoff, w.notBefore = true, 0, 0
			w.window = window{start: a.lastHeartbeat, link: a.link} // the frames so far must not acquit it
		}
	}
}
