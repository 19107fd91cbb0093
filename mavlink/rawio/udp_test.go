package rawio

import (
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"testing"
	"time"
)

func listen(t *testing.T, address string) *UDP {
	plain, err := net.ListenPacket("udp", address)
	if err != nil {
		t.Skip(err) // no IPv6
	}
	c, err := WrapUDP(plain.(*net.UDPConn), 64)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	if err := c.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestDatagramsComeInOrderAndCanBeAnswered(t *testing.T) {
	for _, pair := range [][2]string{{"127.0.0.1:0", "127.0.0.1:0"}, {"[::1]:0", "[::1]:0"}, {":0", "127.0.0.1:0"}, {":0", "[::1]:0"}} {
		t.Run(fmt.Sprint(pair), func(t *testing.T) {
			a, b := listen(t, pair[0]), listen(t, pair[1])
			const count = 21 // of several batches, and the first empty
			for size := range count {
				if _, err := a.WriteTo(make([]byte, size), b.LocalAddr()); err != nil {
					t.Fatal(err)
				}
			}
			buffer := make([]byte, 64)
			for want := range count {
				size, from, err := b.ReadFrom(buffer)
				if err != nil || size != want {
					t.Fatalf("got %d bytes, want %d: %v", size, want, err)
				}
				if _, err := b.WriteTo([]byte{byte(size)}, from); err != nil {
					t.Fatal(err)
				}
				if _, from, err = a.ReadFrom(buffer); err != nil || int(buffer[0]) != size || from.String() != b.LocalAddr().String() {
					t.Fatalf("the answer %d came from %v: %v", buffer[0], from, err)
				}
			}
		})
	}
}

func TestErrorsAreThoseOfPackageNet(t *testing.T) {
	c := listen(t, "127.0.0.1:0")
	if _, err := c.WriteTo(nil, &net.UDPAddr{IP: net.IPv6loopback, Port: 9}); err == nil {
		t.Error("an IPv4 socket wrote to IPv6")
	}
	if err := c.SetReadDeadline(time.Now().Add(time.Millisecond)); err != nil {
		t.Fatal(err)
	}
	if _, _, err := c.Next(); !errors.Is(err, os.ErrDeadlineExceeded) || !os.IsTimeout(err) {
		t.Errorf("at the deadline: %v", err)
	}
	c.Close()
	_, _, readErr := c.Next()
	if _, writeErr := c.WriteTo(nil, c.LocalAddr()); !errors.Is(readErr, net.ErrClosed) || !errors.Is(writeErr, net.ErrClosed) {
		t.Errorf("once closed: %v, and %v", readErr, writeErr)
	}
}

func TestADatagramAllocatesNothing(t *testing.T) {
	c, buffer := listen(t, "127.0.0.1:0"), make([]byte, 8)
	self := c.LocalAddr()
	if n := testing.AllocsPerRun(100, func() {
		_, _ = c.WriteTo(buffer, self)
		if size, _, err := c.ReadFrom(buffer); size != len(buffer) {
			t.Fatal(size, err)
		}
	}); n > 0 && runtime.GOOS == "linux" {
		t.Errorf("it takes %v", n)
	}
}
