//go:build linux

package rig

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// ErrNoMosquitto says that it is not installed.
var ErrNoMosquitto = errors.New("mosquitto is not installed; install it")

// A Broker is mosquitto, which keeps its sessions through a Stop.
type Broker struct {
	*Process
	URL    string
	client mqtt.Client
}

// Mosquitto starts a broker, and enters every record that it gets in the ledger.
// It must be followed by Close.
func (r *Rig) Mosquitto(ledger *Ledger) (*Broker, error) {
	program, err := exec.LookPath("mosquitto")
	if err != nil {
		if program, err = exec.LookPath("/usr/sbin/mosquitto"); err != nil {
			return nil, ErrNoMosquitto
		}
	}
	self, err := user.Current()
	if err != nil {
		return nil, err
	}
	address, config := FreeAddress(), filepath.Join(r.Dir, "mosquitto.conf")
	host, port, _ := net.SplitHostPort(address)
	text := fmt.Sprintf("user %s\nlistener %s %s\nallow_anonymous true\nmax_queued_messages 0\npersistence true\npersistence_location %s/\n", self.Username, port, host, r.Dir)
	if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
		return nil, err
	}
	b := &Broker{URL: "tcp://" + address}
	if b.Process, err = r.Start(program, "-c", config); err != nil {
		return nil, err
	}
	b.client = mqtt.NewClient(mqtt.NewClientOptions().AddBroker(b.URL).SetClientID("ledger").SetCleanSession(false).SetMaxReconnectInterval(time.Second).
		SetLogger(slog.New(slog.DiscardHandler)).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) { ledger.Enter(m.Payload()) }))
	succeeds := func(token mqtt.Token) bool { return token.Wait() && token.Error() == nil }
	return b, Await(r.ctx, "broker", func() bool {
		return (b.client.IsConnected() || succeeds(b.client.Connect())) &&
			succeeds(b.client.SubscribeMultiple(map[string]byte{"mavmesh/+/+/track": 1, "mavmesh/+/+/event": 1}, nil))
	})
}

// Close ends the subscription.
func (b *Broker) Close() { b.client.Disconnect(0) }
