package meshnet

import (
	"testing"
	"time"

	"github.com/quic-go/quic-go/qlog"

	"github.com/mavmesh/mavmesh/meshnet/internal/core"
)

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
