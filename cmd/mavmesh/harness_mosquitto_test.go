package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

type mosquitto struct {
	*process
	url string
}

// startMosquitto starts a broker on loopback, with some more lines of configuration.
func startMosquitto(t *testing.T, lines ...string) *mosquitto {
	program := installed(t, "mosquitto")
	for { // another process may take the port before mosquitto does
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		port := listener.Addr().(*net.TCPAddr).Port
		listener.Close()
		config := filepath.Join(t.TempDir(), "mosquitto.conf")
		if err := os.WriteFile(config, fmt.Appendf(nil, "listener %d 127.0.0.1\nallow_anonymous true\n%s\n", port, strings.Join(lines, "\n")), 0o600); err != nil {
			t.Fatal(err)
		}
		if m := (&mosquitto{startProgram(t, program, "-c", config), fmt.Sprint("tcp://127.0.0.1:", port)}); m.gotItsPort() {
			return m
		}
	}
}

// restart starts a broker that has stopped, on the port that it had.
func (m *mosquitto) restart() {
	await(m.t, "port for mosquitto", func() bool {
		m.process = startProgram(m.t, m.cmd.Path, m.cmd.Args[1:]...)
		return m.gotItsPort()
	})
}

func (m *mosquitto) gotItsPort() bool {
	said := func(text string) bool { return strings.Contains(m.stderr.String(), text) }
	await(m.t, "mosquitto", func() bool { return said(" running") || said("in use") })
	return said(" running")
}
