package bridge

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/command"
	"github.com/mavmesh/mavmesh/gateway/internal/ground"
	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/strategies"
)

func TestOnlyAFreshCommandGoesAndOnlyOnce(t *testing.T) {
	r, _ := newTestRelay()
	r.deliver(noon, stateAt(t, 1, 1, noon))
	ledger, err := command.OpenLedger(filepath.Join(t.TempDir(), "ledger"))
	if err != nil {
		t.Fatal(err)
	}
	var deadlines []time.Duration
	d := &desk{
		self: r.self, topics: r.topics, ledger: ledger, reaches: r.reaches, log: slog.New(slog.DiscardHandler), results: map[string]uint64{},
		send: func(_ strategies.NodeID, _ mavlink.Frame, deadline time.Time) error {
			deadlines = append(deadlines, deadline.Sub(noon))
			return nil
		},
	}
	d.overheard(noon, publisher.Message{Topic: "mavmesh/f/7/command_result", Payload: []byte(`{"id":"theirs","result":"sent","published_by":1001}`)})
	for _, test := range []struct {
		id           string
		node, system int
		age, left    time.Duration
		verdict      publisher.Verdict
		want         string
	}{
		{"a", 7, 2, 0, time.Second, publisher.Retained, "retained"},
		{"a", 7, 2, 0, time.Second, publisher.Unverified, "unverified"},
		{"a", 7, 2, ground.CommandLifetime, time.Second, publisher.Fresh, "unverified"},
		{"a", 7, 2, 0, 0, publisher.Fresh, "expired"},
		{"a", 7, 2, 0, time.Hour, publisher.Fresh, "malformed"},
		{"a", 7, 2, 0, time.Second, publisher.Fresh, "sent"},
		{"a", 7, 2, 0, time.Minute, publisher.Fresh, "repeated"},
		{"theirs", 7, 2, 0, time.Minute, publisher.Fresh, "repeated"},
		{"b", 7, 2, 300 * time.Millisecond, time.Minute, publisher.Fresh, "sent"},
		{"c", 7, 3, 0, time.Minute, publisher.Fresh, "wrong_system"},
		{"c", 8, 2, 0, time.Minute, publisher.Fresh, "not_heard"},
	} {
		payload := fmt.Appendf(nil, `{"id":%q,"expires":%q,"command_long":{"target_system":%d,"command":20}}`, test.id, noon.Add(test.left).Format(time.RFC3339), test.system)
		m := d.answer(noon, publisher.Letter{
			Message: publisher.Message{Topic: fmt.Sprintf("mavmesh/f/%d/command", test.node), Payload: payload}, Arrived: noon.Add(-test.age), Verdict: test.verdict,
		})
		var reply resultDocument
		if err := json.Unmarshal(m.Payload, &reply); err != nil || reply.Result != test.want || reply.ID != test.id || (reply.Error == "") != (test.want == "sent") {
			t.Errorf("%+v: %s", test, m.Payload)
		}
	}
	if !slices.Equal(deadlines, []time.Duration{time.Second, ground.CommandLifetime - 300*time.Millisecond}) {
		t.Errorf("the deadlines were %v", deadlines)
	}
}

func TestACommandIsTriedForAQuietVehicleUnlessAnotherGatewayHearsIt(t *testing.T) {
	r, _ := newTestRelay()
	r.deliver(noon, stateAt(t, 1, 1, noon))
	check := func(after time.Duration, node strategies.NodeID, want bool) {
		t.Helper()
		r.sweepTo(noon.Add(after))
		if system, ok := r.reaches(r.sweptAt, node); ok != want || ok && system != 2 {
			t.Errorf("after %v, node %d: system %d, %v", after, node, system, ok)
		}
	}
	check(time.Minute, 7, true)
	r.see("7/online", "true", false)
	r.see("9/online", "true", false)
	check(time.Minute+time.Second, 7, false)
	check(2*time.Minute, 7, true)
	check(2*time.Minute, 9, false) // it was never heard here
	check(11*time.Minute, 7, false)
}
