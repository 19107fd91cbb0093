package publisher

import (
	"context"
	"net"
	"net/http"
	"sync"
	"testing"
	"time"

	"golang.org/x/net/websocket"
)

// A thinListener's connections read about 500 kB a second.
type thinListener struct{ net.Listener }

func (l thinListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return &thinConn{Conn: conn}, err
}

type thinConn struct {
	net.Conn
	due time.Time
}

func (c *thinConn) Read(b []byte) (int, error) {
	if c.due.IsZero() {
		c.due = time.Now()
	}
	time.Sleep(time.Until(c.due))
	count, err := c.Conn.Read(b)
	c.due = c.due.Add(time.Duration(count) * 2 * time.Microsecond)
	return count, err
}

func TestAWayTooThinForLiveMessagesStillCarriesTheOutbox(t *testing.T) {
	t.Parallel()
	for scheme, broker := range map[string]func(net.Listener){
		"tcp": func(l net.Listener) { serve(t, l, 2*maxBacklog, 0) },
		"ws": func(l net.Listener) {
			_ = http.Serve(l, websocket.Server{Handler: func(conn *websocket.Conn) { // until the listener is closed
				conn.PayloadType = websocket.BinaryFrame
				play(t, conn, 2*maxBacklog, 0)
			}})
		},
	} {
		t.Run(scheme, func(t *testing.T) { overload(t, scheme, broker) })
	}
}

func overload(t *testing.T, scheme string, broker func(net.Listener)) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	outbox := &numbers{end: 4 * roundSize}
	var p *Publisher
	p = New(Config{
		Access: accessTo(t, scheme+"://"+listener.Addr().String()), ClientID: "test", Log: quiet, Presence: "will", Watch: []string{"w"}, Outbox: outbox,
		Connected: func(time.Duration) {
			listener.Close() // there is no second try
			for range maxBacklog {
				p.Publish(Message{Topic: "live", Payload: make([]byte, 1000)}, time.Now().Add(time.Hour))
			}
		},
		Disconnected: func() {},
	})
	running.Go(func() { p.Run(ctx) })
	running.Go(func() { broker(thinListener{listener}) })
	await(t, "end of the outbox or the connection", func() bool { return len(outbox.Peek(1)) == 0 || p.Status().LastError != nil })
	if err := p.Status().LastError; err != nil || len(p.live) == 0 {
		t.Errorf("%d live messages were left to go after the outbox; error %v", len(p.live), err)
	}
}
