// Package stream gives scanners a sliding view of an input that may have holes
// and may fall silent.
package stream

import (
	"errors"
	"io"
	"slices"
)

const (
	chunkLen = 256 << 10
	maxGaps  = 4096 // held at once
)

// ErrPause is what a live source returns, once, when it has gone quiet.
var ErrPause = errors.New("the stream is quiet")

// A Gap is what a source returns where data is missing. Reading may go on after it.
type Gap struct {
	Detail string
	Offset int64 // set by the Window
}

func (g *Gap) Error() string { return g.Detail }

// A Window buffers a source. Its views are valid until the next call that reads.
type Window struct {
	// Stamps is nil unless the source is a Stamper.
	Stamps  *Stamps
	stamper Stamper
	// MaxRead is the most that one Read gives, unless it is 0.
	MaxRead int

	src    io.Reader
	buf    []byte
	start  int   // of the unread part of buf
	offset int64 // of buf[start] in the source
	gaps   []*Gap
	err    error
	quiet  bool
	paused bool // Read has passed the present quiet on

	keeps bool
	kept  int64  // the offset from which read bytes are remembered
	lent  []byte // what the last Read took straight from the source; it follows buf
}

// New returns a window on src, whose first byte has the given offset.
func New(src io.Reader, offset int64) *Window {
	if w, ok := src.(*Window); ok {
		return w
	}
	w := &Window{src: src, offset: offset}
	if stamper, ok := src.(Stamper); ok {
		w.stamper, w.Stamps = stamper, new(Stamps)
	}
	return w
}

// Offset is the position of the next unread byte.
func (w *Window) Offset() int64 { return w.offset }

// Head is all that is buffered, gaps or not.
func (w *Window) Head() []byte { return w.buf[w.start:] }

// Err is the error that ended the source, once it has been met.
func (w *Window) Err() error { return w.err }

// Quiet reports whether the source has paused since its last data.
func (w *Window) Quiet() bool { return w.quiet }

// Grow reads once. It reports whether there may be more.
func (w *Window) Grow() bool {
	if w.err != nil || len(w.gaps) >= maxGaps {
		return false
	}
	w.reclaim()
	if cap(w.buf)-len(w.buf) < chunkLen/4 {
		w.makeRoom()
	}
	n, err := w.src.Read(w.buf[len(w.buf):min(cap(w.buf), len(w.buf)+chunkLen)])
	w.buf = w.buf[:len(w.buf)+n]
	w.note(n, err)
	return w.err == nil
}

// reclaim forgets the bytes of a Read that nobody has asked to keep.
func (w *Window) reclaim() {
	if w.lent != nil {
		w.buf, w.start, w.lent = w.buf[:0], 0, nil
	}
}

func (w *Window) makeRoom() {
	from := w.start
	if w.keeps {
		from = max(w.start-int(w.offset-w.kept), 0)
		from = min(from, w.start)
	}
	needed := w.buf[from:]
	if len(needed)+chunkLen > cap(w.buf) || from < len(needed) {
		w.buf = append(make([]byte, 0, 2*len(needed)+chunkLen), needed...)
	} else {
		w.buf = w.buf[:copy(w.buf, needed)]
	}
	w.start -= from
}

func (w *Window) note(n int, err error) {
	w.stamp(n)
	w.quiet, w.paused = w.quiet && n == 0, w.paused && n == 0
	if err == nil {
		return
	}
	if gap, ok := errors.AsType[*Gap](err); ok {
		gap.Offset = w.offset + int64(len(w.Head()))
		w.gaps = append(w.gaps, gap)
	} else if errors.Is(err, ErrPause) {
		w.quiet = true
	} else {
		w.err = err
	}
}

// run is what is buffered before the next gap.
func (w *Window) run() []byte {
	if len(w.gaps) > 0 {
		return w.Head()[:w.gaps[0].Offset-w.offset]
	}
	return w.Head()
}

// Peek returns at least n bytes, or all that there are before a gap or the end.
func (w *Window) Peek(n int) []byte {
	for len(w.Head()) < n && len(w.gaps) == 0 && w.Grow() {
	}
	return w.run()
}

// Glance is like Peek, but does not wait for a source that has gone quiet.
func (w *Window) Glance(n int) []byte {
	for len(w.Head()) < n && len(w.gaps) == 0 && !w.quiet && w.Grow() {
	}
	return w.run()
}

// Discard drops n bytes that were peeked at.
func (w *Window) Discard(n int) { w.start, w.offset = w.start+n, w.offset+int64(n) }

// Stop says why Peek gives nothing: a *Gap, which it steps over, or the source's last error.
func (w *Window) Stop() error {
	if len(w.gaps) == 0 {
		return w.err
	}
	gap := w.gaps[0]
	w.gaps = slices.Delete(w.gaps, 0, 1)
	return gap
}

// Read passes on data, gaps and pauses. Once the buffer is empty it reads straight into p.
func (w *Window) Read(p []byte) (int, error) {
	if w.MaxRead > 0 {
		p = p[:min(len(p), w.MaxRead)]
	}
	if n := copy(p, w.run()); n > 0 || len(p) == 0 {
		w.Discard(n)
		if !w.keeps && len(w.Head()) == 0 && cap(w.buf) > 4*chunkLen {
			w.buf, w.start = nil, 0 // detection needed it large
		}
		return n, nil
	}
	if err := w.Stop(); err != nil {
		return 0, err
	}
	if w.TakePause() { // the source says so once, perhaps to Grow, and then blocks
		return 0, ErrPause
	}
	w.reclaim()
	n, err := w.src.Read(p)
	w.offset += int64(n)
	w.lent = p[:n]
	w.note(n, err)
	return n, nil
}
