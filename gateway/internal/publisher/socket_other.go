//go:build !linux

package publisher

import "net"

func limitUnsent(net.Conn) {}
