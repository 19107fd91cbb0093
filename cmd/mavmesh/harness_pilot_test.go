package main

import (
	"fmt"
	"net"
	"slices"
	"testing"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"
	"github.com/bluenviron/gomavlib/v3/pkg/message"

	"github.com/mavmesh/mavmesh/mavlink"
)

// A pilot plays an autopilot, to which its node connects at each start.
type pilot struct {
	t        *testing.T
	listener net.Listener
	conn     net.Conn
	encoder  mavlink.Encoder
	texts    []string
}

func newPilot(t *testing.T) *pilot {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	return &pilot{t: t, listener: listener, encoder: mavlink.Encoder{System: 9, Component: 1}}
}

func (p *pilot) flag() string { return "--autopilot=tcp:" + p.listener.Addr().String() }

func (p *pilot) accept() {
	conn, err := p.listener.Accept()
	if err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() { conn.Close() })
	p.conn = conn
}

func (p *pilot) say(messages ...message.Message) {
	for _, m := range messages {
		if _, err := p.conn.Write(p.encoder.Encode(m)); err != nil {
			p.t.Fatal(err)
		}
	}
}

var armedInAuto = &common.MessageHeartbeat{
	Type: common.MAV_TYPE_FIXED_WING, Autopilot: common.MAV_AUTOPILOT_ARDUPILOTMEGA, CustomMode: 10,
	BaseMode: common.MAV_MODE_FLAG_SAFETY_ARMED | common.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED,
}

// talk says twenty texts and then a heartbeat, and returns the last text.
func (p *pilot) talk(about string) (last []byte) {
	for i := range 20 {
		text := fmt.Sprintf(`%s "#/%d"`, about, i)
		p.say(&common.MessageStatustext{Text: text})
		p.texts, last = append(p.texts, text), []byte(text)
	}
	p.say(armedInAuto)
	return last
}

type eventDocument struct{ ID, Kind, Text string }

// awaitTexts waits until the subscribers have had, between them, every text that was said.
func (p *pilot) awaitTexts(topic string, subscribers ...*subscriber) {
	p.t.Helper()
	await(p.t, "arrival of every text", func() bool {
		ids, texts := map[string]string{}, map[string]string{}
		for _, s := range subscribers {
			for _, e := range decodeAll[eventDocument](p.t, s.all(topic)) {
				if id, repeat := ids[e.Text]; repeat && id != e.ID && e.Kind == "statustext" {
					p.t.Fatalf("%q came as %s and as %s", e.Text, id, e.ID)
				}
				if text, repeat := texts[e.ID]; repeat && text != e.Text {
					p.t.Fatalf("%s is both %q and %q", e.ID, text, e.Text)
				}
				ids[e.Text], texts[e.ID] = e.ID, e.Text
			}
		}
		return !slices.ContainsFunc(p.texts, func(text string) bool { return ids[text] == "" })
	})
}
