package daemon_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/realmgate/realmgate/test/integration/internal/browser"
)

var screenshots = flag.String("screenshots", "", "`folder` to save a picture of each page in")

// tab is a browser on the example. A script's error, or a breach of the content
// security policy, fails the test.
type tab struct {
	*browser.Browser
	daemon
	t *testing.T
}

func newTab(t *testing.T, d daemon) tab {
	b := browser.Start(t)
	ctx, cancel := context.WithCancel(b.Context)
	messages := chromedp.Console(ctx)
	var reading sync.WaitGroup
	reading.Go(func() {
		for m, err := range messages {
			if err == nil && (m.IsException() || m.Source == "security") {
				t.Errorf("the console: %s", m)
			}
		}
	})
	t.Cleanup(func() {
		cancel()
		reading.Wait()
	})
	return tab{b, d, t}
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.Context, 30*time.Second)
	defer cancel()
	require.NoError(b.t, chromedp.Do(ctx, steps...))
}

// load takes steps that lead to a new page.
func (b tab) load(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.Context, 30*time.Second)
	defer cancel()
	_, err := chromedp.RunResponse(ctx, steps...)
	require.NoError(b.t, err)
}

func (b tab) eval(format string, args ...any) string {
	b.t.Helper()
	result, err := b.Eval(fmt.Sprintf(format, args...))
	require.NoError(b.t, err)
	return result
}

// text is that of all the elements that match.
func (b tab) text(selector string) string {
	b.t.Helper()
	return b.eval(`[...document.querySelectorAll(%q)].map(e => e.innerText).join("\n")`, selector)
}

func (b tab) click(selector string) {
	b.t.Helper()
	b.load(chromedp.Click(chromedp.CSS(selector)))
}

// fill takes the names and values of a form's fields by turns.
func (b tab) fill(action string, fields ...string) {
	b.t.Helper()
	for i := 0; i < len(fields); i += 2 {
		b.eval(`document.querySelector('form[action=%q] [name=%s]').value = %q`, action, fields[i], fields[i+1])
	}
}

func (b tab) submit(action string, fields ...string) {
	b.t.Helper()
	b.fill(action, fields...)
	b.click(fmt.Sprintf("form[action=%q] button", action))
}

// press types into the field that the page has put the focus in, and ends with Enter.
func (b tab) press(keys string) {
	b.t.Helper()
	// The focus is set when the page is first drawn.
	require.Equal(b.t, "INPUT", b.eval(`new Promise(requestAnimationFrame).then(() => document.activeElement.tagName)`))
	b.load(chromedp.KeyEvent(keys + kb.Enter))
}

func (b tab) logIn(user string) {
	b.t.Helper()
	b.Open(b.t, b.origin)
	b.press(user + kb.Tab + b.passwords[user+"@pve"])
}

func (b tab) user() string { return b.text("header form span") }

// look checks the page on a phone and on a desktop.
func (b tab) look(name string) {
	b.t.Helper()
	assert.Empty(b.t, b.eval(`[...document.querySelectorAll("input:not([type=hidden]), select")].filter(e => !e.labels.length).map(e => e.name).join()`),
		"%s: fields with no label", name)
	for _, screen := range []struct {
		name, scheme  string
		width, height int64
	}{{"phone", "dark", 360, 640}, {"desktop", "light", 900, 520}} {
		_, err := chromedp.Call(b.Context, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: screen.scheme}},
		})
		require.NoError(b.t, err)
		b.do(chromedp.EmulateViewport(screen.width, screen.height))
		assert.Equal(b.t, "0", b.eval(`String(document.documentElement.scrollWidth - document.documentElement.clientWidth)`), "%s is wider than a %s", name, screen.name)
		if *screenshots != "" {
			png, err := chromedp.Run(b.Context, chromedp.FullScreenshot(100))
			require.NoError(b.t, err)
			require.NoError(b.t, os.WriteFile(filepath.Join(*screenshots, name+"-"+screen.name+".png"), png, 0o644))
		}
	}
}
