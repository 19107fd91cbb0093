package ground

import (
	"bytes"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/internal/transfer"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet"
)

func FuzzAnyFrameIsPassedWholeOrNotAtAll(f *testing.F) {
	encoder := mavlink.Encoder{System: 1, Component: 1}
	f.Add(report.AppendFrame(nil, encoder.Encode(flying)))
	f.Add(report.AppendCopy(nil, encoder.Encode(command(255))))
	f.Add(report.AppendCopy(nil, encoder.Encode(stationBeat)))
	f.Fuzz(func(t *testing.T, payload []byte) {
		r := newRig(t)
		r.shown = nil
		r.deliver(meshnet.Delivery{Source: 10, Sent: r.now, Lifetime: time.Second, Payload: payload})
		r.Release(r.now.Add(time.Second))
		if got, _ := report.Parse(payload, r.now); got.Frame != nil {
			r.station('A', got.Frame)
		}
		for _, shown := range r.shown {
			if !transfer.IsBatch(payload) && !bytes.Equal(shown, payload[1:]) {
				t.Errorf("% x was shown", shown)
			}
		}
	})
}
