package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/chromedp"
)

// A browser is a tab of headless Chromium. An error in its page fails the test.
type browser struct {
	t   testing.TB
	ctx context.Context
}

func openBrowser(t testing.TB) browser {
	program, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("MAVMESH_TEST_ALL") != "" {
		t.Fatal("chromium is not installed")
	} else if err != nil {
		t.Skip("chromium is not installed")
	}
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(program), chromedp.NoSandbox, chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	if err := chromedp.Do(ctx, chromedp.EmulateViewport(1366, 768, chromedp.EmulateTouch)); err != nil {
		t.Fatal(err)
	}

	console, read := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(read)
		for message, err := range console {
			if err == nil && message.Source != "network" && (message.IsException() || message.Type == "error") {
				t.Errorf("the page: %v", message)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		<-read
	})
	return browser{t, ctx}
}

func perform[T any](b browser, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func devtools[P, R any](b browser, command cdp.Command[P, R], params P) R {
	b.t.Helper()
	return perform(b, func(ctx context.Context, target *chromedp.Target) (R, error) {
		return cdp.Call(ctx, target, command, params)
	})
}

// text returns what an element shows, or "" if it is not on show.
func (b browser) text(selector string) string {
	b.t.Helper()
	return perform(b, chromedp.Evaluate[string](fmt.Sprintf(`(e => e?.checkVisibility() ? e.innerText ?? e.textContent : "")(document.querySelector(%q))`, selector)))
}

// await waits until an element's text will do, and returns that.
func (b browser) await(selector string, willDo func(text string) bool) string {
	b.t.Helper()
	for start := time.Now(); ; time.Sleep(100 * time.Millisecond) {
		text := b.text(selector)
		if willDo(text) {
			return text
		}
		if time.Since(start) > patience {
			b.t.Fatalf("%s still shows %q, on the page\n%s", selector, text, b.text("body"))
		}
	}
}

// click waits until nothing covers an element, and then uses the mouse.
func (b browser) click(selector string) {
	b.t.Helper()
	at := perform(b, chromedp.Poll[[2]float64](fmt.Sprintf(`(target => {
		const box = target?.getBoundingClientRect();
		const at = box && [box.x + box.width / 2, box.y + box.height / 2];
		return at && target.contains(document.elementFromPoint(...at)) && at;
	})(document.querySelector(%q))`, selector), chromedp.WithPollingInterval(100*time.Millisecond), chromedp.WithPollingTimeout(patience)))
	perform(b, chromedp.MouseClickXY(at[0], at[1]))
}

func like(pattern string, args ...any) func(string) bool {
	return regexp.MustCompile(fmt.Sprintf(pattern, args...)).MatchString
}
