package traffic

import (
	"slices"
	"time"
)

const (
	// windowPackets is how many packets a bulk flow may have under way.
	windowPackets = 32
	// Its receiver sends a receipt after receiptPackets, or after receiptWait if
	// fewer came or the last receipt was lost.
	receiptPackets = windowPackets / 4
	receiptWait    = time.Second
	receiptBytes   = 40
)

// A window paces a bulk flow by its receipts. A receipt covers all that had
// arrived when it was sent.
type window struct {
	// underWay has the packets that have no receipt, and have not expired.
	underWay []*Send

	// The receiver's state.
	sinceReceipt int
	receiptAt    time.Duration
}

// admit reports whether there is room for a packet at its time, and takes it in if so.
func (w *window) admit(packet *Send) bool {
	w.underWay = slices.DeleteFunc(w.underWay, func(s *Send) bool { return packet.At-s.At >= bulkLifetime })
	if len(w.underWay) == windowPackets {
		return false
	}
	w.underWay = append(w.underWay, packet)
	return true
}

// sendReceipt reports whether a receipt is due, and takes it as sent if so.
func (w *window) sendReceipt(now time.Duration) bool {
	overdue := now-w.receiptAt >= receiptWait && slices.ContainsFunc(w.underWay, func(s *Send) bool { return s.arrival <= now })
	if w.sinceReceipt < receiptPackets && !overdue {
		return false
	}
	w.sinceReceipt, w.receiptAt = 0, now
	return true
}

func (w *window) receiveReceipt(sentAt time.Duration) {
	w.underWay = slices.DeleteFunc(w.underWay, func(s *Send) bool { return s.arrival <= sentAt })
}
