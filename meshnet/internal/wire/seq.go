package wire

// A Seq numbers a source's packets, from a random start, and wraps.
type Seq uint32

// reorderWindow tells a late packet from the first of a restarted source, which
// numbers its packets anew and is far off either way.
const reorderWindow = 1 << 20

// Before reports whether s is no news after newest: the same packet, or an
// earlier one of the same run.
func (s Seq) Before(newest Seq) bool { return newest-s < reorderWindow }
