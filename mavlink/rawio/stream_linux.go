package rawio

import (
	"cmp"
	"io"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// WrapStream returns a cheaper way to read and write a connection or a device,
// for one reader and one writer. Its deadlines and its Close still apply. A stream
// with no descriptor, or with one that blocks, is returned as it is.
func WrapStream(stream io.ReadWriter) io.ReadWriter {
	conn, ok := stream.(syscall.Conn)
	if !ok {
		return stream
	}
	raw, err := conn.SyscallConn()
	if err != nil || blocks(raw) {
		return stream
	}
	return &rawStream{raw: raw, read: newCall("read", unix.SYS_READ), write: newCall("write", unix.SYS_WRITE)}
}

func blocks(raw syscall.RawConn) bool {
	flags := 0
	_ = raw.Control(func(fd uintptr) { // after a failure the flags stay clear
		if got, err := unix.FcntlInt(fd, unix.F_GETFL, 0); err == nil {
			flags = got
		}
	})
	return flags&unix.O_NONBLOCK == 0
}

type rawStream struct {
	raw         syscall.RawConn
	read, write *call
}

func (s *rawStream) Read(b []byte) (int, error) {
	n, err := s.read.make(s.raw.Read, b)
	if n == 0 && err == nil && len(b) > 0 {
		return 0, io.EOF
	}
	return n, err
}

func (s *rawStream) Write(b []byte) (written int, err error) {
	for written < len(b) {
		n, err := s.write.make(s.raw.Write, b[written:])
		if n == 0 {
			return written, cmp.Or(err, io.ErrShortWrite)
		}
		written += n
	}
	return written, nil
}

// A call is read(2) or write(2), with its last arguments and results.
type call struct {
	name   string
	buffer []byte
	n      uintptr
	errno  syscall.Errno
	try    func(fd uintptr) bool // made once, as a closure is an allocation
}

func newCall(name string, trap uintptr) *call {
	c := &call{name: name}
	c.try = func(fd uintptr) (done bool) {
		for c.errno = unix.EINTR; c.errno == unix.EINTR; {
			c.n, _, c.errno = unix.RawSyscall(trap, fd, uintptr(unsafe.Pointer(unsafe.SliceData(c.buffer))), uintptr(len(c.buffer)))
		}
		return c.errno != unix.EAGAIN
	}
	return c
}

func (c *call) make(whenReady func(func(fd uintptr) bool) error, b []byte) (int, error) {
	c.buffer = b
	err := whenReady(c.try)
	c.buffer = nil
	switch {
	case err != nil:
		return 0, err
	case c.errno != 0:
		return 0, os.NewSyscallError(c.name, c.errno)
	}
	return int(c.n), nil
}
