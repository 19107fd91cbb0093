package bridge

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

// topics is the start of a fleet's topics. No text from a vehicle enters one.
type topics string

// The last parts of a node's topics, where they are both written and read.
const (
	leafState   = "state"
	leafLinks   = "links"
	leafOnline  = "online"
	leafGateway = "gateway"
	leafCommand = "command"
	leafResult  = "command_result"
)

func topicsOf(prefix, fleet string) topics {
	return topics(strings.TrimSuffix(cmp.Or(prefix, DefaultPrefix), "/") + "/" + fleet + "/")
}

func (t topics) of(node strategies.NodeID, leaf string) string {
	return string(t) + strconv.Itoa(int(node)) + "/" + leaf
}

// every returns the filter for a topic of all nodes.
func (t topics) every(leaf string) string { return string(t) + "+/" + leaf }

// parse is the inverse of of.
func (t topics) parse(topic string) (node strategies.NodeID, leaf string, ok bool) {
	number, leaf, _ := strings.Cut(strings.TrimPrefix(topic, string(t)), "/")
	node, err := identity.ParseNodeID(number)
	return node, leaf, err == nil && t.of(node, leaf) == topic
}

// message returns a frame's publication. Our own keys begin with an underscore,
// as no MAVLink field does.
func (t topics) message(node strategies.NodeID, frame mavlink.Frame, sent time.Time) publisher.Message {
	name := frame.Name()
	payload, err := mavlink.AppendJSON(make([]byte, 0, 512), frame)
	if err != nil {
		name = fmt.Sprintf("UNKNOWN_%d", frame.MessageID())
		payload = append(hex.AppendEncode(append(payload, `{"_frame":"`...), frame), `"}`...)
	}
	payload = strconv.AppendUint(append(payload[:len(payload)-1], `,"_sysid":`...), uint64(frame.System()), 10)
	payload = strconv.AppendUint(append(payload, `,"_compid":`...), uint64(frame.Component()), 10)
	payload = report.Stamp(sent).AppendFormat(append(payload, `,"_time":"`...), time.RFC3339Nano)
	return publisher.Message{Topic: t.of(node, "msg/"+name), Payload: append(payload, `"}`...)}
}
