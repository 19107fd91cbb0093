package identity

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/mavmesh/mavmesh/meshnet/wholefile"
)

const (
	fileVersion  = 1
	maxFileBytes = 1 << 20

	blockCertificate = "CERTIFICATE"
	blockPrivateKey  = "PRIVATE KEY"
	blockAuthority   = "MAVMESH AUTHORITY"
	blockFleet       = "MAVMESH FLEET" // the version byte, then the broadcast key
)

// A keyFile is what a node's identity and a fleet's authority both hold. In an
// authority the two certificates are the same.
type keyFile struct {
	certificate  *x509.Certificate
	private      ed25519.PrivateKey
	authority    *x509.Certificate
	broadcastKey [32]byte
	// revoked is those that the fleet had revoked when it added the node.
	revoked revocations
}

// create writes a new file that only its owner can read.
func (k keyFile) create(path, title string) error {
	private, err := x509.MarshalPKCS8PrivateKey(k.private)
	if err != nil {
		return err
	}
	// The title also absorbs a byte-order mark that an editor may add.
	text := fmt.Appendf(nil, "mavmesh: %s. This file is secret.\n", title)
	for _, block := range []pem.Block{
		{Type: blockCertificate, Bytes: k.certificate.Raw},
		{Type: blockPrivateKey, Bytes: private},
		{Type: blockAuthority, Bytes: k.authority.Raw},
		{Type: blockFleet, Bytes: append([]byte{fileVersion}, k.broadcastKey[:]...)},
	} {
		text = append(text, pem.EncodeToMemory(&block)...)
	}
	if len(k.revoked) > 0 {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: blockRevocations, Bytes: k.revoked.appendTo(nil)})...)
	}
	if err := wholefile.Create(path, text, 0o600); err != nil {
		return fmt.Errorf("%w; choose a folder that you can write to", err)
	}
	return nil
}

// readFile leaves it to the caller to name the path.
func readFile(path string) (text []byte, err error) {
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		text, err = io.ReadAll(io.LimitReader(file, maxFileBytes))
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err
	}
	return text, err
}

func readKeyFile(path string) (keyFile, error) {
	text, err := readFile(path)
	if err != nil {
		return keyFile{}, err
	}
	return parseKeyFile(text)
}

func parseKeyFile(text []byte) (keyFile, error) {
	blocks := map[string][]byte{}
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		blocks[block.Type] = block.Bytes
	}
	fleet := blocks[blockFleet]
	if len(fleet) == 0 {
		return keyFile{}, errors.New("it holds no mavmesh keys, or is cut short")
	}
	if fleet[0] != fileVersion {
		return keyFile{}, fmt.Errorf("it has format version %d, and this mavmesh reads only version %d", fleet[0], fileVersion)
	}

	certificate, certificateErr := x509.ParseCertificate(blocks[blockCertificate])
	authority, authorityErr := x509.ParseCertificate(blocks[blockAuthority])
	anyKey, _ := x509.ParsePKCS8PrivateKey(blocks[blockPrivateKey])
	private, isEd25519 := anyKey.(ed25519.PrivateKey)
	if certificateErr != nil || authorityErr != nil || !isEd25519 || len(fleet) != 1+32 ||
		!fleetName.MatchString(authority.Subject.CommonName) {
		return keyFile{}, errors.New("it is damaged")
	}
	if !private.Public().(ed25519.PublicKey).Equal(certificate.PublicKey) {
		return keyFile{}, errors.New("its key does not belong to its certificate")
	}
	revoked, err := parseRevocations(blocks[blockRevocations], authority, nil)
	return keyFile{certificate: certificate, private: private, authority: authority, broadcastKey: [32]byte(fleet[1:]), revoked: revoked}, err
}
