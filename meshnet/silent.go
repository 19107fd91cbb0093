package meshnet

import (
	"net/netip"
	"slices"
	"time"

	"golang.org/x/time/rate"
)

// A packet for an absent host waits 3 s for ARP, charged to the socket. What these
// allow in that time fits a stock buffer, even if every packet is of full size.
const (
	silentCopiesPerSecond = 25
	silentCopyBurst       = 50
)

// A silentRation shares out the copies of broadcasts that go to silent addresses.
// Without it they would fill the socket's buffer, and block all else that the node sends.
type silentRation struct {
	allowance *rate.Limiter
	// last had the last turn. Addresses take turns in their order.
	last netip.AddrPort
}

func newSilentRation() *silentRation {
	return &silentRation{allowance: rate.NewLimiter(silentCopiesPerSecond, silentCopyBurst)}
}

// withhold returns the addresses that get no copy of this broadcast. It sorts silent.
func (r *silentRation) withhold(now time.Time, silent []netip.AddrPort) []netip.AddrPort {
	slices.SortFunc(silent, netip.AddrPort.Compare)
	next, found := slices.BinarySearchFunc(silent, r.last, netip.AddrPort.Compare)
	if found {
		next++
	}
	waiting := slices.Concat(silent[next:], silent[:next])
	for len(waiting) > 0 && r.allowance.AllowN(now, 1) {
		r.last, waiting = waiting[0], waiting[1:]
	}
	return waiting
}
