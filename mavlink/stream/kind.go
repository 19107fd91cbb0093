package stream

import (
	"maps"
	"slices"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
)

// A Kind numbers one periodic stream of a [Shaper], from 1: a sender, a message
// and, where the message has them, an instance such as a battery. A frame
// replaces any older one of its kind. A number is given to another stream only
// after a minute without use.
type Kind uint16

// MaxKind is above every Kind.
const MaxKind Kind = 8000

const (
	// A message may have maxKinds while the table has under manyKinds, and assuredKinds at any time.
	maxKinds, assuredKinds, manyKinds = 256, 4, 1024

	// unknownShares is how many messages all those of unknown dialects count as.
	unknownShares = 8
	kindTimeout   = time.Minute
)

// A kindKey identifies a kind or, with some fields left out, a share above it.
type kindKey struct {
	// share is the message's id, or one that it has in common with other unknown ones.
	share, message mavlink.MessageID
	// The autopilot's frames of a message are one share, and those of all other senders another.
	autopilot bool
	level     level
	category  category
	sender    mavlink.Address
	instance  instance
}

// An instance holds the fields that tell apart one sender's streams of a message.
type instance [14]byte

func instanceOf(f mavlink.Frame, e entry) (i instance) {
	at := 0
	for _, name := range e.instance {
		at += copyField(i[at:], f, name)
	}
	return i
}

type level uint8

const (
	kindLevel level = iota
	messageLevel
	senderLevel
	overflowLevel // the one kind of all a message's streams that find no room
)

// A kindState is a stream's place in the competition for the budget.
type kindState struct {
	share
	key     kindKey
	number  Kind
	queue   []queued      // waiting for budget, oldest first
	offered time.Duration // when the newest frame came
	prepaid bool          // a signed kind pays ahead

	preference
	activity
}

type kindTable struct {
	root    share
	shares  map[kindKey]*share
	kinds   map[kindKey]*kindState
	free    []Kind // numbers to use again, in rising order
	sweptAt time.Duration
}

// find returns the kind of a frame.
func (t *kindTable) find(now time.Duration, f mavlink.Frame, e entry, autopilot bool) *kindState {
	id := f.MessageID()
	key := kindKey{share: id, message: id, autopilot: autopilot, category: e.category, sender: f.Sender(), instance: instanceOf(f, e)}
	if !f.Known() {
		key.share = 1<<24 + id%unknownShares
	}
	if k := t.kinds[key]; k != nil {
		return k
	}

	t.sweep(now)
	message := t.child(&t.root, kindKey{share: key.share, autopilot: autopilot, level: messageLevel})
	if message.kinds >= maxKinds || message.kinds >= assuredKinds && len(t.kinds) >= manyKinds {
		key = kindKey{share: key.share, autopilot: autopilot, level: overflowLevel, category: e.category}
		if k := t.kinds[key]; k != nil {
			return k
		}
	}
	k := &kindState{key: key, number: Kind(len(t.kinds) + 1)}
	if len(t.free) > 0 {
		k.number, t.free = t.free[0], t.free[1:]
	}
	sender := t.child(message, kindKey{share: key.share, autopilot: autopilot, sender: key.sender, message: key.message, level: senderLevel})
	k.share, t.kinds[key] = share{parent: sender, kind: k}, k
	sender.kinds++
	message.kinds++
	return k
}

func (t *kindTable) child(parent *share, key kindKey) *share {
	if t.shares[key] == nil {
		t.shares[key] = &share{parent: parent}
	}
	return t.shares[key]
}

// sweep forgets the kinds that are no longer in use.
func (t *kindTable) sweep(now time.Duration) {
	if now-t.sweptAt < time.Second {
		return
	}
	t.sweptAt = now
	for key, k := range t.kinds {
		if now-k.offered > kindTimeout && len(k.queue) == 0 {
			delete(t.kinds, key)
			t.free = append(t.free, k.number)
			k.parent.kinds--
			if k.parent.parent.kinds--; k.every > 0 {
				k.parent.parent.preferred--
			}
		}
	}
	slices.Sort(t.free)
	maps.DeleteFunc(t.shares, func(_ kindKey, s *share) bool { return s.kinds == 0 })
}
