package identity

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"

	"github.com/mavmesh/mavmesh/strategies"
)

const (
	keyringVersion = 1
	keyringHeader  = 1 + 32
	// MaxKeyringBytes bounds what [Identity.KeyringFor] returns.
	MaxKeyringBytes = keyringHeader + maxRevocations*revocationBytes
)

// A keyring is the revocations that a node knows, and a broadcast key that none
// of those nodes was ever given. It is replaced, never changed.
//
// Whoever learns of a revocation without such a key draws one. Of two keys for
// the same revocations, the one with the higher digest wins.
type keyring struct {
	revoked revocations
	key     [32]byte
	// stopgap marks a key drawn at loading. It yields to the stored one, or the fleet's.
	stopgap  bool
	replaced chan struct{}
}

// BroadcastKeys are the fleet's secrets for broadcasts.
type BroadcastKeys struct {
	// First is in every identity file, so revoked nodes have it too.
	First, Current [32]byte
	// Generation counts the revocations. At zero, Current is First.
	Generation uint16
	// Digest is the hash of Current that ranks it within its generation.
	Digest [32]byte
}

func digest(key [32]byte) [32]byte {
	return sha256.Sum256(append([]byte("mavmesh key digest\x00"), key[:]...))
}

// BroadcastKeys returns the keys as they are now.
func (id *Identity) BroadcastKeys() BroadcastKeys {
	ring := id.ring.Load()
	return BroadcastKeys{First: id.keys.broadcastKey, Current: ring.key, Generation: uint16(len(ring.revoked)), Digest: digest(ring.key)}
}

// Revoked reports whether a node is known to be revoked. It takes no lock.
func (id *Identity) Revoked(node strategies.NodeID) bool { return id.ring.Load().revoked.has(node) }

// RevokedNodes lists the nodes known to be revoked, in order.
func (id *Identity) RevokedNodes() []strategies.NodeID { return id.ring.Load().revoked.nodes() }

// Changed returns a channel that closes at the next new revocation or key.
func (id *Identity) Changed() <-chan struct{} { return id.ring.Load().replaced }

// Learn takes in the text of a [RevocationsFile], which may come from anyone.
func (id *Identity) Learn(text []byte) error {
	list, err := parseRevocationsFile(text, id.keys.authority, id.ring.Load().revoked)
	if err == nil {
		id.merge(list, nil)
	}
	return err
}

// LearnFrom is [Identity.Learn] for a file. Its errors do not name the path.
func (id *Identity) LearnFrom(path string) error {
	text, err := readFile(path)
	if err != nil {
		return err
	}
	return id.Learn(text)
}

// KeyringFor returns the revocations and the secret broadcast key, for a member
// that has proven who it is, or for this node's own disk.
func (id *Identity) KeyringFor(peer strategies.NodeID) ([]byte, error) {
	ring := id.ring.Load()
	if peer != id.member.Node && ring.revoked.has(peer) {
		return nil, fmt.Errorf("node %d is %w", peer, ErrRevoked)
	}
	return ring.revoked.appendTo(append([]byte{keyringVersion}, ring.key[:]...)), nil
}

// MergeKeyring takes in what KeyringFor returned on a member that has proven who
// it is. From one that turns out to be revoked, it takes only the revocations.
func (id *Identity) MergeKeyring(from strategies.NodeID, b []byte) error {
	if len(b) > 0 && b[0] != keyringVersion {
		return fmt.Errorf("it has format version %d, and this mavmesh reads only version %d", b[0], keyringVersion)
	}
	if len(b) < keyringHeader {
		return errors.New("it is cut short")
	}
	list, err := parseRevocations(b[keyringHeader:], id.keys.authority, id.ring.Load().revoked)
	switch {
	case err != nil:
		return err
	case list.has(from):
		id.merge(list, nil)
	default: // if only we know that it is revoked, its list is too short for its key to count
		id.merge(list, (*[32]byte)(b[1:]))
	}
	return nil
}

// merge adds theirs to the revocations. Their key may be nil.
func (id *Identity) merge(theirs revocations, theirKey *[32]byte) {
	id.merging.Lock()
	defer id.merging.Unlock()
	ours := id.ring.Load()
	next := &keyring{revoked: maps.Clone(ours.revoked), replaced: make(chan struct{})}
	maps.Copy(next.revoked, theirs)

	grown := len(next.revoked) > len(ours.revoked)
	theirKeyIsSafe := theirKey != nil && len(theirs) > 0 && len(theirs) == len(next.revoked)
	switch {
	case len(next.revoked) > maxRevocations:
		return // only copies of an authority that have diverged can sign so many
	case theirKeyIsSafe && (grown || ours.stopgap || outranks(*theirKey, ours.key)):
		next.key = *theirKey
	case grown:
		rand.Read(next.key[:])
	default:
		return
	}
	id.ring.Store(next)
	close(ours.replaced)
}

func outranks(key, other [32]byte) bool {
	a, b := digest(key), digest(other)
	return bytes.Compare(a[:], b[:]) > 0
}
