package stream

import (
	"errors"
	"slices"
)

// Keep makes the window remember the bytes from offset on, which may have been read already. A caller
// of Read must call it after each, since the bytes of a Read are only lent to the window until the next.
func (w *Window) Keep(offset int64) {
	w.keeps, w.kept = true, offset
	if w.lent == nil {
		return
	}
	lentAt := w.offset - int64(len(w.lent))
	older := int(min(max(lentAt-offset, 0), int64(len(w.buf))))
	if older < len(w.buf) {
		w.buf = w.buf[:copy(w.buf, w.buf[len(w.buf)-older:])]
	}
	if cap(w.buf) > 16*chunkLen && older < chunkLen {
		w.buf = slices.Clone(w.buf) // detection needed it large
	}
	w.buf = append(w.buf, w.lent[min(max(offset-lentAt, 0), int64(len(w.lent))):]...)
	w.start, w.lent = len(w.buf), nil
}

// End is the offset after the last byte that the source has given, or of the next gap.
func (w *Window) End() int64 { return w.offset + int64(len(w.run())) }

// Since returns the bytes from a kept offset to the End. It may have to copy all of the last Read.
func (w *Window) Since(offset int64) []byte {
	w.Keep(w.kept)
	return w.buf[w.start-int(w.offset-offset) : w.start+len(w.run())]
}

// Rewind goes back, or forward, to a kept offset. stop is what Stop or Read last returned, if that is to come again.
func (w *Window) Rewind(offset int64, stop error) {
	w.Keep(w.kept)
	w.Discard(int(offset - w.offset))
	if gap, ok := errors.AsType[*Gap](stop); ok {
		w.gaps = slices.Insert(w.gaps, 0, gap)
	}
}

// TakePause reports, once for each, that the source has gone quiet.
func (w *Window) TakePause() bool {
	if !w.quiet || w.paused {
		return false
	}
	w.paused = true
	return true
}

// Skip drops n bytes of Head, and the gaps among them.
func (w *Window) Skip(n int) {
	w.Discard(n)
	w.gaps = slices.DeleteFunc(w.gaps, func(g *Gap) bool { return g.Offset <= w.offset })
}

// Gaps counts the holes in Head.
func (w *Window) Gaps() int { return len(w.gaps) }
