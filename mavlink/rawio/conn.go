package rawio

import (
	"io"
	"net"
)

// WrapConn is [WrapStream] for whoever needs all of a connection.
func WrapConn(conn net.Conn) net.Conn { return wrappedConn{conn, WrapStream(conn)} }

type wrappedConn struct {
	net.Conn
	stream io.ReadWriter
}

func (c wrappedConn) Read(b []byte) (int, error)  { return c.stream.Read(b) }
func (c wrappedConn) Write(b []byte) (int, error) { return c.stream.Write(b) }
