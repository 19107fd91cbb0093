package meshnet

import (
	"crypto/tls"
	"errors"
	"fmt"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/meshnet/internal/wire"
	"github.com/mavmesh/mavmesh/strategies"
)

func quicConfig() *quic.Config {
	return &quic.Config{
		Versions:              []quic.Version{quic.Version1}, // the doorman knows no other
		EnableDatagrams:       true,
		MaxIncomingStreams:    -1,
		MaxIncomingUniStreams: -1,
		// The path is one radio hop, and probing it for more would only cost air.
		InitialPacketSize:       1200,
		DisablePathMTUDiscovery: true,
		HandshakeIdleTimeout:    2 * time.Second,
		// Beacons and confirmations judge a link, and the core closes it. Keep-alives
		// would mostly go to neighbours that are out of range.
		MaxIdleTimeout: 24 * time.Hour,
		Tracer:         newAckTrace,
	}
}

func acceptorConfig() *quic.Config {
	config := quicConfig()
	config.MaxIncomingStreams = 1 // for keyrings
	// The dialler's end is open first. On a slow link, giving up as early would leave it open alone.
	config.HandshakeIdleTimeout *= 2
	return config
}

// serverName names the two runs that a handshake joins. TLS authenticates it,
// so a link proves which Boot is alive, and which beacons are only recordings.
const serverName = "%016x.%016x.mavmesh"

func (n *Node) diallerTLS(peer strategies.NodeID, boot wire.Boot) *tls.Config {
	config := n.baseTLS()
	config.ServerName = fmt.Sprintf(serverName, n.boot, boot)
	config.VerifyConnection = func(state tls.ConnectionState) error {
		member, err := n.memberOf(state)
		if err == nil && member.Node != peer {
			return fmt.Errorf("node %d answered in place of node %d", member.Node, peer)
		}
		return err
	}
	return config
}

func (n *Node) acceptorTLS() *tls.Config {
	config := n.baseTLS()
	config.NextProtos = append(config.NextProtos, wire.KeyringALPN)
	config.ClientAuth = tls.RequireAnyClientCert
	// This refuses a stale or stray dial before it costs a signature.
	config.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		_, err := n.diallerBoot(hello.ServerName)
		return nil, err
	}
	config.VerifyConnection = func(state tls.ConnectionState) error {
		_, err := n.memberOf(state)
		return err
	}
	return config
}

func (n *Node) baseTLS() *tls.Config {
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		NextProtos:   []string{wire.ALPN},
		Certificates: []tls.Certificate{n.config.Identity.Certificate()},
		// The standard check wants host names and a correct clock. Both ends
		// check against the fleet's authority in VerifyConnection instead.
		InsecureSkipVerify: true,
		// The default key share makes each handshake 2 kB longer, and
		// resumption would make it no shorter.
		CurvePreferences:       []tls.CurveID{tls.X25519},
		SessionTicketsDisabled: true,
	}
}

func (n *Node) diallerBoot(name string) (wire.Boot, error) {
	var theirs, ours wire.Boot
	if _, err := fmt.Sscanf(name, serverName, &theirs, &ours); err != nil || ours != n.boot {
		return 0, errors.New("the dial is not for this run of this node")
	}
	return theirs, nil
}

func (n *Node) memberOf(state tls.ConnectionState) (identity.Member, error) {
	if len(state.PeerCertificates) == 0 {
		return identity.Member{}, errors.New("the peer has no certificate")
	}
	member, err := n.config.Identity.Verify(state.PeerCertificates[0])
	if err == nil && member.Node == n.config.Identity.Member().Node {
		return identity.Member{}, errors.New("the peer has this node's id")
	}
	return member, err
}
