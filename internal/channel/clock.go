package channel

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/meshnet"
)

// A slow welcome makes each message of its session look older by as much. So the
// receiver sends readings of the session's clock, and the sender keeps the quickest.
// That clock has run on by the time a reading arrives, so ages are still never understated.

// readingTopic keeps the nonces of readings from those of messages.
const readingTopic Topic = 255

// lostSize is that of a typeLost without a reading.
const lostSize = 1 + len(sessionID{})

// complain answers a message whose session overstates its age by excess, and which seems to have life left.
func (c *Channels) complain(now time.Time, d meshnet.Delivery, in *incoming, s inbound, excess, left time.Duration) {
	switch takesReadings := s.run.version() > 0; {
	case takesReadings && excess > maxExcess && in.mayComplain(now):
		millis := uint64(now.Sub(s.began).Milliseconds())
		b := binary.AppendUvarint(append([]byte{typeLost}, s.id[:]...), millis)
		c.answer(d.Source, s.aead.Seal(b, header{topic: readingTopic, counter: millis}.nonce(), nil, slices.Clone(b)))
	case !takesReadings && excess > slowWelcome && left < holdMargin && in.mayComplain(now):
		c.sayLost(now, d, s.id)
	}
}

// mayComplain backs off, as a path that stays slow makes the next answer no better.
func (in *incoming) mayComplain(now time.Time) bool {
	switch since := now.Sub(in.complainedAt); {
	case since < in.complaintGap:
		return false
	case since > 2*maxComplaintGap:
		in.complaintGap = 0
	}
	in.complainedAt, in.complaintGap = now, min(max(2*in.complaintGap, minComplaintGap), maxComplaintGap)
	return true
}

func (c *Channels) receiveReading(now time.Time, out *outgoing, d meshnet.Delivery) {
	millis, size := binary.Uvarint(d.Payload[lostSize:])
	s, end := out.session, lostSize+max(size, 0)
	if _, err := s.aead.Open(nil, header{topic: readingTopic, counter: millis}.nonce(), d.Payload[end:], d.Payload[:end]); err != nil || millis >= maxNumber {
		c.drops[dropForged]++
		return
	}
	if began := now.Add(-time.Duration(millis) * time.Millisecond); began.Before(s.began) {
		s.began, out.welcomeDelay = began, now.Sub(d.Sent)
	}
}
