package console

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

type object = map[string]any

// browser is one tab of Chromium, driven over the DevTools protocol on a pair of pipes.
type browser struct {
	t        *testing.T
	requests *os.File
	replies  *os.File
	in       *bufio.Reader
	lastID   int
	session  string
	// faults are uncaught exceptions and breaches of the page's security policy.
	faults []string
}

func startBrowser(t *testing.T) *browser {
	path := harness.Need(t, "chromium")
	theirIn, requests, err := os.Pipe()
	require.NoError(t, err)
	replies, theirOut, err := os.Pipe()
	require.NoError(t, err)
	cmd := exec.Command(path, "--headless", "--remote-debugging-pipe", "--user-data-dir="+t.TempDir(), "--no-first-run",
		"--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--disable-extensions", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--no-sandbox") // it does not start as root otherwise
	}
	cmd.ExtraFiles, cmd.SysProcAttr = []*os.File{theirIn, theirOut}, &syscall.SysProcAttr{Setpgid: true}
	require.NoError(t, cmd.Start())
	theirIn.Close()
	theirOut.Close()
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // with its children, which write to the profile
		_ = cmd.Wait()
		requests.Close()
		replies.Close()
	})

	b := &browser{t: t, requests: requests, replies: replies, in: bufio.NewReader(replies)}
	var tab struct{ TargetID, SessionID string }
	b.call("Target.createTarget", object{"url": "about:blank"}, &tab)
	b.call("Target.attachToTarget", object{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	b.call("Runtime.enable", nil, nil)
	b.call("Log.enable", nil, nil)
	b.call("Emulation.setDeviceMetricsOverride", object{"width": 1280, "height": 860, "deviceScaleFactor": 1, "mobile": false}, nil)
	return b
}

func (b *browser) call(method string, params object, result any) {
	b.t.Helper()
	b.lastID++
	request, err := json.Marshal(struct {
		ID      int    `json:"id"`
		Method  string `json:"method"`
		Params  object `json:"params,omitempty"`
		Session string `json:"sessionId,omitempty"`
	}{b.lastID, method, params, b.session})
	require.NoError(b.t, err)
	_, err = b.requests.Write(append(request, 0))
	require.NoError(b.t, err)
	require.NoError(b.t, b.replies.SetReadDeadline(time.Now().Add(2*harness.Patience)))
	for {
		frame, err := b.in.ReadBytes(0)
		require.NoError(b.t, err, method)
		var message struct {
			ID            int
			Method        string
			Result, Error json.RawMessage
			Params        struct{ Entry struct{ Source string } }
		}
		require.NoError(b.t, json.Unmarshal(frame[:len(frame)-1], &message))
		if message.Method == "Runtime.exceptionThrown" || message.Params.Entry.Source == "security" {
			b.faults = append(b.faults, string(frame))
		}
		if message.ID == b.lastID {
			require.Empty(b.t, string(message.Error), method)
			if result != nil {
				require.NoError(b.t, json.Unmarshal(message.Result, result))
			}
			return
		}
	}
}

// eval returns the value of a JavaScript expression, as fmt prints it.
func (b *browser) eval(format string, args ...any) string {
	b.t.Helper()
	var outcome struct {
		Result           struct{ Value any }
		ExceptionDetails json.RawMessage
	}
	expression := fmt.Sprintf(format, args...)
	b.call("Runtime.evaluate", object{"expression": expression, "awaitPromise": true, "returnByValue": true}, &outcome)
	require.Empty(b.t, string(outcome.ExceptionDetails), expression)
	return fmt.Sprint(outcome.Result.Value)
}

func (b *browser) visit(url string) { b.call("Page.navigate", object{"url": url}, nil) }

// text returns what the user can see of the elements that a selector matches.
func (b *browser) text(selector string) string {
	b.t.Helper()
	return b.eval(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText).join("\n")`, selector)
}

// see waits until that text matches a regular expression.
func (b *browser) see(selector, pattern string) {
	b.t.Helper()
	if wanted := regexp.MustCompile(pattern); !harness.Poll(func() bool { return wanted.MatchString(b.text(selector)) }) {
		b.t.Fatalf("%s never matched %q. The page:\n%.3000s\nFaults: %s", selector, pattern, b.text("body"), b.faults)
	}
}

func (b *browser) click(selector, label string) {
	b.t.Helper()
	b.see(selector, regexp.QuoteMeta(label))
	b.eval(`[...document.querySelectorAll(%q)].find(e => e.textContent === %q).click()`, selector, label)
}

func (b *browser) fill(selector, text string) {
	b.t.Helper()
	b.eval(`{ const field = document.querySelector(%q); field.focus(); field.select() }`, selector)
	b.call("Input.insertText", object{"text": text}, nil)
}

// submit types into a field and presses Enter.
func (b *browser) submit(selector, text string) {
	b.t.Helper()
	b.fill(selector, text)
	b.call("Input.dispatchKeyEvent", object{"type": "keyDown", "key": "Enter", "text": "\r", "windowsVirtualKeyCode": 13}, nil)
}

func (b *browser) screenshot(name string) {
	if folder := os.Getenv("TEST_SCREENSHOTS"); folder != "" {
		var picture struct{ Data []byte }
		b.call("Page.captureScreenshot", nil, &picture)
		require.NoError(b.t, os.WriteFile(filepath.Join(folder, name+".png"), picture.Data, 0o644))
	}
}
