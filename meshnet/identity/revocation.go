package identity

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/binary"
	"encoding/pem"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// RevocationsFile is the public list in a fleet's folder.
	RevocationsFile = "revocations.pem"
	// maxRevocations is how many nodes a fleet can revoke.
	maxRevocations = 4096

	revocationVersion = 1
	revocationSigned  = 1 + 2
	revocationBytes   = revocationSigned + ed25519.SignatureSize
	revocationContext = "mavmesh revocation\x00"
	blockRevocations  = "MAVMESH REVOCATIONS"
)

// A revocation is a version byte, a node's id, and the authority's signature.
//
// Each is signed alone and none is ever undone, so lists merge by union. A
// numbered list would fail in silence if the authority were restored from a backup.
type revocation [revocationBytes]byte

func (r revocation) message() []byte {
	return append([]byte(revocationContext), r[:revocationSigned]...)
}

func signRevocation(authority ed25519.PrivateKey, node strategies.NodeID) revocation {
	r := revocation{revocationVersion}
	binary.BigEndian.PutUint16(r[1:], uint16(node))
	copy(r[revocationSigned:], ed25519.Sign(authority, r.message()))
	return r
}

type revocations map[strategies.NodeID]revocation

func (list revocations) has(node strategies.NodeID) bool {
	_, has := list[node]
	return has
}

func (list revocations) nodes() []strategies.NodeID { return slices.Sorted(maps.Keys(list)) }

func (list revocations) appendTo(b []byte) []byte {
	for _, node := range list.nodes() {
		r := list[node]
		b = append(b, r[:]...)
	}
	return b
}

// parseRevocations checks every signature but those that are among known.
func parseRevocations(b []byte, authority *x509.Certificate, known revocations) (revocations, error) {
	if len(b) > 0 && b[0] != revocationVersion {
		return nil, fmt.Errorf("its revocations have format version %d, and this mavmesh reads only version %d", b[0], revocationVersion)
	}
	key, isEd25519 := authority.PublicKey.(ed25519.PublicKey)
	if !isEd25519 || len(b)%revocationBytes != 0 || len(b) > maxRevocations*revocationBytes {
		return nil, errors.New("its revocations are damaged")
	}
	list := revocations{}
	for entry := range slices.Chunk(b, revocationBytes) {
		r, node := revocation(entry), strategies.NodeID(binary.BigEndian.Uint16(entry[1:]))
		if node == 0 || r != known[node] && !ed25519.Verify(key, r.message(), r[revocationSigned:]) {
			return nil, fmt.Errorf("its revocations are not signed by the authority of fleet %s", authority.Subject.CommonName)
		}
		list[node] = r
	}
	return list, nil
}

func parseRevocationsFile(text []byte, authority *x509.Certificate, known revocations) (revocations, error) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == blockRevocations {
			return parseRevocations(block.Bytes, authority, known)
		}
	}
	return nil, errors.New("it holds no revocations, or is cut short")
}
