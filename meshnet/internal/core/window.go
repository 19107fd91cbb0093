package core

import "time"

const (
	firstLiveWindow, minLiveWindow   = 4, 1
	firstSpareWindow, minSpareWindow = 2, 0.01
	// maxSpareWindow leaves fresh packets some of the confirmWindow.
	maxSpareWindow = confirmWindow * 3 / 4
)

const (
	// maxLiveDelay and maxSpareDelay bound the wait that each window aims at, on the slowest link.
	maxLiveDelay, maxSpareDelay = 200 * time.Millisecond, 200 * time.Millisecond
	// A whole crowd may have spareAmongAll spare datagrams in flight, whatever the
	// waits up to floorDelay. Those can be acknowledgements behind a relay's frames.
	spareAmongAll = 3
	floorDelay    = maxFullDelay / 2
	// fractionGrowth is how a window below one grows with each short wait.
	fractionGrowth = 1.25
	// lateAir is the share of busy air that a crowd's late packets may take.
	lateAir = 0.03
)

// A window bounds what a link has in flight, in full datagrams. Nothing can
// overtake what QUIC or the radio already has, so the queue must stay here.
// It follows the wait, as loss says little on a radio. Below one, it is the share
// of the time for which a datagram is in flight.
type window struct {
	size float64
	// cutAt is zero while the window has never been too large, and so doubles each round trip.
	cutAt instant
	// filled tells that it has held a packet back since it last grew.
	filled bool
}

func (w *window) resize(now instant, wait, target, trip time.Duration, least, most float64) {
	switch {
	case wait > target:
		if now.Sub(w.cutAt) >= trip+wait {
			w.size, w.cutAt = w.size*max(0.5, float64(target+trip)/float64(wait+trip)*0.9), now
		}
	case w.size < 1:
		w.size *= fractionGrowth
	case w.cutAt == 0 && w.filled:
		w.size++
	case w.filled:
		w.size += (1 - float64(wait)/float64(target)) / w.size
	}
	w.size, w.filled = clamp(w.size, least, most), false
}

// admits reports whether there is room beside what is in flight.
func (w *window) admits(inFlight float64, wanted bool) bool {
	room := inFlight == 0 || inFlight+0.5 <= w.size
	w.filled = w.filled || !room && wanted
	return room
}

// windows are a link's two: one for all but the vital ranks, and a smaller one
// for the spare ranks.
type windows struct {
	live, spare window
	// spareAt is when the last datagram with spare packets left, and spareBytes how much of it they were.
	spareAt    instant
	spareBytes int
}

func newWindows() windows {
	return windows{live: window{size: firstLiveWindow}, spare: window{size: firstSpareWindow}}
}

func (c *Core) resizeWindows(n *neighbour, wait time.Duration) {
	w, frame, trip := &n.hop.windows, n.base.frameTime(), n.base.of(fullDatagram)
	w.live.resize(c.now, wait, min(c.load.fullDelay(frame), maxLiveDelay), trip, minLiveWindow, confirmWindow)
	least := minSpareWindow
	if alertness := c.load.alertness(); scale(c.delay(), alertness*alertness) < floorDelay {
		least = min(spareAmongAll/float64(c.load.crowd+1), 1)
	}
	w.spare.resize(c.now, wait, clamp(frame*3/2, c.load.fullDelay(0)/4, maxSpareDelay), trip, least, maxSpareWindow)
}

// admits returns the ranks that the link has room for.
func (c *Core) admits(n *neighbour) ranks {
	h := &n.hop
	var all, spare float64
	for seq := h.oldest; seq != h.unused; seq++ {
		if f := h.flight(seq); f.unsettled {
			size := float64(f.bytes+tripOverhead) / fullTrip
			if all += size; f.spare {
				spare += size
			}
		}
	}
	// On busy air, a sender whose answers are overdue must stay off it, so that they can come.
	awaitsAnswer := (all > 0 && h.strikes > 0 || all > 1 && c.load.crowd > largeCrowd) && c.busy() > 0
	if awaitsAnswer || !h.windows.live.admits(all, h.queue.holds(^vitalRanks)) {
		return vitalRanks
	}
	wanted := spareRanks
	if h.queue.holds(1<<rankLate) && !c.admitsLate(n) {
		wanted &^= 1 << rankLate
	}
	if !h.queue.holds(wanted) || !h.windows.spare.admits(spare, true) || !c.reached(h.windows.spareAt.Add(c.spareGap(n))) {
		return freshRanks
	}
	return freshRanks | wanted
}

// admitsLate holds late packets back: they are what a share keeps out, and after
// an overload the whole crowd has them at once.
func (c *Core) admitsLate(n *neighbour) bool {
	w := &n.hop.windows
	gap := scale(c.airTime(w.spareBytes*c.load.crowd), c.busy()*c.load.inUse()/lateAir)
	return c.shareVia(n) == unlimited && c.reached(w.spareAt.Add(gap))
}

// spareGap returns how long after the last datagram with spare packets the next may
// go. They get at least one flow's share, or on a channel that is always full no
// record would arrive and no ground station could read a parameter.
func (c *Core) spareGap(n *neighbour) time.Duration {
	w := &n.hop.windows
	if w.spare.size >= 1 {
		return 0
	}
	paced := scale(n.base.of(w.spareBytes)+n.share.delay.at(c.now), 1/w.spare.size)
	return min(paced, max(c.shareVia(n), minShare).timeFor(w.spareBytes))
}

// spareWait is how much of a wait the link's own spare datagrams may have caused.
// It must cost them their window, and not the live packets their share.
func (c *Core) spareWait(n *neighbour) time.Duration {
	w := &n.hop.windows
	if w.spareBytes == 0 || c.now.Sub(w.spareAt) > time.Second {
		return 0
	}
	return scale(n.base.frameTime(), w.spare.size)
}
