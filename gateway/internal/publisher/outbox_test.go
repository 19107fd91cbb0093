package publisher

import (
	"context"
	"net"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// A numbers is an outbox of the numbers from next up to end.
type numbers struct {
	mutex     sync.Mutex
	next, end int
}

func (n *numbers) Peek(limit int) (messages []Message) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	for i := n.next; i < min(n.end, n.next+limit); i++ {
		messages = append(messages, Message{Topic: "t", Payload: []byte(strconv.Itoa(i)), QoS: 1})
	}
	return messages
}

func (n *numbers) Remove(count int) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.next += count
}

// serve plays a broker for one connection. It acknowledges some publications,
// and returns the first. After the rest it hangs up, or waits until the client does.
func serve(t *testing.T, listener net.Listener, acknowledge, thenRead int) (first string) {
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	return play(t, conn, acknowledge, thenRead)
}

func play(t *testing.T, conn net.Conn, acknowledge, thenRead int) (first string) {
	defer conn.Close()
	for count := 0; count < acknowledge+thenRead; {
		in, err := packets.ReadPacket(conn)
		if err != nil {
			break
		}
		var out packets.ControlPacket
		switch in := in.(type) {
		case *packets.ConnectPacket:
			out = packets.NewControlPacket(packets.Connack)
		case *packets.SubscribePacket:
			out = &packets.SubackPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Suback}, MessageID: in.MessageID, ReturnCodes: []byte{0}}
		case *packets.DisconnectPacket:
			if count > acknowledge {
				t.Error("a goodbye to a broker that has failed would cancel the will")
			}
		case *packets.PingreqPacket:
			out = packets.NewControlPacket(packets.Pingresp)
		case *packets.PublishPacket:
			if count++; count == 1 {
				first = string(in.Payload)
			}
			if count <= acknowledge && in.Qos == 1 {
				out = &packets.PubackPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Puback}, MessageID: in.MessageID}
			}
		}
		if out != nil && out.Write(conn) != nil {
			break
		}
	}
	return first
}

func TestOnlyAPubackEmptiesTheOutbox(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := New(Config{
		Access: accessTo(t, listener.Addr().String()), ClientID: "test", Log: quiet, Presence: "will",
		Watch: []string{"w"}, Connected: func(time.Duration) {}, Disconnected: func() {}, Outbox: &numbers{end: 1000},
	})
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { p.Run(ctx) })
	defer running.Wait()
	defer listener.Close()
	defer cancel()

	firsts := []string{
		serve(t, listener, 0, 10),       // dies with messages in hand
		serve(t, listener, 300, 10_000), // answers pings, but no more publications
		serve(t, listener, 0, 1),
	}
	if !slices.Equal(firsts, []string{"0", "0", "300"}) {
		t.Errorf("the connections began at %q", firsts)
	}
}
