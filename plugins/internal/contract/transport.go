package contract

import (
	"context"
	"net"

	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/mavmesh/mavmesh/mavlink/rawio"
)

// PlainTransport is gRPC's transport without TLS, with cheaper system calls.
// Credentials are the one hook on the connection that go-plugin leaves at both ends.
func PlainTransport() credentials.TransportCredentials {
	return plainTransport{insecure.NewCredentials()}
}

type plainTransport struct {
	credentials.TransportCredentials
}

func (t plainTransport) ClientHandshake(ctx context.Context, authority string, conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	return t.TransportCredentials.ClientHandshake(ctx, authority, rawio.WrapConn(conn))
}

func (t plainTransport) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	return t.TransportCredentials.ServerHandshake(rawio.WrapConn(conn))
}

func (t plainTransport) Clone() credentials.TransportCredentials { return t }
