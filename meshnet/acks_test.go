package meshnet

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quic-go/quic-go/qlog"

	"github.com/mavmesh/mavmesh/meshnet/internal/core"
)

func TestATripLeavesOutTheTimeThatItsAcknowledgementWasHeld(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got []any
		r := &ackTrace{notify: func(core.DatagramNumber) {}, measure: func(bytes int, trip time.Duration) { got = append(got, bytes, trip) }}
		for number := range qlog.PacketNumber(2) {
			r.RecordEvent(qlog.PacketSent{Header: qlog.PacketHeader{PacketNumber: number}, Raw: qlog.RawInfo{Length: 100 + int(number)}, Frames: []qlog.Frame{{Frame: &qlog.DatagramFrame{}}}})
			time.Sleep(30 * time.Millisecond)
		}
		r.acknowledge(&qlog.AckFrame{AckRanges: []qlog.AckRange{{Smallest: 0, Largest: 1}}, DelayTime: 25 * time.Millisecond})
		if !slices.Equal(got, []any{101, 5 * time.Millisecond}) {
			t.Errorf("measured %v", got)
		}
	})
}

func TestADatagramThatQUICDiscardsKeepsItsNumber(t *testing.T) {
	var got core.DatagramNumber
	r := &ackTrace{notify: func(number core.DatagramNumber) { got = number }, measure: func(int, time.Duration) {}}
	r.RecordEvent(qlog.DatagramDropped{Direction: qlog.DirectionSending})
	r.RecordEvent(qlog.PacketSent{Header: qlog.PacketHeader{PacketNumber: 7}, Frames: []qlog.Frame{{Frame: &qlog.DatagramFrame{}}}})
	r.acknowledge(&qlog.AckFrame{AckRanges: []qlog.AckRange{{Smallest: 7, Largest: 7}}})
	if got != 2 {
		t.Errorf("the second datagram was acknowledged as number %d", got)
	}
}
