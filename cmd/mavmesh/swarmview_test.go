package main

import "testing"

func TestARedrawnTableFitsTheWindow(t *testing.T) {
	var v swarmView
	if got := v.redraw("a long line\nb\nc\nd\n", 5, 4); got != "a lo\nb\nand \n" {
		t.Errorf("first: %q", got)
	}
	if got := v.redraw("a\n", 80, 24); got != "\r\x1b[3A\x1b[Ja\n" {
		t.Errorf("second: %q", got)
	}
}
