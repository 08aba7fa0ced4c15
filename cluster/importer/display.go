package importer

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	barSteps = 1000
	// lineEvery is how often progress is printed where there is no terminal.
	lineEvery = 2 * time.Second
)

// display prints messages, and between them the progress. Any goroutine may use it.
type display struct {
	mu      sync.Mutex
	out     io.Writer
	bar     *progressbar.ProgressBar // nil without a terminal
	shownAt time.Time
	muted   bool
}

func newDisplay(out io.Writer) *display {
	d := &display{out: out}
	if file, isFile := out.(*os.File); isFile && term.IsTerminal(int(file.Fd())) {
		// It has a step to spare, since a bar that has once been full stays so.
		d.bar = progressbar.NewOptions(barSteps+1, progressbar.OptionSetWriter(out), progressbar.OptionSetWidth(20),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd())
	}
	return d
}

func (d *display) say(format string, args ...any) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.clearBar()
	d.shownAt = time.Time{}
	fmt.Fprintf(d.out, format+"\n", args...)
}

func (d *display) progress(text string, done, total int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.muted {
		return
	}
	if d.bar != nil {
		d.bar.Describe(text)
		_ = d.bar.Set64(barSteps * min(done, total) / max(total, 1)) // the work matters more than its picture
	} else if time.Since(d.shownAt) >= lineEvery {
		d.shownAt = time.Now()
		fmt.Fprintln(d.out, text)
	}
}

// mute ends the progress.
func (d *display) mute() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.muted = true
	d.clearBar()
}

func (d *display) clearBar() {
	if d.bar != nil {
		_ = d.bar.Clear()
	}
}

func megabytes(bytes int64) string { return fmt.Sprintf("%.1f MB", float64(bytes)/(1<<20)) }
