package companion

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"

	"github.com/mavmesh/mavmesh/internal/overview"
	"github.com/mavmesh/mavmesh/internal/statedir"
	"github.com/mavmesh/mavmesh/mavlink/rawio"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/meshnet/discovery"
	"github.com/mavmesh/mavmesh/meshnet/identity"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// DefaultListen is the mesh's usual address.
	DefaultListen = ":14650"
	maxPeers      = 512
	// maxDatagram is more than any of the mesh.
	maxDatagram = 1500
)

// Network says how a companion reaches its neighbours.
type Network struct {
	// Listen and Peers are UDP addresses as HOST:PORT.
	Listen string
	Peers  []string
	// Interface, if set, names where to find neighbours by broadcast.
	Interface string
	// Radio, if set, takes the place of a socket on Listen, and Broadcast is
	// its address for all in range.
	Radio     net.PacketConn
	Broadcast net.Addr
}

// NetworkStatus is the part of [Status] that tells of the node's place in the mesh.
type NetworkStatus struct {
	// Listen is the address that neighbours give as --peer.
	Listen    string           `json:"listen"`
	Interface *discovery.State `json:"interface,omitempty"`
	// Unproven nodes are heard, but do not hear this one, or are recordings.
	Unproven []strategies.NodeID `json:"unproven,omitempty"`
	// Revoked may include this node.
	Revoked []strategies.NodeID `json:"revoked,omitempty"`
}

// A network is the running mesh node, and what keeps it in the fleet.
type network struct {
	mesh      *meshnet.Node
	listen    net.Addr
	discovery *discovery.Conn // nil without an interface
	keyring   *keyring
	loadWatch overview.LoadWatch
	// close stops all that openNetwork started.
	close func()
}

func openNetwork(config Config, dir *statedir.Dir) (*network, error) {
	if err := identity.CheckPrivate(config.Identity.Path()); err != nil {
		config.Log.Warn(err.Error())
	}
	keyring, err := openKeyring(config.Identity, dir, config.Log)
	if err != nil {
		return nil, err
	}
	mesh := meshnet.Config{
		Identity: config.Identity, Conn: config.Network.Radio, Broadcast: config.Network.Broadcast,
		RangeMetres: config.Settings.RangeMetres, Log: config.Log,
	}
	n := &network{keyring: keyring}
	if mesh.Conn == nil {
		conn, peers, err := config.Network.open(config.Log)
		if err != nil {
			return nil, err
		}
		if mesh.Conn, mesh.Peers = conn, peers; config.Network.Interface != "" {
			n.discovery = discovery.New(conn, config.Network.Interface, config.Log)
			mesh.Conn, mesh.Broadcast, mesh.Reach = n.discovery, discovery.All, n.discovery.Reach
		}
	}
	n.listen = mesh.Conn.LocalAddr()
	if n.mesh, err = meshnet.Start(mesh); err != nil {
		return nil, err
	}

	var workers sync.WaitGroup
	ctx, cancel := context.WithCancel(context.Background())
	workers.Go(func() { keyring.keep(ctx) })
	if n.discovery != nil {
		workers.Go(func() { n.discovery.Watch(ctx) })
	}
	n.close = func() {
		n.mesh.Close()
		cancel()
		workers.Wait()
	}
	return n, nil
}

// run works until ctx ends, or the mesh's socket fails.
func (n *network) run(ctx context.Context) error { return n.mesh.Wait(ctx) }

// routes is what the network adds to the control socket.
func (n *network) routes() map[statedir.Route]statedir.Handler {
	return map[statedir.Route]statedir.Handler{statedir.Revoke: n.keyring.serve}
}

func (n *network) status() NetworkStatus {
	status := NetworkStatus{Listen: n.listen.String(), Unproven: n.mesh.Status().Unproven, Revoked: n.keyring.identity.RevokedNodes()}
	if n.discovery != nil {
		status.Interface = new(n.discovery.State())
	}
	return status
}

// Check returns what would keep a node from starting. It holds the port for a
// moment. An interface that is not ready is no such fault: see [discovery.Inspect].
func (n Network) Check() error {
	conn, _, err := n.open(slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	return conn.Close()
}

func (n Network) open(log *slog.Logger) (*rawio.UDP, []net.Addr, error) {
	if len(n.Peers) > maxPeers {
		return nil, nil, fmt.Errorf("%d peers are too many; give up to %d", len(n.Peers), maxPeers)
	}
	local, err := net.ResolveUDPAddr("udp", n.Listen)
	switch {
	case err != nil:
		return nil, nil, fmt.Errorf("--listen %q: %w; give HOST:PORT, such as 0.0.0.0%s", n.Listen, err, DefaultListen)
	case n.Interface == "":
	case local.Port == 0:
		return nil, nil, fmt.Errorf("--interface needs a port that all nodes share; leave out --listen, or give one such as %s", DefaultListen)
	case local.IP != nil && !local.IP.IsUnspecified():
		log.Warn("listening on every address, as a socket on one hears no broadcast; with --interface, give --listen only :PORT", "ignored", local.IP)
		local = &net.UDPAddr{Port: local.Port}
	}
	var peers []net.Addr
	for _, text := range n.Peers {
		peer, err := resolvePeer(text, local)
		if err != nil {
			return nil, nil, fmt.Errorf("--peer %q: %w; give the HOST:PORT that the neighbour listens on, such as 10.0.0.2%s", text, err, DefaultListen)
		}
		peers = append(peers, peer)
	}
	conn, err := net.ListenUDP("udp", local)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot open the mesh port: %w; give --listen a free port and an address of this machine", err)
	}
	wrapped, err := rawio.WrapUDP(conn, maxDatagram)
	return wrapped, peers, err
}

func resolvePeer(text string, local *net.UDPAddr) (*net.UDPAddr, error) {
	peer, err := net.ResolveUDPAddr("udp", text)
	switch {
	case err != nil:
		return nil, err
	case peer.IP == nil || peer.IP.IsUnspecified() || peer.Port == 0:
		return nil, errors.New("it names no host or no port")
	case local.IP != nil && !local.IP.IsUnspecified() && (local.IP.To4() == nil) != (peer.IP.To4() == nil):
		return nil, fmt.Errorf("--listen %s cannot reach the other version of IP", local)
	}
	return peer, nil
}
