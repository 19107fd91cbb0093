package wire

import (
	"math"
	"testing"
)

func TestALatePacketIsToldFromARestart(t *testing.T) {
	for seq, want := range map[Seq]bool{5: true, 4: true, math.MaxUint32: true, 6: false, 1 << 31: false, math.MaxUint32 - reorderWindow: false} {
		if seq.Before(5) != want {
			t.Errorf("%d before 5: want %v", seq, want)
		}
	}
}
