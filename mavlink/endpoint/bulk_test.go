package endpoint

import (
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
)

func TestBulkWaitsForASlowPeerBehindAllElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		group, err := OpenGroup([]Spec{Over("station", near)}, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer group.Close()
		id, encoder, sent := group[0].peers[0].id, mavlink.Encoder{V1: true}, 0
		for ; !group.IsBehind(id); sent++ {
			group.SendBulk(encoder.Encode(&common.MessageLogData{}), nil)
			synctest.Wait()
		}
		time.Sleep(2 * maxWriteDelay)
		group[0].Write(encoder.Encode(&common.MessageHeartbeat{}))

		const logSize, beatSize = 105, 17
		got := make([]byte, sent*logSize+beatSize)
		if _, err := io.ReadFull(far, got); err != nil {
			t.Fatal(err)
		}
		if second, _, _ := mavlink.CutFrame(got[logSize:]); second.MessageID() != 0 || group.IsBehind(id) {
			t.Errorf("the frame after the one being written is %s", second.Name())
		}
	})
}

func TestBulkIsPacedWhereAPeerCannotPushBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, start := &peer{bulk: make(chan queuedFrame, 1), bulkGap: udpBulkGap}, time.Now()
		for range time.Second / udpBulkGap {
			p.bulk <- queuedFrame{}
			p.next()
		}
		if took := time.Since(start); took > time.Second || took < time.Second-2*udpBulkBurst {
			t.Errorf("a second's worth took %v", took)
		}
	})
}

func TestBulkGetsAQuarterOfALineThatTelemetryFills(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		group, err := OpenGroup([]Spec{Over("station", near)}, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer group.Close()
		id, encoder := group[0].peers[0].id, mavlink.Encoder{V1: true}
		bytes, buffer := map[string]int{}, make([]byte, 300)
		for range 2000 { // the line takes one frame for every three
			for range 3 {
				group[0].Write(encoder.Encode(&common.MessageAttitude{}))
			}
			if !group.IsBehind(id) {
				group.SendBulk(encoder.Encode(&common.MessageParamValue{}), nil)
			}
			time.Sleep(7 * time.Millisecond)
			n, _ := far.Read(buffer)
			bytes[mavlink.Frame(buffer[:n]).Name()] += n
		}
		if list, telemetry := bytes["PARAM_VALUE"], bytes["ATTITUDE"]; list < telemetry/4 || list > telemetry/2 {
			t.Errorf("the line carried %v", bytes)
		}
	})
}
