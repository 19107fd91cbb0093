package main

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"regexp"
	"strconv"
	"testing"
	"time"
)

// junk returns random bytes, every other time behind the header of a QUIC Initial.
func junk(random *rand.ChaCha8, i int) []byte {
	packet := make([]byte, 1200)
	_, _ = random.Read(packet)
	if i%2 == 0 {
		return packet[:random.Uint64()%1200]
	}
	copy(packet, []byte{0xc3, 0, 0, 0, 1, 8})   // version 1, and a random connection id
	copy(packet[14:], []byte{0, 0, 0x44, 0x9e}) // no source id, no token, and the length of the rest
	return packet
}

func (n testNode) peakKilobytes() int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", n.cmd.Process.Pid))
	if err != nil {
		n.t.Fatal(err)
	}
	peak, _ := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	return peak
}

// The memory is logged and not judged, as the race detector multiplies it. The
// mesh's own test bounds it.
func TestANodeJoinsAndReportsThroughAFloodedRelay(t *testing.T) {
	t.Parallel()
	const perMillisecond, least = 10, 50_000
	f := newTestFleet(t)
	gateway := f.run("gateway", 1, "--broker=127.0.0.1:0")
	broker, relay := subscribe(t, gateway.status().Broker.URL), f.run("node", 2, "--peer", gateway.status().Listen)
	broker.awaitLatest("test/2/online", "true")
	conn, err := net.Dial("udp", relay.status().Listen)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()

	before, started, sent := relay.peakKilobytes(), time.Now(), 0
	start(t, append(f.add("node", 3), "--peer", relay.status().Listen)...)
	for random := rand.NewChaCha8([32]byte{}); sent < least || len(broker.all("test/3/links")) < 3; time.Sleep(time.Millisecond) {
		if time.Since(started) > patience {
			t.Fatalf("%d reports came through %d packets of junk", len(broker.all("test/3/links")), sent)
		}
		for range min(int(time.Since(started).Milliseconds())*perMillisecond-sent, 100*perMillisecond) {
			_, _ = conn.Write(junk(random, sent))
			sent++
		}
	}
	drops := relay.status().Drops
	t.Logf("%d packets in %v raised the relay's peak memory from %d to %d kB", sent, time.Since(started).Round(time.Millisecond), before, relay.peakKilobytes())
	if drops["foreign"] == 0 || drops["handshake_limit"] == 0 {
		t.Errorf("the junk was not counted: %v", drops)
	}
}
