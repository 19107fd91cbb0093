package main

import (
	"regexp"
	"strings"
	"testing"
)

func TestVersionIsOneLineEitherWay(t *testing.T) {
	var lines []string
	for _, arg := range []string{"version", "--version"} {
		var out strings.Builder
		root := newRootCommand()
		root.SetArgs([]string{arg})
		root.SetOut(&out)
		if err := root.Execute(); err != nil {
			t.Fatal(err)
		}
		lines = append(lines, out.String())
	}
	if lines[0] != lines[1] || !regexp.MustCompile(`^mavmesh \d+\.\d+\.\d+\S* \w+/\w+ go.*\n$`).MatchString(lines[0]) {
		t.Errorf("got %q", lines)
	}
}
