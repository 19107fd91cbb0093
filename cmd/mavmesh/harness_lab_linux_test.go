package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"
)

// A lab is a bridge and some hosts, each in a network namespace of its own, so
// that no packet meets the machine's network. Host 0 holds the bridge, whose
// port pN leads to the interface mesh0 of host N.
type lab struct {
	t       *testing.T
	name    string
	ip, nft string
	fleet   testFleet
}

var labCount atomic.Int32

func newLab(t *testing.T, hosts int) *lab {
	l := &lab{t: t, name: fmt.Sprintf("mavmesh-%d-%d", os.Getpid(), labCount.Add(1))}
	if os.Geteuid() != 0 {
		t.Skip("network namespaces need root")
	}
	l.ip, l.nft = installed(t, "ip"), installed(t, "nft")
	for host := range hosts + 1 {
		if out, err := exec.Command(l.ip, "netns", "add", l.namespace(host)).CombinedOutput(); err != nil && os.Getenv("MAVMESH_TEST_ALL") == "" {
			t.Skipf("this system allows no network namespaces: %s", out)
		}
		t.Cleanup(func() { l.do("", "netns", "delete", l.namespace(host)) })
		l.configure(host, "link set lo up")
	}
	l.configure(0, "link add name air type bridge", "link set air up")
	l.fleet = newTestFleet(t)
	return l
}

func (l *lab) namespace(host int) string { return fmt.Sprintf("%s-%d", l.name, host) }

func (l *lab) do(input string, args ...string) string {
	l.t.Helper()
	cmd := exec.Command(l.ip, args...)
	cmd.Stdin = strings.NewReader(input)
	out, err := cmd.CombinedOutput()
	if err != nil {
		l.t.Fatalf("ip %v with %q: %v: %s", args, input, err, out)
	}
	return string(out)
}

// configure runs commands of ip on a host.
func (l *lab) configure(host int, commands ...string) {
	l.t.Helper()
	l.do(strings.Join(commands, "\n")+"\n", "-n", l.namespace(host), "-batch", "-")
}

// plug gives a host its interface, with the addresses given.
func (l *lab) plug(host int, addresses ...string) {
	l.t.Helper()
	l.configure(0, fmt.Sprintf("link add name p%d type veth peer name mesh0 netns %s", host, l.namespace(host)), fmt.Sprintf("link set p%d master air up", host))
	for _, address := range addresses {
		l.configure(host, "address add "+address+" dev mesh0")
	}
	l.configure(host, "link set mesh0 up")
}

// filter replaces the bridge's rules.
func (l *lab) filter(rules ...string) {
	l.t.Helper()
	l.do("flush ruleset\ntable bridge air { chain relay { type filter hook forward priority 0;\n"+strings.Join(rules, "\n")+"\n}\n}\n",
		"netns", "exec", l.namespace(0), l.nft, "-f", "-")
}

// connect leaves only the given pairs in range, each with its loss in per cent.
func (l *lab) connect(losses map[[2]int]int) {
	l.t.Helper()
	var rules []string
	for pair, loss := range losses {
		for i := range pair {
			rules = append(rules, fmt.Sprintf("iifname p%d oifname p%d numgen random mod 100 >= %d accept", pair[i], pair[1-i], loss))
		}
	}
	l.filter(append(rules, "drop")...)
}

// run starts the node that has a host's number. Host 1 is the gateway.
func (l *lab) run(host int, args ...string) testNode {
	l.t.Helper()
	self, err := os.Executable()
	if err != nil {
		l.t.Fatal(err)
	}
	command := "node"
	if host == 1 {
		command = "gateway"
	}
	own := l.fleet.add(command, host)
	own = append(own[:len(own)-2], args...) // the default port, for the harness's --listen
	n := testNode{process: startProgram(l.t, l.ip, append([]string{"netns", "exec", l.namespace(host), self}, own...)...), state: l.fleet.stateOf(host)}
	n.status()
	return n
}

// dial connects to an address of a host, from within it.
func (l *lab) dial(host int, network, address string) (conn net.Conn, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread() // for good, so that the thread ends with the goroutine
		var namespace *os.File
		if namespace, err = os.Open("/var/run/netns/" + l.namespace(host)); err != nil {
			return
		}
		defer namespace.Close()
		if err = unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET); err == nil {
			conn, err = net.Dial(network, address)
		}
	}()
	<-done
	return conn, err
}

// subscribe reaches the gateway's embedded broker through a port on our loopback.
func (l *lab) subscribe(gateway testNode) *subscriber {
	_, address, _ := strings.Cut(gateway.status().Broker.URL, "://")
	inner, err := l.dial(1, "tcp", address)
	if err != nil {
		l.t.Fatal(err)
	}
	l.t.Cleanup(func() { inner.Close() })
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		l.t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		if outer, err := listener.Accept(); err == nil {
			defer outer.Close()
			go io.Copy(outer, inner) //nolint:errcheck // it ends with the test
			_, _ = io.Copy(inner, outer)
		}
	}()
	return subscribe(l.t, "tcp://"+listener.Addr().String())
}
