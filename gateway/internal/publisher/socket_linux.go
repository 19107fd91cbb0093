package publisher

import (
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// limitUnsent keeps a backlog out of the kernel, which would take megabytes of it.
// There it could neither expire nor be passed, and a late PUBACK would end the
// connection. What is on its way is not limited, so a long path is no slower.
func limitUnsent(conn net.Conn) {
	switch conn := conn.(type) {
	case interface{ NetConn() net.Conn }: // WebSocket or TLS
		limitUnsent(conn.NetConn())
	case syscall.Conn:
		if socket, err := conn.SyscallConn(); err == nil {
			_ = socket.Control(func(fd uintptr) { // all else works without it
				_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxPosted)
			})
		}
	}
}
