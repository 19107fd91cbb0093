package rawio

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"
)

func connected(t *testing.T) (near, far net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if near, err = net.Dial("tcp", listener.Addr().String()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { near.Close() })
	if far, err = listener.Accept(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { far.Close() })
	return near, far
}

func TestAStreamCarriesMoreThanItsBuffersHoldAndThenEnds(t *testing.T) {
	near, far := connected(t)
	sent := make([]byte, 16<<20)
	rand.Read(sent)
	written := make(chan int, 1)
	go func() {
		n, _ := WrapStream(near).Write(sent)
		written <- n
		near.Close()
	}()
	got, err := io.ReadAll(WrapStream(far))
	if n := <-written; err != nil || n != len(sent) || !bytes.Equal(got, sent) {
		t.Errorf("wrote %d and read %d of %d bytes: %v", n, len(got), len(sent), err)
	}
}

func TestAStreamKeepsItsDeadlineAndItsClose(t *testing.T) {
	near, _ := connected(t)
	stream := WrapStream(near)
	if err := near.SetReadDeadline(time.Now().Add(time.Millisecond)); err != nil {
		t.Fatal(err)
	}
	if _, err := stream.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("past the deadline: %v", err)
	}
	near.Close()
	if _, err := stream.Write([]byte{1}); !errors.Is(err, net.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}
