// Package ranges is the filter that makes a chain answer for one byte range of a dump.
package ranges

import (
	"fmt"
	"io"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/stream"
)

const (
	// lookBehind lets sync, counters and the search for repeats settle before a range starts.
	lookBehind = 1 << 20
	maxJoins   = 1024
)

// A Filter passes on what begins in bytes [start, end).
type Filter struct {
	next       stage.Output
	ledger     *stage.Ledger
	start, end int64
	from       int64 // where reading began
	lookAhead  int64
	rest       *io.LimitedReader

	channels []ccsds.Channel
	joins    []int64 // offsets of their first frames
	beyond   bool    // a frame past the end was seen, so all before it is reported
	overrun  bool
}

// New returns the filter of a range, the bytes to read for it, and their offset in the dump.
// A packet that began inside the range is followed for lookAhead bytes past its end.
func New(dump io.ReaderAt, size, start, end, lookAhead int64) (f *Filter, input io.Reader, offset int64) {
	from := max(start-lookBehind, 0)
	rest := &io.LimitedReader{R: io.NewSectionReader(dump, from, size-from), N: size - from}
	return &Filter{start: start, end: end, from: from, lookAhead: lookAhead, rest: rest}, rest, from
}

// Before puts the filter before an output.
func (f *Filter) Before(next stage.Output, ledger *stage.Ledger) stage.Output {
	f.next, f.ledger = next, ledger
	return f
}

func (f *Filter) owns(offset int64) bool { return offset >= f.start && offset < f.end }

// Frame passes on a frame of the range.
func (f *Filter) Frame(frame *stage.Frame) {
	from := &frame.Origin
	f.beyond = from.Offset >= f.end
	if f.from > 0 && len(f.joins) < maxJoins && !slices.Contains(f.channels, from.Channel) {
		f.channels, f.joins = append(f.channels, from.Channel), append(f.joins, from.Offset)
	}
	if f.owns(from.Offset) {
		f.next.Frame(frame)
	}
}

// Packet passes on a packet of the range.
func (f *Filter) Packet(p *stage.Packet) {
	if f.owns(p.Origin.Offset) {
		f.next.Packet(p)
	} else {
		f.ledger.Usage.Duplicate += int64(len(p.Data))
	}
}

// Loss passes on a loss that is this range's to report.
func (f *Filter) Loss(l ccsds.Loss) {
	if l.Cause == ccsds.Incomplete && !l.HasAPID && slices.Contains(f.joins, l.Offset) {
		return // the rest of a packet that an earlier range has
	}
	if f.overrun && l.HasAPID {
		l.Cause, l.Detail = ccsds.OverLimit, fmt.Sprintf("the packet does not end within %d MiB of its range", f.lookAhead>>20)
	}
	if f.owns(l.Offset) {
		f.next.Loss(l)
	}
}

// Limit wraps a source so that its input ends once open reports that nothing of the range is unfinished.
func (f *Filter) Limit(source stage.Source, w *stream.Window, open func(start, end int64) bool) stage.Source {
	return stage.SourceFunc(func() error {
		f.overrun = w.Offset() >= f.end+f.lookAhead
		if f.overrun || f.beyond && !open(f.start, f.end) {
			f.rest.N = 0
		}
		return source.Step()
	})
}
