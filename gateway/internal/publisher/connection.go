package publisher

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/url"
	"sync"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/mavmesh/mavmesh/mavlink/rawio"
)

const (
	// brokerTimeout bounds each wait for the broker; paho's own is 30 s.
	brokerTimeout = 3 * time.Second
	keepAlive     = 5 * time.Second
	// farewellMillis is how long paho may take to say goodbye.
	farewellMillis = 250
)

var errSilent = errors.New("the broker does not answer")

// A connection ends with leave or drop.
type connection struct {
	mqtt.Client
	stream *stream
	socket net.Conn
	lost   chan error
	// turn lets a round of the outbox go whole, and not one record to each write of live messages.
	turn sync.Mutex
}

// connect turns paho's reconnection off: with it on, tokens report success for
// messages that the broker never took.
func (a Access) connect(ctx context.Context, u *url.URL, clientID string, will *Message) (*connection, error) {
	conn, socket, err := a.dial(ctx, u)
	if err != nil {
		return nil, err
	}
	c := &connection{stream: newStream(conn), socket: socket, lost: make(chan error, 1)}
	options := mqtt.NewClientOptions().AddBroker(u.String()).SetClientID(clientID).SetUsername(a.Username).SetPassword(a.Password).
		SetProtocolVersion(4).SetCleanSession(true).SetAutoReconnect(false).SetConnectRetry(false).
		SetConnectTimeout(brokerTimeout).SetWriteTimeout(brokerTimeout).SetPingTimeout(brokerTimeout).SetKeepAlive(keepAlive).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return c.stream, nil }).
		SetLogger(slog.New(slog.DiscardHandler)). // its own formats several lines for each packet, and then discards them
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { c.fail(err) })
	if will != nil {
		options.SetBinaryWill(will.Topic, will.Payload, will.QoS, true)
	}
	c.Client = mqtt.NewClient(options)
	if err := wait(ctx, c.Connect()); err != nil {
		c.drop()
		return nil, err
	}
	return c, nil
}

// dial returns the connection that carries MQTT, and the socket under it.
func (a Access) dial(ctx context.Context, u *url.URL) (conn, socket net.Conn, err error) {
	if u.Scheme == "ws" || u.Scheme == "wss" {
		bare := *u
		bare.User = nil
		socket, err = mqtt.NewWebsocket(bare.String(), a.TLS, brokerTimeout, nil, nil)
		limitUnsent(socket)
		return socket, socket, err
	}
	ctx, cancel := context.WithTimeout(ctx, brokerTimeout)
	defer cancel()
	if socket, err = new(net.Dialer).DialContext(ctx, "tcp", u.Host); err != nil {
		return nil, nil, err
	}
	limitUnsent(socket)
	if socket = rawio.WrapConn(socket); !Encrypted(u) {
		return socket, socket, nil
	}
	config := new(tls.Config)
	if a.TLS != nil {
		config = a.TLS.Clone()
	}
	config.ServerName = u.Hostname()
	secure := tls.Client(socket, config)
	if err := secure.HandshakeContext(ctx); err != nil {
		socket.Close()
		return nil, nil, err
	}
	return secure, socket, nil
}

// fail keeps the first reason for which the connection must end.
func (c *connection) fail(err error) { offer(c.lost, err) }

// leave says goodbye, so that the broker forgets the will.
func (c *connection) leave() {
	c.Disconnect(farewellMillis)
	c.socket.Close()
}

// drop hangs up, so that the broker publishes the will. It may follow leave.
func (c *connection) drop() {
	c.socket.Close()
	c.Disconnect(0)
}

// subscribe asks for QoS 0, as a clean session would keep nothing anyway. It
// returns whether the broker granted every filter; paho takes a refusal for no error.
func (c *connection) subscribe(ctx context.Context, handle func(m Message, retained bool), filters ...string) (granted bool, err error) {
	const refused = 0x80
	wanted := map[string]byte{}
	for _, filter := range filters {
		wanted[filter] = 0
	}
	token := c.SubscribeMultiple(wanted, func(_ mqtt.Client, m mqtt.Message) {
		handle(Message{Topic: m.Topic(), Payload: m.Payload()}, m.Retained())
	})
	if err := wait(ctx, token); err != nil {
		return false, err
	}
	for _, code := range token.(*mqtt.SubscribeToken).Result() {
		if code == refused {
			return false, nil
		}
	}
	return true, nil
}

// roundTrip ends once the broker has dealt with all that went before, or has had its time.
func (c *connection) roundTrip() <-chan struct{} {
	token, done := c.Unsubscribe("mavmesh-nothing"), make(chan struct{})
	go func() {
		token.WaitTimeout(brokerTimeout)
		close(done)
	}()
	return done
}

func wait(ctx context.Context, token mqtt.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(brokerTimeout):
		return errSilent
	}
}
