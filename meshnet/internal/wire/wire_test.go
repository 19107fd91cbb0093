package wire

import (
	"bytes"
	"encoding/hex"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

var (
	samplePacket = Packet{
		Class: Live, Confirm: true, Control: true, Source: 7, Destination: 0x0102, Seq: 0xA0B0C0D0, Hops: 3,
		Age: 130 * time.Millisecond, Lifetime: 2 * time.Second, Kind: 5, Payload: []byte("hi"),
	}
	sampleBeacon = Beacon{
		Seq: 9, Interval: 500 * time.Millisecond, Motion: []byte{1, 2}, MotionAge: 40 * time.Millisecond,
		Strategy: TagOf("aodv"), StrategyBytes: []byte{3}, FallbackBytes: []byte{4}, Mixed: true,
		Heard: []Heard{{Node: 2, Quality: MaxQuality, Proven: true}}, Echoes: []Echo{{Node: 3, Token: 4}}, Gateway: true,
		First: 1, Last: 300, Bulletin: 1<<32 + 2,
	}
)

func sampleBody() []byte {
	var w Writer
	w.Reset(1000)
	w.Confirmation(Confirmation{Latest: 4, Earlier: 5})
	w.Beacon(&sampleBeacon)
	w.Message(Message{Strategy: 0x11223344, Payload: []byte("m")})
	next := samplePacket
	next.Seq++
	w.Packet(&samplePacket)
	w.Packet(&next)
	w.Ask(6)
	w.Pad(len(w.Bytes()) + 2)
	return w.Bytes()
}

// Nodes of different releases share the air, so these bytes must never change.
func TestVersion1Bytes(t *testing.T) {
	tag := hex.EncodeToString(be.AppendUint32(nil, uint32(TagOf("aodv"))))
	want := "000003e8" +
		"0406" + "0004" + "00000005" +
		"0127" + "0f" + "0009" + "0a" + "020102" + "28" + tag + "0103" + "0104" + "0001012c" + "01" + "0002ff" + "01" + "000300000004" + "0000000100000002" +
		"0205" + "11223344" + "6d" +
		"a5" + "0007" + "0102" + "a0b0c0d0" + "03" + "08" + "8201" + "05" + "026869" +
		"b5" + "8201" + "05" + "026869" +
		"0302" + "0006" + "0000"
	if got := hex.EncodeToString(sampleBody()); got != want {
		t.Errorf("body is\n%s, want\n%s", got, want)
	}
	if got := TagOf("a"); got != 0xe40c292c {
		t.Errorf("tag of \"a\" is %x, not its FNV-1a hash", got)
	}
}

func TestReaderReturnsWhatWasWritten(t *testing.T) {
	next := samplePacket
	next.Seq++
	var r Reader
	if err := r.Reset(sampleBody()); err != nil || r.Clock != 1000 {
		t.Fatalf("clock %d, error %v", r.Clock, err)
	}
	for i, frame := range []struct {
		kind      FrameType
		got, want any
	}{
		{FrameConfirmation, &r.Confirmation, &Confirmation{Latest: 4, Earlier: 5}},
		{FrameBeacon, &r.Beacon, &sampleBeacon},
		{FrameMessage, &r.Message, &Message{Strategy: 0x11223344, Payload: []byte("m")}},
		{FramePacket, &r.Packet, &samplePacket},
		{FramePacket, &r.Packet, &next},
		{FrameAsk, &r.Ask, new(DatagramSeq(6))},
	} {
		if !r.Next() || r.Type != frame.kind || !reflect.DeepEqual(frame.got, frame.want) {
			t.Fatalf("frame %d: type %d, %+v, want %+v", i, r.Type, frame.got, frame.want)
		}
	}
	if r.Next() || r.Err() != nil {
		t.Errorf("padding did not end the body cleanly: %v", r.Err())
	}
}

func TestLaterClassesReadAsEarlierOnesToTheFirstRelease(t *testing.T) {
	for class, earlier := range map[Class]Class{Vital: Live, Bulk: Record} {
		var w Writer
		var r Reader
		w.Reset(0)
		w.Packet(&Packet{Class: class, Source: 1})
		if r.Reset(w.Bytes()) != nil || !r.Next() || r.Packet.Class != class || Class(w.Bytes()[clockBytes]&classMask) != earlier {
			t.Errorf("class %d is written as %x, and read as %d", class, w.Bytes(), r.Packet.Class)
		}
	}
}

func TestABeaconsLoadFollowsAllThatTheFirstReleaseReads(t *testing.T) {
	loaded := sampleBeacon
	loaded.Calling, loaded.Load = true, Load{Use: 5, UseAround: 300, Share: 2000}
	plain, b := appendBeacon(nil, &sampleBeacon), appendBeacon(nil, &loaded)
	if plain[0] |= 0x60; !bytes.Equal(b, append(plain, 5, 0xAC, 0x02, 0xD0, 0x0F)) {
		t.Errorf("written as %x", b)
	}
	var read Beacon
	if parseBeacon(&cursor{rest: b}, &read); !reflect.DeepEqual(read, loaded) {
		t.Errorf("read as %+v", read)
	}
}

func TestFramesOfALaterVersionAreSkipped(t *testing.T) {
	var r Reader
	if err := r.Reset([]byte{0, 0, 0, 0, 0x55, 2, 9, 9, byte(FrameAsk), 3, 0, 6, 0xEE}); err != nil {
		t.Fatal(err)
	}
	r.Next()
	if !r.Next() || r.Type != FrameAsk || r.Ask != 6 {
		t.Errorf("got type %d, ask %d, error %v", r.Type, r.Ask, r.Err())
	}
}

func TestTheLargestFramesFit(t *testing.T) {
	var w Writer
	w.Reset(0)
	w.Confirmation(Confirmation{})
	packet := Packet{Source: 1, Age: MaxLifetime, Kind: math.MaxUint16, Payload: make([]byte, MaxPayload)}
	if !w.Packet(&packet) {
		t.Error("the largest packet does not fit")
	}
	if size := len(w.Bytes()); w.Packet(&packet) || len(w.Bytes()) != size {
		t.Error("a packet that does not fit changed the body")
	}

	w.Reset(0)
	w.Beacon(&Beacon{
		Motion: make([]byte, MaxMotionBytes), MotionAge: MaxMotionAge, Bulletin: 1, Load: Load{MaxUse, MaxUse, maxShare}, Echoes: make([]Echo, MaxEchoes), Heard: make([]Heard, MaxHeard),
		StrategyBytes: make([]byte, strategies.MaxBeaconBytes), FallbackBytes: make([]byte, MaxFallbackBytes),
	})
	sealed := NewSealer([32]byte{}).Rotated([32]byte{}, 1, [32]byte{}).Seal(Origin{Counter: 1 << 48}, make([]byte, MaxBody-askBytes))
	if size := len(w.Bytes()); size > MaxBody-askBytes || len(sealed) > 1200 {
		t.Errorf("the largest beacon takes %d bytes, and the largest broadcast %d", size, len(sealed))
	}
}

func TestConfirmationCoversWhatArrivedAcrossTheWrap(t *testing.T) {
	c := Confirmation{Latest: 65530}
	arrived := map[DatagramSeq]bool{65530: true}
	for _, seq := range []DatagramSeq{65533, 2, 65535, 2, 26} {
		c, arrived[seq] = c.With(seq), true
	}
	for seq := DatagramSeq(65000); seq != 500; seq++ {
		if c.Covers(seq) != arrived[seq] {
			t.Errorf("covers %d: %v", seq, c.Covers(seq))
		}
	}
}

// A relay writes again whatever packet it reads, so each must fit and survive.
func FuzzReader(f *testing.F) {
	f.Add(sampleBody())
	f.Add([]byte{0, 0, 0, 0, 0x90, 0, 0, 0})
	f.Fuzz(func(t *testing.T, body []byte) {
		var r, again Reader
		var w Writer
		for err := r.Reset(body); err == nil && r.Next(); {
			if r.Type != FramePacket {
				continue
			}
			w.Reset(0)
			if !w.Packet(&r.Packet) || again.Reset(w.Bytes()) != nil || !again.Next() || !reflect.DeepEqual(again.Packet, r.Packet) {
				t.Fatalf("%+v became %+v", r.Packet, again.Packet)
			}
		}
	})
}
