package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/open"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

// A console is what a run says to its user: warnings, progress, and the notes that end it.
type console struct {
	stdout, stderr io.Writer
	member         *member // set if the run is of one recording of an archive
	bar            *progressbar.ProgressBar
	status         statusLine
	notes          []string
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func (c *console) say(line string) { fmt.Fprintln(c.stderr, printable(line)) }

func (c *console) warn(format string, args ...any) {
	if c.member != nil {
		c.member.warnings = append(c.member.warnings, fmt.Sprintf(format, args...))
	}
	c.status.clear()
	c.say("downlink: warning: " + fmt.Sprintf(format, args...))
}

// note keeps a line for the end of a run that has gone well.
func (c *console) note(format string, args ...any) {
	c.notes = append(c.notes, fmt.Sprintf(format, args...))
}

func (c *console) showProgress(recording *open.Recording, outputIsStdout bool) {
	const leastForBar = 32 << 20
	c.status.since = time.Now()
	switch {
	case !isTerminal(c.stderr), outputIsStdout && isTerminal(c.stdout):
	case recording.Live():
		c.status.out = c.stderr.(terminal)
	case c.bar != nil:
		c.bar.AddMax64(recording.Size())
	case recording.Size() > leastForBar:
		c.bar = progressbar.NewOptions64(recording.Size(), progressbar.OptionSetWriter(c.stderr), progressbar.OptionSetWidth(10),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	}
}

func (c *console) addProgress(n int) {
	if c.bar != nil {
		_ = c.bar.Add(n) // a bar that fails is no reason to stop
	}
}

func (c *console) showStatus(w *watch) {
	if c.status.out != nil {
		c.status.show(w)
	} else if c.bar != nil {
		c.bar.Describe(c.status.text(w))
	}
}

func (c *console) clearProgress() {
	c.status.clear()
	if c.bar != nil {
		_ = c.bar.Finish()
	}
	c.bar, c.status.out = nil, nil
}

// A statusLine is the last line of a terminal.
type statusLine struct {
	out    terminal
	before downlink.Stats
	since  time.Time
	shown  bool
}

type terminal interface {
	io.Writer
	Fd() uintptr
}

func good(s *downlink.Stats) int64 {
	return s.Frames.Total - s.Frames.Uncorrectable + s.Packets.Total + s.Usage.Delivered
}

// text says how the run has gone since the last call.
func (l *statusLine) text(w *watch) string {
	s, lock := w.Stats(), "no lock"
	switch {
	case good(&s) > good(&l.before):
		lock = "locked"
	case s.Input == "":
		lock = "waiting"
	case s.Bytes == l.before.Bytes:
		lock = "silent"
	}
	parts := []string{
		lock, fmt.Sprintf("%.3g Mbit/s", 8e-6*float64(s.Bytes-l.before.Bytes)/time.Since(l.since).Seconds()), summary.Of(s.Frames.Total, "frame"),
		summary.Count(s.Frames.Corrected) + " corrected", "losses: " + summary.Count(s.Losses),
	}
	if t, ok := w.LastTime(); ok {
		parts = append(parts, t.UTC().Format(time.TimeOnly)+" UTC")
	}
	l.before, l.since = s, time.Now()
	return strings.Join(parts, ", ")
}

func (l *statusLine) show(w *watch) {
	text := l.text(w)
	if width, _, err := term.GetSize(int(l.out.Fd())); err == nil && width > 1 {
		text = text[:min(len(text), width-1)]
	}
	fmt.Fprint(l.out, "\r", text, "\x1b[K")
	l.shown = true
}

func (l *statusLine) clear() {
	if l.shown {
		fmt.Fprint(l.out, "\r\x1b[K")
	}
	l.shown = false
}
