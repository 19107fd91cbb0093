package publisher

import "strconv"

// Presence is what a gateway has to say of a node.
type Presence uint8

const (
	// Elsewhere leaves the topic as it is, to another gateway.
	Elsewhere Presence = iota
	// Online is true, until it is taken back or the gateway dies.
	Online
	// Offline is false.
	Offline
)

func presenceOn(topic string, online bool) Message {
	return Message{Topic: topic, Payload: strconv.AppendBool(nil, online), QoS: 1}
}

// Announce has the broker retain a node's presence on a topic. Like Retain, it
// holds only for the present connection. The name tells the node's client id from the others.
func (p *Publisher) Announce(name, topic string, presence Presence) {
	p.mutex.Lock()
	all := p.witnesses
	p.mutex.Unlock()
	switch {
	case all == nil:
	case p.config.Witnesses && topic != p.config.Presence:
		all.tell(name, topic, presence)
	case presence != Elsewhere:
		p.Retain(presenceOn(topic, presence == Online))
	}
}
