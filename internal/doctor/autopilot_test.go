package doctor

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
)

var (
	heartbeat = &common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_ARDUPILOTMEGA}
	fix       = &common.MessageGpsRawInt{FixType: common.GPS_FIX_TYPE_3D_FIX, Lat: 47e7, Lon: 8e7}
	position  = &common.MessageGlobalPositionInt{TimeBootMs: 1000, Lat: 47e7, Lon: 8e7}
	answer    = &common.MessageAutopilotVersion{}
)

func from(system mavlink.SystemID, messages ...message.Message) (frames []mavlink.Frame) {
	encoder := mavlink.Encoder{System: system, Component: 1}
	for _, m := range messages {
		frames = append(frames, encoder.Encode(m))
	}
	return frames
}

// A fakeLink repeats its frames, one each tenth of a second.
type fakeLink struct {
	frames  []mavlink.Frame
	status  endpoint.Status
	ticker  *time.Ticker
	written []mavlink.Frame
}

func (l *fakeLink) Read(ctx context.Context) (mavlink.Frame, error) {
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-l.ticker.C:
		}
		if len(l.frames) > 0 {
			l.frames = append(l.frames[1:], l.frames[0])
			return l.frames[len(l.frames)-1], nil
		}
	}
}

func (l *fakeLink) Write(f mavlink.Frame)   { l.written = append(l.written, f) }
func (l *fakeLink) Status() endpoint.Status { return l.status }

// expect wants findings that match "VERDICT TEXT", in order, and a remedy in each that is not OK.
func expect(t *testing.T, findings []Finding, want ...string) {
	t.Helper()
	if !slices.EqualFunc(findings, want, func(f Finding, want string) bool {
		verdict, text, _ := strings.Cut(want, " ")
		return f.Verdict == Verdict(verdict) && strings.Contains(f.Text, text) && (f.Verdict == OK || strings.Contains(f.Text, "; "))
	}) {
		t.Errorf("got %q, want %q", findings, want)
	}
}

func parse(t *testing.T, text string) endpoint.Spec {
	spec, err := endpoint.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func TestEachFaultOfALinkIsToldApart(t *testing.T) {
	healthy := from(7, heartbeat, fix, position, answer)
	for _, test := range []struct {
		link fakeLink
		want []string
	}{
		{fakeLink{frames: healthy}, []string{"ok system 7 sends its heartbeat and its position, 47.00000,8.00000"}},
		{fakeLink{}, []string{"problem nothing arrives"}},
		{fakeLink{status: endpoint.Status{LastError: "lost; check"}}, []string{"problem lost"}},
		{fakeLink{status: endpoint.Status{SkippedBytes: 900}}, []string{"problem wrong baud rate"}},
		{fakeLink{frames: from(255, &common.MessageHeartbeat{Type: common.MAV_TYPE_GCS})}, []string{"problem no heartbeat of an autopilot"}},
		{fakeLink{frames: from(7, heartbeat, answer)}, []string{"problem no position"}},
		{fakeLink{frames: from(7, heartbeat, &common.MessageGpsRawInt{}, position, answer)}, []string{"problem no GPS fix"}},
		{fakeLink{frames: from(7, heartbeat, fix, position)}, []string{"ok ", "warning answers no request"}},
		{fakeLink{frames: healthy, status: endpoint.Status{SkippedBytes: 900}}, []string{"ok ", "warning damaged"}},
		{fakeLink{frames: slices.Concat(healthy, from(8, heartbeat))}, []string{"ok ", "problem systems [7 8]"}},
		{fakeLink{frames: from(255, heartbeat, fix, position, answer)}, []string{"ok ", "problem a ground station's"}},
		{fakeLink{frames: from(1, heartbeat, fix, position, answer)}, []string{"ok ", "warning the factory's"}},
	} {
		synctest.Test(t, func(t *testing.T) {
			test.link.ticker = time.NewTicker(100 * time.Millisecond)
			expect(t, listen(t.Context(), &test.link).judge(parse(t, "/dev/ttyAMA0"), 7, "advice"), test.want...)
			for _, f := range test.link.written {
				checkHarmless(t, f)
			}
		})
	}
}

// checkHarmless allows what a node sends of its own accord, which masks no failsafe.
func checkHarmless(t *testing.T, f mavlink.Frame) {
	m, _ := f.Decode()
	switch m := m.(type) {
	case *common.MessageHeartbeat:
		if m.Type == common.MAV_TYPE_ONBOARD_CONTROLLER && f.System() != groundSystem {
			return
		}
	case *common.MessageCommandLong:
		if m.Command == common.MAV_CMD_SET_MESSAGE_INTERVAL || m.Command == common.MAV_CMD_REQUEST_MESSAGE {
			return
		}
	}
	t.Errorf("the doctor sent %s %+v", f.Name(), m)
}
