package rawio

import (
	"net"
	"net/netip"
)

const maxAddresses = 1024

// A UDP is a socket that is not connected. On Linux it reads several datagrams
// in one call. Only one goroutine may read it.
type UDP struct {
	*net.UDPConn
	system
	// addresses spares ReadFrom two allocations a datagram.
	addresses map[netip.AddrPort]*net.UDPAddr
}

// WrapUDP takes over a socket. A datagram of more than maxSize bytes may be cut short.
func WrapUDP(conn *net.UDPConn, maxSize int) (*UDP, error) {
	c := &UDP{UDPConn: conn, addresses: map[netip.AddrPort]*net.UDPAddr{}}
	if err := c.prepare(maxSize); err != nil {
		conn.Close()
		return nil, err
	}
	return c, nil
}

// ReadFrom implements [net.PacketConn]. The caller must not change the address.
func (c *UDP) ReadFrom(b []byte) (int, net.Addr, error) {
	datagram, from, err := c.Next()
	if err != nil {
		return 0, nil, err
	}
	address := c.addresses[from]
	if address == nil {
		if len(c.addresses) == maxAddresses {
			clear(c.addresses)
		}
		address = net.UDPAddrFromAddrPort(from)
		c.addresses[from] = address
	}
	return copy(b, datagram), address, nil
}

// WriteTo implements [net.PacketConn].
func (c *UDP) WriteTo(b []byte, to net.Addr) (int, error) {
	address, ok := to.(*net.UDPAddr)
	if !ok || address == nil || address.IP == nil {
		return c.UDPConn.WriteTo(b, to)
	}
	if err := c.Send(b, address.AddrPort()); err != nil {
		return 0, err
	}
	return len(b), nil
}

func (c *UDP) sendPlainly(b []byte, to netip.AddrPort) error {
	_, err := c.WriteToUDPAddrPort(b, netip.AddrPortFrom(to.Addr().Unmap(), to.Port()))
	return err
}
