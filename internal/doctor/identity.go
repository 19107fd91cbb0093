package doctor

import (
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/mavmesh/mavmesh/internal/companion"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

const ofIdentity Subject = "identity"

// loadIdentity also settles the role.
func (p *Patient) loadIdentity() []Finding {
	var member identity.Member
	var fleet string
	switch running := p.Running; {
	case p.IdentityFile != "":
		if finding, bad := checkReadable(p.IdentityFile); bad {
			return []Finding{finding}
		}
		id, err := identity.Load(p.IdentityFile)
		if err != nil {
			return []Finding{ofIdentity.Problem("%v", err)}
		}
		p.Config.Identity, member, fleet = id, id.Member(), id.Fleet()
	case running != nil:
		member, fleet = identity.Member{Node: running.Node, Role: identity.Vehicle}, running.Fleet
		if running.Gateway {
			member.Role = identity.Gateway
		}
	default:
		return []Finding{ofIdentity.Problem("none is given; give --identity a file written by 'mavmesh fleet add DIR ID'")}
	}

	var findings []Finding
	switch p.Role {
	case "", member.Role:
		p.Role = member.Role
	case identity.Gateway:
		findings = append(findings, ofIdentity.Problem("node %d is no gateway; leave out the gateway's settings, or make an identity with 'mavmesh fleet add DIR ID --gateway'", member.Node))
	default:
		findings = append(findings, ofIdentity.Problem("node %d is a gateway; run it with 'mavmesh gateway', or use a vehicle's identity", member.Node))
	}
	if r := p.Running; r != nil && (r.Node != member.Node || r.Fleet != fleet) {
		findings = append(findings, ofIdentity.Problem("it is node %d of fleet %s, but node %d of fleet %s runs in the state folder; restart that, or give each node its own --state",
			member.Node, fleet, r.Node, r.Fleet))
	}
	if p.isRevoked(member.Node) {
		findings = append(findings, ofIdentity.Problem("node %d is revoked; give the machine a new identity with another id, from 'mavmesh fleet add DIR ID'", member.Node))
	}
	if err := identity.CheckPrivate(p.IdentityFile); err != nil {
		findings = append(findings, ofIdentity.Problem("%v", err))
	}
	findings = append(findings, checkOwner(p.IdentityFile, p.Config.StateDir)...)
	if len(findings) == 0 {
		return []Finding{ofIdentity.OK("%s %d of fleet %s", member.Role, member.Node, fleet)}
	}
	return findings
}

func checkReadable(path string) (finding Finding, bad bool) {
	file, err := os.Open(path)
	if err == nil {
		file.Close()
	}
	return ofIdentity.Problem("this user has no permission to read %s; chown it to the user who runs the node, and run the doctor as that user", path),
		errors.Is(err, fs.ErrPermission)
}

func (p *Patient) isRevoked(node strategies.NodeID) bool {
	if p.Running != nil && slices.Contains(p.Running.Revoked, node) {
		return true
	}
	id := p.Config.Identity
	if id != nil {
		companion.RecallRevocations(id, p.Config.StateDir)
	}
	return id != nil && id.Revoked(node)
}
