package main

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// A subscriber keeps every payload, by topic.
type subscriber struct {
	t        *testing.T
	client   mqtt.Client
	mutex    sync.Mutex
	payloads map[string][]string
}

func subscribe(t *testing.T, url string) *subscriber {
	t.Helper()
	return subscribeWith(t, mqtt.NewClientOptions().AddBroker(url), "mavmesh/#", 0)
}

// subscribeAs has a persistent session at QoS 1, as an archive would.
func subscribeAs(t *testing.T, name, url string) *subscriber {
	t.Helper()
	return subscribeWith(t, mqtt.NewClientOptions().AddBroker(url).SetClientID(name).SetCleanSession(false), "mavmesh/+/+/+", 1)
}

// subscribeWith tries until the broker is ready, which takes a cluster a while.
func subscribeWith(t *testing.T, options *mqtt.ClientOptions, filter string, qos byte) *subscriber {
	t.Helper()
	s := &subscriber{t: t, payloads: map[string][]string{}}
	options.SetLogger(slog.New(slog.DiscardHandler)) // the default one formats every packet
	options.SetAutoReconnect(false).SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.payloads[m.Topic()] = append(s.payloads[m.Topic()], string(m.Payload()))
	})
	await(t, fmt.Sprint("subscription at ", options.Servers), func() bool {
		s.client = mqtt.NewClient(options)
		if completes(s.client.Connect()) {
			token := s.client.Subscribe(filter, qos, nil)
			if completes(token) && token.(*mqtt.SubscribeToken).Result()[filter] == qos {
				return true
			}
			s.client.Disconnect(0)
		}
		return false
	})
	t.Cleanup(func() { s.client.Disconnect(0) })
	return s
}

func completes(token mqtt.Token) bool { return token.WaitTimeout(patience) && token.Error() == nil }

func (s *subscriber) publish(topic string, retained bool, payload string) {
	s.t.Helper()
	if !completes(s.client.Publish("mavmesh/"+topic, 1, retained, payload)) {
		s.t.Fatalf("cannot publish to %s", topic)
	}
}

func (s *subscriber) all(topic string) []string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Clone(s.payloads["mavmesh/"+topic])
}

// awaitLatest waits until the latest payload of a topic holds text.
func (s *subscriber) awaitLatest(topic, text string) {
	s.t.Helper()
	await(s.t, text+" in "+topic, func() bool {
		all := s.all(topic)
		return len(all) > 0 && strings.Contains(all[len(all)-1], text)
	})
}

func decodeAll[T any](t *testing.T, payloads []string) []T {
	t.Helper()
	values := make([]T, len(payloads))
	for i, payload := range payloads {
		if err := json.Unmarshal([]byte(payload), &values[i]); err != nil {
			t.Fatalf("%s: %v", payload, err)
		}
	}
	return values
}
