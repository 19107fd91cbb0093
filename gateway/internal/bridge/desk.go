package bridge

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/mavmesh/mavmesh/gateway/internal/command"
	"github.com/mavmesh/mavmesh/gateway/internal/ground"
	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/internal/report"
	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/strategies"
)

const resultSent = "sent"

// A desk decides which commands from MQTT go to a vehicle, and answers each.
type desk struct {
	self    strategies.NodeID
	topics  topics
	inbox   *publisher.Inbox
	ledger  *command.Ledger
	reaches func(now time.Time, node strategies.NodeID) (mavlink.SystemID, bool)
	send    func(node strategies.NodeID, frame mavlink.Frame, deadline time.Time) error
	log     *slog.Logger

	mutex   sync.Mutex
	results map[string]uint64
}

type resultDocument struct {
	ID     string            `json:"id"`
	Time   time.Time         `json:"time"`
	Result string            `json:"result"`
	Error  string            `json:"error,omitempty"`
	By     strategies.NodeID `json:"published_by"`
}

func (b *Bridge) openDesk(host Host) *desk {
	d := &desk{self: b.relay.self, topics: b.relay.topics, send: host.Command, log: b.log, results: map[string]uint64{}}
	d.reaches = func(now time.Time, node strategies.NodeID) (system mavlink.SystemID, ok bool) {
		b.locked(func() { system, ok = b.relay.reaches(now, node) })
		return system, ok
	}
	var err error
	if d.ledger, err = command.OpenLedger(host.Node.StateDir().Path("commands.v1")); err != nil {
		d.log.Warn("the last run's command ids are lost, so a repeat of one could pass", "error", err)
	}
	d.inbox = publisher.NewInbox(publisher.InboxConfig{
		Access: b.access, ClientID: clientID(d.topics, host.Identity.Fleet(), d.self) + "-commands",
		Filter: d.topics.every(leafCommand), ReplyFilter: d.topics.every(leafResult), Fence: d.topics.of(d.self, "command_audit"),
		MaxPayload: command.MaxPayload, Log: d.log,
		Answer:    func(letter publisher.Letter) publisher.Message { return d.answer(time.Now(), letter) },
		Overheard: func(reply publisher.Message) { d.overheard(time.Now(), reply) },
	})
	return d
}

func (d *desk) answer(now time.Time, letter publisher.Letter) publisher.Message {
	node, _, ok := d.topics.parse(letter.Topic)
	if !ok {
		d.count("malformed")
		return publisher.Message{}
	}
	c, err := command.Parse(letter.Payload)
	reply := resultDocument{ID: c.ID, Time: report.Stamp(now), Result: "malformed", By: d.self}
	if err == nil {
		reply.Result, err = d.decide(now, node, letter, c)
	}
	if d.count(reply.Result); err != nil {
		reply.Error = err.Error()
	} else {
		d.log.Info("sent a command from MQTT", "to", node, "id", c.ID, "message", c.Frame.MessageID())
	}
	payload, _ := json.Marshal(reply) // it is text, a number and the present time
	return publisher.Message{Topic: d.topics.of(node, leafResult), Payload: payload, QoS: 1}
}

func (d *desk) decide(now time.Time, node strategies.NodeID, letter publisher.Letter, c command.Command) (result string, err error) {
	left := min(c.Expires.Sub(now), ground.CommandLifetime-now.Sub(letter.Arrived))
	switch {
	case letter.Verdict == publisher.Retained:
		return "retained", errors.New("a retained command is never sent; clear the topic, and publish without the retain flag")
	case !c.Expires.After(now):
		return "expired", fmt.Errorf("it expired %v ago; allow more time, and check both clocks", now.Sub(c.Expires).Round(time.Millisecond))
	case c.Expires.Sub(now) > command.MaxAhead:
		return "malformed", fmt.Errorf(`"expires" is over %.0f s ahead; give an earlier time, and check both clocks`, command.MaxAhead.Seconds())
	case letter.Verdict != publisher.Fresh || left <= 0:
		return "unverified", errors.New("the broker did not show in time that it was not retained; publish it again")
	}
	// It is entered even if it does not go from here, as it may go from another gateway.
	if err := d.ledger.Enter(now, node, c.ID); errors.Is(err, command.ErrRepeat) {
		return "repeated", err
	} else if err != nil {
		return "failed", err
	}
	if err := d.ledger.Save(); err != nil {
		d.log.Warn("cannot store a command's id, so a repeat could pass after a restart", "error", err)
	}
	switch system, ok := d.reaches(now, node); {
	case !ok:
		return "not_heard", fmt.Errorf("this gateway does not hear node %d; see whether another has sent it", node)
	case c.Target != 0 && system != 0 && c.Target != system:
		return "wrong_system", fmt.Errorf("node %d is system %d, not %d; check the topic and target_system", node, system, c.Target)
	}
	if err := d.send(node, c.Frame, now.Add(left)); err != nil {
		return "failed", err
	}
	return resultSent, nil
}

// overheard notes what another gateway has sent. A vehicle drops a second copy
// only for a few seconds, and this gateway's may be later than that.
func (d *desk) overheard(now time.Time, m publisher.Message) {
	var reply resultDocument
	if node, _, ok := d.topics.parse(m.Topic); ok && json.Unmarshal(m.Payload, &reply) == nil && reply.Result == resultSent && reply.By != d.self {
		_ = d.ledger.Enter(now, node, reply.ID) // it is known, or a full ledger refuses it anyway
	}
}

func (d *desk) count(result string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.results[result]++
}

func (d *desk) describe(status *companion.Status) {
	commands := new(companion.CommandStatus)
	commands.Listening, status.Drops["mqtt_command_overflow"] = d.inbox.Status()
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for result, count := range d.results {
		if result == resultSent {
			commands.Sent = count
		} else {
			status.Drops["mqtt_command_"+result] = count
		}
	}
	status.Broker.Commands = commands
}
