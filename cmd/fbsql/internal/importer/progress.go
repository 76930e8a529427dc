package importer

import (
	"fmt"
	"io"
	"time"

	"github.com/mattn/go-runewidth"

	"fbsql/cmd/fbsql/internal/render"
)

const (
	terminalInterval = 200 * time.Millisecond
	logInterval      = 5 * time.Second
	// maxTaskWidth keeps the line within 80 columns: one that wraps cannot be redrawn.
	maxTaskWidth = 24
	eraseLine    = "\r\x1b[K"
)

// progress redraws one line on a terminal, and elsewhere adds a line now and then.
type progress struct {
	w              io.Writer
	terminal       bool
	now            func() time.Time
	task           string
	started, shown time.Time
	drawn          bool
}

func newProgress(w io.Writer, terminal bool) *progress {
	return &progress{w: w, terminal: terminal, now: time.Now}
}

func (p *progress) start(task string) {
	p.task, p.started = render.Visible(task, ""), p.now()
	p.shown = p.started
	if p.terminal {
		p.task = runewidth.Truncate(p.task, maxTaskWidth, "...")
	}
}

// show reports progress, given the rows so far and how many of the file's size bytes are done.
func (p *progress) show(rows, done, size int64) {
	now, interval := p.now(), logInterval
	if p.terminal {
		interval = terminalInterval
	}
	if now.Sub(p.shown) < interval || done == 0 {
		return
	}
	p.shown = now
	elapsed := now.Sub(p.started)
	left := time.Duration(float64(elapsed) * float64(size-done) / float64(done)).Round(time.Second)
	line := fmt.Sprintf("%s: %d%%, %d rows, %.0f rows/s, %s left", p.task, 100*done/size, rows,
		float64(rows)/elapsed.Seconds(), left)
	p.drawn = p.terminal
	if p.terminal {
		fmt.Fprint(p.w, eraseLine, line)
	} else {
		fmt.Fprintln(p.w, line)
	}
}

func (p *progress) clear() {
	if p.drawn {
		p.drawn = false
		fmt.Fprint(p.w, eraseLine)
	}
}
