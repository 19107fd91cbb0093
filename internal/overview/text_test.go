package overview

import "testing"

func TestPrintableKeepsWordsAndDisarmsTheRest(t *testing.T) {
	for text, want := range map[string]string{
		"Höhe 50 m, 北": "Höhe 50 m, 北",
		"a\tb\r\nc":    "a b  c",
		"\x1b[2J":      "\uFFFD[2J",
		"\u009b2J":     "\uFFFD2J",
		"\u202Edemra":  "\uFFFDdemra",
		"cut \xe5\x8c": "cut \uFFFD\uFFFD",
	} {
		if got := Printable(text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

func TestAgeChangesItsUnitAtTwoOfTheNext(t *testing.T) {
	for seconds, want := range map[float64]string{0.9: "0 s", 119.9: "119 s", 120: "2 min", 7199: "119 min", 7200: "2 h"} {
		if got := Age(seconds); got != want {
			t.Errorf("%v s is %q, want %q", seconds, got, want)
		}
	}
}
