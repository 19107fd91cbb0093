package identity

import (
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/mavmesh/mavmesh/meshnet/wholefile"
	"github.com/mavmesh/mavmesh/strategies"
)

// A RevokeReport tells what [Revoke] did.
type RevokeReport struct {
	Fleet string
	// Path is that of the fleet's [RevocationsFile], and Text its content.
	Path string
	Text []byte
	// Revoked is all the nodes in it, and Already tells that it needed no change.
	Revoked []strategies.NodeID
	Already bool
}

// Revoke adds a node to the revocations in the fleet's folder. As that is for
// good, it takes force to revoke an id of which the folder has no trace.
func Revoke(dir string, node strategies.NodeID, force bool) (RevokeReport, error) {
	authority, err := readAuthority(dir)
	if err != nil {
		return RevokeReport{}, err
	}
	lock := flock.New(filepath.Join(dir, ".revoking"))
	if err := lock.Lock(); err != nil {
		return RevokeReport{}, fmt.Errorf("%w; run this as the owner of the fleet's folder", err)
	}
	defer lock.Close()

	list, err := readRevocations(dir, authority)
	report := RevokeReport{Fleet: authority.certificate.Subject.CommonName, Path: filepath.Join(dir, RevocationsFile), Already: list.has(node)}
	switch {
	case err != nil:
		return RevokeReport{}, err
	case report.Already:
	case node == 0 || !force && !wasIssued(dir, node):
		return RevokeReport{}, fmt.Errorf("the folder %s has no record of a node %d; check the id, or add --force if its file was moved away", dir, node)
	case len(list) == maxRevocations:
		return RevokeReport{}, fmt.Errorf("fleet %s has revoked %d nodes, which is the limit; make a new fleet", report.Fleet, maxRevocations)
	}
	list[node] = signRevocation(authority.private, node)
	report.Revoked = list.nodes()
	report.Text = fmt.Appendf(nil, "mavmesh: fleet %s has revoked the nodes %v. This file is public.\n%s", report.Fleet, report.Revoked,
		pem.EncodeToMemory(&pem.Block{Type: blockRevocations, Bytes: list.appendTo(nil)}))
	if err := wholefile.Replace(report.Path, report.Text, 0o644); err != nil {
		return RevokeReport{}, fmt.Errorf("%w; check the fleet's folder and its disk", err)
	}
	return report, nil
}

// readRevocations returns those in a fleet's folder.
func readRevocations(dir string, authority keyFile) (revocations, error) {
	path := filepath.Join(dir, RevocationsFile)
	text, err := readFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return revocations{}, nil
	}
	var list revocations
	if err == nil {
		list, err = parseRevocationsFile(text, authority.certificate, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w; restore it from a copy, or remove it and revoke each lost node again", path, err)
	}
	return list, nil
}
