package rawio

import (
	"encoding/binary"
	"net"
	"net/netip"
	"os"
	"runtime"
	"strconv"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

const batch = 8

type system struct {
	raw syscall.RawConn
	in  reader
	out writer
}

// A sockaddr has room for either family's. Both begin with the family and the port.
type sockaddr struct {
	family uint16
	port   [2]byte
	four   [4]byte
	six    [16]byte
	zone   uint32
}

// A reader holds the datagrams of one recvmmsg(2).
type reader struct {
	headers [batch]struct {
		unix.Msghdr
		size uint32
	}
	vectors     [batch]unix.Iovec
	from        [batch]sockaddr
	buffers     [batch][]byte
	next, count int
	errno       syscall.Errno
	try         func(fd uintptr) bool // made once, as a closure is an allocation
	zones       map[uint32]string
}

type writer struct {
	sync.Mutex
	six     bool // the socket's family
	payload []byte
	to      sockaddr
	errno   syscall.Errno
	try     func(fd uintptr)
}

func (c *UDP) prepare(maxSize int) (err error) {
	if c.raw, err = c.SyscallConn(); err != nil {
		return err
	}
	in, out := &c.in, &c.out
	for i := range batch {
		in.buffers[i] = make([]byte, maxSize)
		in.vectors[i].Base = &in.buffers[i][0]
		in.vectors[i].SetLen(maxSize)
		in.headers[i].Name, in.headers[i].Iov = (*byte)(unsafe.Pointer(&in.from[i])), &in.vectors[i]
		in.headers[i].SetIovlen(1)
	}
	in.try, out.try, in.zones = in.receive, out.send, map[uint32]string{}
	return c.raw.Control(func(fd uintptr) {
		own, _ := unix.Getsockname(int(fd)) // were it to fail, sends would, and be made plainly
		_, out.six = own.(*unix.SockaddrInet6)
	})
}

func (r *reader) receive(fd uintptr) (done bool) {
	for i := range r.headers {
		r.headers[i].Namelen = uint32(unsafe.Sizeof(sockaddr{}))
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&r.headers)), batch, unix.MSG_DONTWAIT, 0, 0)
	if r.next, r.count, r.errno = 0, int(n), errno; errno != 0 {
		r.count = 0
	}
	return errno != unix.EAGAIN
}

// Next waits for a datagram, which is valid until the next call.
func (c *UDP) Next() ([]byte, netip.AddrPort, error) {
	r := &c.in
	for r.next == r.count {
		if r.count == batch {
			runtime.Gosched() // a reader that never waits would otherwise keep its core
		}
		if err := c.raw.Read(r.try); err != nil {
			return nil, netip.AddrPort{}, err
		}
		if r.errno != 0 && r.errno != unix.EINTR {
			return nil, netip.AddrPort{}, &net.OpError{Op: "read", Net: "udp", Source: c.LocalAddr(), Err: os.NewSyscallError("recvmmsg", r.errno)}
		}
	}
	i := r.next
	r.next++
	from, ip := &r.from[i], netip.AddrFrom4(r.from[i].four)
	if from.family == unix.AF_INET6 {
		ip = netip.AddrFrom16(from.six).WithZone(r.zoneName(from.zone))
	}
	return r.buffers[i][:r.headers[i].size], netip.AddrPortFrom(ip, binary.BigEndian.Uint16(from.port[:])), nil
}

// zoneName names an interface as package net does.
func (r *reader) zoneName(index uint32) string {
	name, known := r.zones[index]
	if index != 0 && !known {
		if len(r.zones) == maxAddresses {
			clear(r.zones)
		}
		name = strconv.Itoa(int(index))
		if i, err := net.InterfaceByIndex(int(index)); err == nil {
			name = i.Name
		}
		r.zones[index] = name
	}
	return name
}

func (w *writer) send(fd uintptr) {
	_, _, w.errno = unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(w.payload))), uintptr(len(w.payload)),
		unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&w.to)), unsafe.Sizeof(w.to))
}

// Send writes a datagram. Whatever is out of the ordinary, such as a full buffer
// or an error, is left to package net.
func (c *UDP) Send(b []byte, to netip.AddrPort) error {
	if !c.sendRaw(b, to) {
		return c.sendPlainly(b, to)
	}
	return nil
}

func (c *UDP) sendRaw(b []byte, to netip.AddrPort) (sent bool) {
	w, ip := &c.out, to.Addr().Unmap()
	if !ip.IsValid() || ip.Zone() != "" || ip.Is6() && !w.six {
		return false
	}
	w.Lock()
	defer w.Unlock()
	if w.to = (sockaddr{family: unix.AF_INET6, six: ip.As16()}); !w.six {
		w.to = sockaddr{family: unix.AF_INET, four: ip.As4()}
	}
	binary.BigEndian.PutUint16(w.to.port[:], to.Port())
	w.payload = b
	sent = c.raw.Control(w.try) == nil && w.errno == 0
	w.payload = nil
	return sent
}
