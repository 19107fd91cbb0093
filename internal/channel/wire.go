package channel

import (
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/binary"
	"slices"
	"time"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

// A payload's first byte is its type and its version.
const (
	typeHello = 0x10 + iota
	typeWelcome
	typeSealed
	// typeLost says that a session is unknown, or that its messages come late. It may go on with a reading.
	typeLost
)

const (
	// signingContext keeps a signature made for another purpose from passing here.
	signingContext = "mavmesh channel\x00"
	keySize        = 32
	maxNumber      = 1 << 42
	// maxSealOverhead is the header, with a counter and a stamp of 42 bits, and the tag.
	maxSealOverhead = 1 + 4 + 1 + 2*6 + 2*3 + chacha20poly1305.Overhead
)

type (
	runID     [8]byte
	sessionID [4]byte
)

// A run's name is random. So that nodes of the first release can read a hello,
// later ones give their version there: after this mark, and before four random bytes.
const versionMark = "\x9dmv"

func newRun() (run runID) {
	rand.Read(run[:])
	run[copy(run[:], versionMark)] = byte(TakesBatches)
	return run
}

func (r runID) version() Version {
	if string(r[:len(versionMark)]) != versionMark {
		return 0
	}
	return Version(r[len(versionMark)])
}

// A greeting is a hello or a welcome.
type greeting struct {
	key *ecdh.PublicKey
	// mark is a hello's run, or the start of the key that a welcome answers.
	mark [8]byte
}

// signed returns what a greeting's signature covers beyond its own bytes: whom it
// is for, and the whole key that it answers.
func signed(payload []byte, to strategies.NodeID, answers []byte) []byte {
	return slices.Concat(binary.BigEndian.AppendUint16([]byte(signingContext), uint16(to)), payload, answers)
}

func (g greeting) encode(kind byte, from *identity.Identity, to strategies.NodeID, answers []byte) []byte {
	certificate := from.Certificate()
	b := slices.Concat([]byte{kind}, g.mark[:], g.key.Bytes(), certificate.Leaf.Raw)
	return append(b, ed25519.Sign(certificate.PrivateKey.(ed25519.PrivateKey), signed(b, to, answers))...)
}

const certificateOffset = 1 + 8 + keySize

// parseGreeting checks nothing but the size.
func parseGreeting(payload []byte) (greeting, bool) {
	if len(payload) < certificateOffset+ed25519.SignatureSize {
		return greeting{}, false
	}
	key, err := ecdh.X25519().NewPublicKey(payload[1+8 : certificateOffset])
	return greeting{key: key, mark: [8]byte(payload[1:])}, err == nil
}

// signer returns the member that signed a greeting for this node.
func signer(self *identity.Identity, payload, answers []byte) (identity.Member, bool) {
	end := len(payload) - ed25519.SignatureSize
	certificate, err := x509.ParseCertificate(payload[certificateOffset:end])
	if err != nil {
		return identity.Member{}, false
	}
	member, err := self.Verify(certificate)
	return member, err == nil &&
		ed25519.Verify(certificate.PublicKey.(ed25519.PublicKey), signed(payload[:end], self.Member().Node, answers), payload[end:])
}

// A session is a key that two nodes share.
type session struct {
	id    sessionID
	aead  cipher.AEAD
	began time.Time
}

// newSession fails for a key that was chosen to give a known secret.
func newSession(now time.Time, own *ecdh.PrivateKey, theirs *ecdh.PublicKey, hello, welcome []byte) (*session, error) {
	secret, err := own.ECDH(theirs)
	if err != nil {
		return nil, err
	}
	keys, err := hkdf.Key(sha256.New, secret, slices.Concat(hello, welcome), signingContext, chacha20poly1305.KeySize+len(sessionID{}))
	if err != nil {
		return nil, err
	}
	aead, err := chacha20poly1305.New(keys[:chacha20poly1305.KeySize])
	return &session{id: sessionID(keys[chacha20poly1305.KeySize:]), aead: aead, began: now}, err
}

// A header is the part of a sealed message that is authenticated but readable.
type header struct {
	session sessionID
	topic   Topic
	counter uint64
	// stamp is the session's age at sealing. The message had waited before, and has life left.
	stamp, waited, life time.Duration
}

func (h header) nonce() []byte {
	return binary.BigEndian.AppendUint64([]byte{byte(h.topic), 0, 0, 0}, h.counter)
}

func (s *session) seal(h header, body []byte) []byte {
	b := append(make([]byte, 0, maxSealOverhead+len(body)), typeSealed)
	b = binary.AppendUvarint(append(append(b, s.id[:]...), byte(h.topic)), h.counter)
	for _, d := range [...]time.Duration{h.stamp, h.waited, h.life} {
		b = binary.AppendUvarint(b, uint64(d.Milliseconds()))
	}
	return s.aead.Seal(b, h.nonce(), body, slices.Clone(b))
}

// parseHeader also returns the header's size.
func parseHeader(payload []byte) (h header, size int, ok bool) {
	const fixed = 1 + len(sessionID{}) + 1
	if len(payload) < fixed {
		return header{}, 0, false
	}
	var numbers [4]uint64
	size = fixed
	for i := range numbers {
		var n int
		if numbers[i], n = binary.Uvarint(payload[size:]); n <= 0 || numbers[i] >= maxNumber {
			return header{}, 0, false
		}
		size += n
	}
	millis := func(n uint64) time.Duration { return time.Duration(n) * time.Millisecond }
	h = header{sessionID(payload[1:]), Topic(payload[fixed-1]), numbers[0], millis(numbers[1]), millis(numbers[2]), millis(numbers[3])}
	return h, size, h.topic < topicCount
}
