package overview

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/mavmesh/mavmesh/strategies"
)

// Printable replaces what could drive a terminal, or reorder the text around it.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsPrint(r):
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

// Names returns node ids as text.
func Names(nodes []strategies.NodeID) []string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = strconv.Itoa(int(node))
	}
	return names
}

// Rate returns bytes a second in the unit that suits them.
func Rate(bytesPerSecond int) string {
	if bytesPerSecond < 1000 {
		return strconv.Itoa(bytesPerSecond) + " B/s"
	}
	return strconv.FormatFloat(float64(bytesPerSecond)/1000, 'f', 1, 64) + " kB/s"
}

// Age returns a number of seconds in the one unit that suits it.
func Age(seconds float64) string {
	const minute, hour = 60, 3600
	switch {
	case seconds < 2*minute:
		return strconv.Itoa(int(seconds)) + " s"
	case seconds < 2*hour:
		return strconv.Itoa(int(seconds/minute)) + " min"
	}
	return strconv.Itoa(int(seconds/hour)) + " h"
}
