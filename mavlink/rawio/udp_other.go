//go:build !linux

package rawio

import "net/netip"

type system struct{ buffer []byte }

// prepare allows for any size, since Windows makes a datagram that is cut short an error.
func (c *UDP) prepare(int) error {
	c.buffer = make([]byte, 1<<16)
	return nil
}

// Next waits for a datagram, which is valid until the next call.
func (c *UDP) Next() ([]byte, netip.AddrPort, error) {
	n, from, err := c.ReadFromUDPAddrPort(c.buffer)
	return c.buffer[:max(n, 0)], from, err
}

// Send writes a datagram.
func (c *UDP) Send(b []byte, to netip.AddrPort) error { return c.sendPlainly(b, to) }
