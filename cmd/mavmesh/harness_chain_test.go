package main

import (
	"context"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/bluenviron/gomavlib/v3/pkg/dialects/common"

	"github.com/mavmesh/mavmesh/mavlink"
)

// A chain is a gateway, node 1, and nodes 2, 3 and 4 in a row. The test plays
// the autopilot of node 4.
type chain struct {
	fleet     testFleet
	nodes     map[int]testNode
	autopilot net.Conn
	broker    string
	mqtt      *subscriber
}

// startChain uses the embedded broker if it is given none.
func startChain(t *testing.T, broker string, args ...string) *chain {
	c := &chain{fleet: newTestFleet(t), nodes: map[int]testNode{}}
	brokerFlag := "--broker=127.0.0.1:0"
	if broker != "" {
		brokerFlag = "--mqtt=" + broker
	}
	c.nodes[1] = c.fleet.run("gateway", 1, append(args, brokerFlag)...)
	c.broker = c.nodes[1].status().Broker.URL
	c.mqtt = subscribe(t, c.broker)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	for id := 2; id <= 4; id++ {
		own := []string{"--peer", c.nodes[id-1].status().Listen}
		if id == 4 {
			own = append(own, "--autopilot", "tcp:"+listener.Addr().String())
		}
		c.nodes[id] = c.fleet.run("node", id, append(own, args...)...)
	}
	if c.autopilot, err = listener.Accept(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.autopilot.Close() })
	c.mqtt.awaitLatest("test/4/links", `"route":{"next_hop":3,"hops":3,"fallback":false}`)
	return c
}

func (c *chain) write(t *testing.T, frame mavlink.Frame) {
	if _, err := c.autopilot.Write(frame); err != nil {
		t.Error(err)
	}
}

// streamTexts has the autopilot send 50 numbered status texts a second. The
// result ends that, and checks that each arrived once.
func (c *chain) streamTexts(t *testing.T) (finish func()) {
	ctx, stop := context.WithCancel(t.Context())
	sent := make(chan int, 1)
	go func() {
		autopilot, ticker := mavlink.Encoder{System: 4, Component: 1}, time.NewTicker(20*time.Millisecond)
		defer ticker.Stop()
		count := 0
		for ; ctx.Err() == nil; <-ticker.C {
			if count%50 == 0 {
				c.write(t, autopilot.Encode(&common.MessageHeartbeat{Type: common.MAV_TYPE_QUADROTOR, Autopilot: common.MAV_AUTOPILOT_PX4}))
			}
			c.write(t, autopilot.Encode(&common.MessageStatustext{Text: fmt.Sprint(count)}))
			count++
		}
		sent <- count
	}()
	return func() {
		stop()
		count := <-sent
		await(t, fmt.Sprint(count, " status texts"), func() bool { return c.textsArrived() >= count })
		distinct := map[string]bool{}
		for _, m := range decodeAll[struct{ Text string }](t, c.mqtt.all("test/4/msg/STATUSTEXT")) {
			distinct[m.Text] = true
		}
		if t.Logf("%d of %d status texts arrived", len(distinct), count); len(distinct) != count || c.textsArrived() != count {
			t.Errorf("%d arrived in all", c.textsArrived())
		}
	}
}

func (c *chain) textsArrived() int { return len(c.mqtt.all("test/4/msg/STATUSTEXT")) }

// awaitTraffic waits for a second's worth of texts, on the strategy's own routes.
func (c *chain) awaitTraffic(t *testing.T) {
	before := c.textsArrived()
	await(t, "traffic", func() bool {
		route := c.nodes[4].status().Route
		return c.textsArrived() > before+50 && route != nil && !route.Fallback
	})
}
