package wifi

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// The timing of 802.11g in an ad hoc network, which uses the long slot.
const (
	slot = 20 * time.Microsecond
	sifs = 10 * time.Microsecond
	difs = sifs + 2*slot
	// senseTime is how long a radio takes to notice that a frame has begun.
	senseTime = 4 * time.Microsecond

	minWindow, maxWindow = 15, 1023
	// Tries is how often a unicast frame is sent. A broadcast goes once.
	Tries = 7
)

// Sizes on the air.
const (
	// HeaderBytes is what UDP, IPv4, LLC, the MAC header and its checksum add.
	HeaderBytes = 8 + 20 + 8 + 24 + 4
	AckBytes    = 14
)

// A Bitrate is in bits a second.
type Bitrate int

// Bitrates lists those of 802.11g.
var Bitrates = []Bitrate{BaseBitrate, 9e6, 12e6, 18e6, 24e6, 36e6, 48e6, 54e6}

// BaseBitrate is the lowest of 802.11g. A rate from MinBitrate up to it is a
// narrow channel, which sends the same frames more slowly.
const (
	BaseBitrate Bitrate = 6e6
	MinBitrate  Bitrate = 10e3
)

// Check returns an error for any other rate. Its text follows the setting's name.
func (b Bitrate) Check() error {
	if slices.Contains(Bitrates, b) || MinBitrate <= b && b < BaseBitrate {
		return nil
	}
	return fmt.Errorf("cannot be %d; give bits a second: one of 802.11g's %v, or from %d to under %d for a narrow channel", b, Bitrates, MinBitrate, BaseBitrate)
}

// modulation returns the rate of 802.11g whose frames b sends.
func (b Bitrate) modulation() Bitrate { return max(b, BaseBitrate) }

// stretch returns how long something takes that takes d on a channel of full width.
func (b Bitrate) stretch(d time.Duration) time.Duration {
	return d * time.Duration(b.modulation()) / time.Duration(b)
}

// marginalDecibels is, for each bitrate, the ratio of signal to noise and
// interference at which bits fail at marginalErrorRate. Both follow ns-3's
// tables for a white-noise channel; 9 Mbit/s, which they lack, is taken as 12.
var marginalDecibels = map[Bitrate]float64{6e6: 0, 9e6: 3, 12e6: 3, 18e6: 5.5, 24e6: 8.6, 36e6: 11.7, 48e6: 15.8, 54e6: 17.1}

const (
	marginalErrorRate = 1.46e-4
	// errorSlope is the tenfolds by which errors fall for a tenfold of signal.
	errorSlope = 14
	// clearRatio, 4 dB above marginal, is where errors have all but ceased.
	clearRatio = 2.5
)

// errorRate returns the share of bits that fail, given the ratio of signal to
// noise and interference as a multiple of the marginal one.
func errorRate(ratio float64) float64 {
	if ratio >= clearRatio {
		return 0
	}
	return marginalErrorRate * math.Pow(ratio, -errorSlope)
}

// airtime returns how long a frame of that size lasts.
func (b Bitrate) airtime(bytes int) time.Duration {
	const (
		preamble, symbol, extension = 20 * time.Microsecond, 4 * time.Microsecond, 6 * time.Microsecond
		serviceAndTailBits          = 16 + 6
	)
	perSymbol := int(b.modulation()) / int(time.Second/symbol)
	return b.stretch(preamble + symbol*time.Duration((serviceAndTailBits+8*bytes+perSymbol-1)/perSymbol) + extension)
}
