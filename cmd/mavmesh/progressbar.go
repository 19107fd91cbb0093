package main

import (
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
)

// A progressBar is also the way to the output, so that it can step aside for it.
type progressBar struct {
	bar *progressbar.ProgressBar
	out io.Writer
}

const progressSteps = 1000

func newProgressBar(terminal, out io.Writer) progressBar {
	return progressBar{out: out, bar: progressbar.NewOptions(progressSteps,
		progressbar.OptionSetWriter(terminal), progressbar.OptionSetDescription("simulating"),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())}
}

// A bar that cannot be drawn is no reason to stop.
func (p progressBar) show(share float64) { _ = p.bar.Set(int(share * progressSteps)) }
func (p progressBar) clear()             { _ = p.bar.Clear() }

func (p progressBar) Write(text []byte) (int, error) {
	p.clear()
	return p.out.Write(text)
}
