package endpoint

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// A Spec says where an endpoint is. Get one from [Parse].
type Spec struct {
	transport transport
	address   string // HOST:PORT, or a device
	baud      int
	conn      io.ReadWriteCloser
}

type transport string

const (
	udpIn        transport = "udpin"
	udpOut       transport = "udpout"
	udpBroadcast transport = "udpbcast"
	tcpIn        transport = "tcpin"
	tcpOut       transport = "tcp"
	serialPort   transport = "serial"
	inMemory     transport = "memory"
)

// Over returns an endpoint whose one peer is conn, such as an end of a [net.Pipe],
// for a peer in the same process or in virtual time. The endpoint closes conn.
func Over(name string, conn io.ReadWriteCloser) Spec {
	return Spec{transport: inMemory, address: name, conn: conn}
}

var schemes = map[string]transport{
	"udpin": udpIn, "udp": udpIn, "udpout": udpOut, "udpbcast": udpBroadcast,
	"tcpin": tcpIn, "tcp": tcpOut, "tcpout": tcpOut, "serial": serialPort,
}

func (t transport) listens() bool { return t == udpIn || t == tcpIn }

const (
	defaultBaud      = 115200 // as in pymavlink
	minBaud, maxBaud = 300, 12_000_000
)

// Parse reads an endpoint as pymavlink or MAVSDK spell it:
//
//	udpin:HOST:PORT     listen; also udp:HOST:PORT
//	udpout:HOST:PORT    send to one address
//	udpbcast:HOST:PORT  broadcast until someone answers
//	tcp:HOST:PORT       connect; also tcpout:HOST:PORT
//	tcpin:HOST:PORT     listen
//	DEVICE[,BAUD]       such as /dev/ttyAMA0,921600 or COM3; also serial://DEVICE:BAUD
//
// A scheme may be followed by "//". A listener may leave out HOST, for every
// address, and give port 0, for any free port.
func Parse(text string) (Spec, error) {
	spec, err := parse(text)
	if err != nil {
		return Spec{}, fmt.Errorf("endpoint %q: %w", text, err)
	}
	return spec, nil
}

func parse(text string) (Spec, error) {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return Spec{}, errors.New("it holds a control character; type it again, as in udpin:0.0.0.0:14550")
	}
	scheme, rest, _ := strings.Cut(text, ":")
	rest = strings.TrimPrefix(rest, "//")
	switch t := schemes[strings.ToLower(scheme)]; {
	case t == serialPort:
		return parseSerial(rest)
	case t != "":
		return parseNetwork(t, rest)
	case looksLikeDevice(text):
		return parseSerial(text)
	}
	return Spec{}, errors.New("unknown kind; write udpin:HOST:PORT, udpout:HOST:PORT, udpbcast:HOST:PORT, " +
		"tcp:HOST:PORT, tcpin:HOST:PORT or DEVICE,BAUD as in /dev/ttyAMA0,921600")
}

func looksLikeDevice(text string) bool {
	return regexp.MustCompile(`^(\.{0,2}/|\\\\\.\\|(?i:COM)\d+($|[,:])|[^:]+,\d+$)`).MatchString(text)
}

func parseNetwork(t transport, address string) (Spec, error) {
	example := fmt.Sprintf("write %s:HOST:PORT, as in %[1]s:127.0.0.1:14550", t)
	host, portText, err := net.SplitHostPort(address)
	if err != nil {
		return Spec{}, fmt.Errorf("it needs one host and one port; %s, with an IPv6 host in brackets", example)
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil || port == 0 && !t.listens() {
		return Spec{}, fmt.Errorf("port %q is not a number from 1 to 65535; %s", portText, example)
	}
	if host == "" && t.listens() {
		host = "0.0.0.0"
	}
	if !isHost(host) {
		return Spec{}, fmt.Errorf("host %q is neither an address nor a name; %s", host, example)
	}
	return Spec{transport: t, address: net.JoinHostPort(host, strconv.FormatUint(port, 10))}, nil
}

func isHost(host string) bool {
	if _, err := netip.ParseAddr(host); err == nil {
		return true
	}
	// Digits and dots alone are a mistyped address.
	return regexp.MustCompile(`^[\w.-]+$`).MatchString(host) && strings.Trim(host, "0123456789.") != ""
}

func parseSerial(text string) (Spec, error) {
	const example = "write DEVICE,BAUD, as in /dev/ttyAMA0,921600"
	device, baudText, hasBaud := strings.Cut(text, ",")
	// Names under /dev/serial/by-path have colons of their own, but do not end in a plain number.
	if m := regexp.MustCompile(`^(.*):(\d*)$`).FindStringSubmatch(text); !hasBaud && m != nil {
		device, baudText, hasBaud = m[1], m[2], true
	}
	if device == "" {
		return Spec{}, errors.New("it names no device; " + example)
	}
	spec := Spec{transport: serialPort, address: device, baud: defaultBaud}
	if hasBaud {
		spec.baud, _ = strconv.Atoi(baudText)
		if spec.baud < minBaud || spec.baud > maxBaud {
			return Spec{}, fmt.Errorf("baud rate %q is not a number from %d to %d; %s", baudText, minBaud, maxBaud, example)
		}
	}
	return spec, nil
}

// String returns a spelling that [Parse] accepts, or "" for the zero Spec.
func (s Spec) String() string {
	switch s.transport {
	case "":
		return ""
	case serialPort:
		plain := fmt.Sprintf("%s,%d", s.address, s.baud)
		if again, _ := parse(plain); again == s {
			return plain
		}
		return "serial://" + plain
	}
	return string(s.transport) + ":" + s.address
}
