// Package playground_test drives the server's playground in headless Chromium.
//
// The files in server/internal/playground/page are served as they are, with no build step.
// After a change, run scripts/check-browser-script and these tests. With USHER_SCREENSHOTS
// set to a folder, the tests also write a picture of each view there.
package playground_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server"
)

// patience is how long anything may take on a loaded machine.
const patience = 2 * time.Minute

var stopBrowser = func() {}

func TestMain(m *testing.M) {
	defer func() { stopBrowser() }()
	m.Run()
}

// browser is started once. Its context is nil if there is none on the PATH.
var browser = sync.OnceValues(func() (context.Context, error) {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome", "google-chrome-stable"} {
		path, err := exec.LookPath(name)
		if err != nil {
			continue
		}
		allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
			chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
			chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
			// The page must work with no network, and the browser's own services get none either.
			chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		)...)
		ctx, stop := chromedp.NewContext(allocator)
		stopBrowser = func() { _ = chromedp.Cancel(ctx); stop(); stopAllocator() }
		return ctx, chromedp.Do(ctx)
	}
	return nil, nil
})

// page is a tab with the playground, mounted under a prefix as an app might.
type page struct {
	t      *testing.T
	ctx    context.Context
	server *httptest.Server
}

func open(t *testing.T, config server.Config) page {
	shared, err := browser()
	if err != nil {
		t.Fatal(err)
	}
	if shared == nil {
		t.Skip("no Chromium or Chrome on the PATH")
	}
	if config.Engine == nil {
		config.Engine = engineOf(t, authz.PolicySet{})
	}
	config.Playground, config.Timeout = true, patience
	handler, err := server.New(config)
	if err != nil {
		t.Fatal(err)
	}
	s := httptest.NewServer(http.StripPrefix("/authz", handler))
	t.Cleanup(s.Close)

	tab, closeTab := chromedp.NewContext(shared)
	ctx, cancel := context.WithTimeout(tab, 3*patience)
	p := page{t, ctx, s}
	p.do()
	var listening sync.WaitGroup
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		// Exceptions, and breaches of the content security policy, all show up here.
		for message, err := range messages {
			if err == nil && (message.IsException() || message.Type == chromedp.ConsoleError) && !strings.Contains(message.Text, "401") {
				t.Errorf("the console says %v", message)
			}
		}
	})
	t.Cleanup(func() { closeTab(); cancel(); listening.Wait() })
	p.do(chromedp.EmulateViewport(1440, 860), chromedp.Navigate(s.URL+"/authz/playground"))
	return p
}

func engineOf(t *testing.T, set authz.PolicySet) *authz.Engine {
	engine, err := authz.New(set, authz.WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		t.Fatal(err)
	}
	return engine
}

func (p page) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	if err := chromedp.Do(p.ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

// script formats JavaScript, with each argument as a literal.
func script(format string, args ...any) string {
	literals := slices.Clone(args)
	for i, arg := range args {
		literals[i], _ = json.Marshal(arg)
	}
	return fmt.Sprintf(format, literals...)
}

// eval returns the value of an expression, as text.
func (p page) eval(expression string) string {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[string]("(async () => String(await ("+expression+")))()", chromedp.EvalAwaitPromise))
	if err != nil {
		p.t.Fatalf("%s: %v", expression, err)
	}
	return value
}

// until waits for the value of an expression to hold each of the words.
func (p page) until(expression string, words ...string) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		got := p.eval(expression)
		if !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(got, word) }) {
			return
		}
		if time.Now().After(deadline) {
			p.t.Fatalf("%s\nis %q\nwant %q in it", expression, got, words)
		}
	}
}

// shows waits until the page is at rest, and the visible elements that match hold the words.
func (p page) shows(selector string, words ...string) {
	p.t.Helper()
	p.until(script(`document.querySelector("#results")?.ariaBusy === "false" &&
		[...document.querySelectorAll(%s)].filter((e) => e.checkVisibility()).map((e) => e.textContent).join("\n")`, selector), words...)
}

func (p page) is(expression, want string) {
	p.t.Helper()
	if got := p.eval(expression); got != want {
		p.t.Errorf("%s is %q, want %q", expression, got, want)
	}
}

func (p page) click(selector string) {
	p.t.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

func (p page) press(keys ...string) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(strings.Join(keys, "")))
}

// paste puts text in place of the first old in a textarea or, if old is empty, of everything.
func (p page) paste(selector, old, text string) {
	p.t.Helper()
	p.is(script(`((area, old, text) => {
		const start = area.value.indexOf(old);
		area.focus();
		area.setSelectionRange(start, old ? start + old.length : area.value.length);
		return start >= 0 && document.execCommand("insertText", false, text);
	})(document.querySelector(%s), %s, %s)`, selector, old, text), "true")
}

// screenshot writes NAME.png to the folder that USHER_SCREENSHOTS names, if it is set.
func (p page) screenshot(name string) {
	p.t.Helper()
	folder := os.Getenv("USHER_SCREENSHOTS")
	if folder == "" {
		return
	}
	image, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
	if err == nil {
		err = os.WriteFile(folder+"/"+name+".png", image, 0o644)
	}
	if err != nil {
		p.t.Fatal(err)
	}
}
