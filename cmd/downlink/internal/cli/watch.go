package cli

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/report"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/input/stream"
)

// unsetClock is how long after its epoch a clock is still taken not to have been set.
const unsetClock = 10 * 365 * 86400e9

// A watch follows a run for those who look on: the summary, the status line, the report and its server.
type watch struct {
	reader           atomic.Pointer[downlink.Reader]
	last             atomic.Int64 // the time of the last packet that had one
	earliest, latest ccsds.GPSTime
	times            stream.Stamps
	stamped          int64 // the offset of the last of them
	badCRC           bool  // the packet that comes next has failed it
	files            []string
	router           *downlink.Router
	// sparing means that a time may take decoding, so that only some packets are asked for theirs.
	sparing bool
	packets int

	mu     sync.Mutex // for what the server reads
	losses summary.Losses
	report *report.Report // nil unless one is wanted
}

func (w *watch) Stats() downlink.Stats {
	if r := w.reader.Load(); r != nil {
		return r.Stats()
	}
	return downlink.Stats{}
}

func (w *watch) LastTime() (ccsds.GPSTime, bool) {
	t := w.last.Load()
	return ccsds.GPSTime(t), t != 0
}

func (w *watch) WriteReport(out io.Writer, live *report.Live) error {
	stats := w.Stats()
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.report.Write(out, w.files, &stats, &w.losses, live)
}

func (w *watch) Values() []report.Value {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.report.Values()
}

func (w *watch) finishReport() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.report != nil {
		w.report.Finish()
	}
}

// timeAt is the time of the packets near an offset. A loss may be reported long after them.
func (w *watch) timeAt(offset int64) ccsds.GPSTime {
	if offset == 0 || offset < w.stamped {
		return cmp.Or(w.times.At(offset), w.earliest)
	}
	return w.latest
}

func (w *watch) saw(offset int64, t ccsds.GPSTime) {
	if t > unsetClock {
		if t>>28 != w.latest>>28 { // a few times a second is enough for other goroutines
			w.last.Store(int64(t))
		}
		if offset > w.stamped+w.stamped>>12 { // this keeps them to some thousands
			w.times.Add(offset, t)
			w.stamped = offset
		}
		if w.latest = t; w.earliest == 0 {
			w.earliest = t
			w.mu.Lock()
			defer w.mu.Unlock()
			w.losses.Begin(t)
		}
	}
}

// packet returns what the report's decoding of it lost, if anything.
func (w *watch) packet(p *downlink.Packet) error {
	if w.packets++; w.sparing && w.report == nil && w.packets%64 != 1 {
		return nil
	}
	t, timed := w.router.Time(p)
	if timed {
		w.saw(p.Offset, t)
	}
	if w.report == nil {
		return nil
	}
	var record downlink.Record
	var err error
	if p.Instrument != "" || w.report.HasDefinitions {
		record, err = w.router.Decode(p)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report.Packet(p, record, t, timed && t > unsetClock)
	return err
}

// A watchedWriter shows a watch the first packet of each write.
type watchedWriter struct {
	io.Writer
	*session
	first downlink.Packet
	err   error
}

func (w *watchedWriter) Write(packets []byte) (n int, err error) {
	if w.first.BadCRC, w.watch.badCRC = w.watch.badCRC, false; w.first.DecodeFromBytes(packets) == nil {
		w.epoch.take(w.options.Profile, &w.first)
		_ = w.watch.packet(&w.first) // without a report there is no error
	}
	n, w.err = w.Writer.Write(packets)
	return n, w.err
}

func (w *watch) field(r *fgm.Record) {
	if w.saw(r.Offset, r.Time); w.report != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.report.Field(r)
	}
}

func (w *watch) corrected(from ccsds.Origin) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report.Corrected(from)
}

func (w *watch) frame(f *downlink.Frame) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report.Frame(f)
}

func (w *watch) ShareLost(stats *downlink.Stats) float64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.report.ShareLost(stats)
}

func (w *watch) loss(l ccsds.Loss) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.badCRC = l.Cause == ccsds.BadCRC
	at := w.timeAt(l.Offset)
	w.losses.Add(l, at)
	if w.report != nil {
		w.report.Loss(l, at)
	}
}

// settled returns the final counts, and brings the losses into line with them.
func (w *watch) settled() *downlink.Stats {
	stats := w.Stats()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.losses.Settle(&stats)
	return &stats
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
		summary.Count(s.Frames.Corrected) + " corrected", summary.Count(s.Losses) + " losses",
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
