package doctor

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mavmesh/mavmesh/mavlink/endpoint"
)

var usualBauds = []int{57600, 115200, 921600, 460800, 1500000}

// findBaud listens at each other usual rate, and sends nothing.
func findBaud(ctx context.Context, spec endpoint.Spec) (baud int, found bool) {
	for _, baud := range usualBauds {
		if spec.AtBaud(baud) == spec {
			continue
		}
		port, err := endpoint.OpenNow(spec.AtBaud(baud), nil)
		if err != nil {
			continue
		}
		found = speaksMAVLink(ctx, port)
		if port.Close(); found {
			return baud, true
		}
	}
	return 0, false
}

// speaksMAVLink listens for longer than a heartbeat takes.
func speaksMAVLink(ctx context.Context, port *endpoint.Endpoint) bool {
	ctx, cancel := context.WithTimeout(ctx, 1200*time.Millisecond)
	defer cancel()
	for {
		if f, err := port.Read(ctx); err != nil || f.Known() {
			return err == nil
		}
	}
}

// checkSharers names who else uses a device, as far as Linux shows it to this
// user. Most programs take no lock, so the port opens, and each gets half the bytes.
func checkSharers(device string) (findings []Finding) {
	device, err := filepath.EvalSymlinks(device)
	if err != nil {
		return nil
	}
	consoles, _ := os.ReadFile("/sys/class/tty/console/active")
	if slices.Contains(strings.Fields(string(consoles)), strings.TrimPrefix(device, "/dev/")) {
		findings = append(findings, ofAutopilot.Problem("%s is the system's console; turn the serial console off (on a Raspberry Pi, with raspi-config), and reboot", device))
	}
	var holders []string
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*")
	for _, descriptor := range descriptors {
		pid := strings.Split(descriptor, "/")[2]
		if target, _ := os.Readlink(descriptor); target == device && pid != strconv.Itoa(os.Getpid()) {
			name, _ := os.ReadFile("/proc/" + pid + "/comm")
			holders = append(holders, fmt.Sprintf("%q (process %s)", strings.TrimSpace(string(name)), pid))
		}
	}
	if len(holders) > 0 {
		findings = append(findings, ofAutopilot.Warning("%s is also open in %s; stop that, or connect it through the node with --app", device, strings.Join(slices.Compact(holders), ", ")))
	}
	return findings
}
