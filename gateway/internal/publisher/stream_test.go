package publisher

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

func TestWhatIsPostedGoesInOneWriteAsPahoWouldSendIt(t *testing.T) {
	near, far := net.Pipe()
	defer far.Close()
	s, want := newStream(near), new(bytes.Buffer)
	for i, size := range []int{0, 122, 123, 5000} { // at 123 the length takes a second byte
		p := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
		p.TopicName, p.Payload, p.Retain = "t/7", bytes.Repeat([]byte{'x'}, size), i%2 == 0
		if err := errors.Join(p.Write(want), s.post(Message{Topic: p.TopicName, Payload: p.Payload}, p.Retain)); err != nil {
			t.Fatal(err)
		}
	}
	ping := packets.NewControlPacket(packets.Pingreq)
	go func() { _ = ping.Write(s) }() // a failure shows below
	got := make([]byte, maxPosted)
	count, err := far.Read(got)
	if err := errors.Join(err, ping.Write(want)); err != nil || !bytes.Equal(got[:count], want.Bytes()) {
		t.Errorf("got %d bytes, want %d others; error %v", count, want.Len(), err)
	}
}

func TestABrokerThatStopsReadingEndsTheStreamForGood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		defer far.Close()
		s, began := newStream(near), time.Now()
		time.AfterFunc(time.Second, func() { _ = s.SetWriteDeadline(time.Time{}) }) // as paho does
		var p Publisher
		s.watch(p.countPosted)
		err := errors.Join(s.post(Message{Topic: "t"}, false), s.post(Message{Topic: "t", Payload: make([]byte, maxPosted)}, false))
		if p.published.Load() != 0 || p.brokerDown.Load() != 2 {
			t.Errorf("%d count as published, and %d as dropped", p.published.Load(), p.brokerDown.Load())
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(began) != brokerTimeout {
			t.Errorf("after %v: %v", time.Since(began), err)
		}
		go func() { _, _ = io.Copy(io.Discard, far) }()
		if packets.NewControlPacket(packets.Pingreq).Write(s) == nil {
			t.Error("a packet followed what may be half of another")
		}
	})
}

func TestWhatExpiresWhileTheOutboxHasTheTurnIsNotSent(t *testing.T) {
	var p Publisher
	c := &connection{stream: newStream(nil)}
	m := liveMessage{Message{Topic: "t"}, time.Now().Add(20 * time.Millisecond)}
	c.turn.Lock()
	time.AfterFunc(time.Until(m.expires)+time.Millisecond, c.turn.Unlock)
	if err := p.postLive(c, m); err != nil || c.stream.posted != 0 || p.brokerSlow.Load() != 1 {
		t.Errorf("%d posted, %d counted; %v", c.stream.posted, p.brokerSlow.Load(), err)
	}
}
