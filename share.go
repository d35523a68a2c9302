package downlink

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/stream"
)

const (
	// LookAhead is how far past the end of its range a reader follows a packet that began inside it.
	LookAhead = 64 << 20
	// lookBehind lets sync, counters and the search for repeats settle before a range starts.
	lookBehind = 1 << 20
)

// NewRangeReader reads the packets that begin in bytes [start, end) of an
// uncompressed CADU dump of the given size. Ranges that tile the dump give each
// packet exactly once, and can be read on different machines.
//
// A packet that is not complete within LookAhead bytes of end is reported as a
// loss. Stats count the range's own packets, but all the frames that were read.
func NewRangeReader(ctx context.Context, dump io.ReaderAt, size, start, end int64, opts Options) (*Reader, error) {
	if start < 0 || end < start || end > size {
		return nil, fmt.Errorf("%w: bytes %d to %d of %d", ccsds.ErrRange, start, end, size)
	}
	// Every range goes by the start of the dump, so that all agree on the link.
	probe, err := NewReaderContext(ctx, io.NewSectionReader(dump, 0, size), opts)
	if err != nil {
		return nil, err
	}
	if probe.Input() != InputCADU || len(probe.stats.Containers) > 0 {
		return nil, fmt.Errorf("%w: only a plain CADU dump can be read in ranges", ErrWrongInput)
	}
	opts.Profile = probe.stats.Profile
	r, err := newReader(opts)
	if err != nil {
		return nil, err
	}
	from := max(start-lookBehind, 0)
	rest := &io.LimitedReader{R: io.NewSectionReader(dump, from, size-from), N: size - from}
	r.window = stream.New(stream.NewSource(ctx, rest), from)
	r.size = func() int64 { return r.window.Offset() - from }
	r.share = &share{start: start, end: end, whole: from == 0}
	if err := r.start(reading{input: InputCADU}); err != nil {
		return nil, err
	}
	r.step = r.share.limit(r, r.step, rest)
	return r, nil
}

// A share is the part of a dump that a reader answers for. A nil share is all of it.
type share struct {
	start, end int64
	whole      bool    // reading began at the start of the dump
	joins      []int64 // offsets of each channel's first frame
	beyond     bool    // a frame past the end was seen, so all before it is reported
	overrun    bool
}

func (s *share) owns(offset int64) bool { return s == nil || offset >= s.start && offset < s.end }

// passed notes a frame. first says that its channel is new to this reader.
func (s *share) passed(offset int64, first bool) {
	if s.beyond = offset >= s.end; first && !s.whole && len(s.joins) < 1024 {
		s.joins = append(s.joins, offset)
	}
}

// reports decides whether a loss is this range's to report.
func (s *share) reports(l *ccsds.Loss) bool {
	if s == nil {
		return true
	}
	if l.Cause == ccsds.Incomplete && !l.HasAPID && slices.Contains(s.joins, l.Offset) {
		return false // the rest of a packet that an earlier range has
	}
	if s.overrun && l.HasAPID {
		l.Cause, l.Detail = ccsds.OverLimit, "the packet does not end within 64 MiB of its range"
	}
	return s.owns(l.Offset)
}

// limit ends the input once nothing that began in the range is open.
func (s *share) limit(r *Reader, step func() error, rest *io.LimitedReader) func() error {
	return func() error {
		if s.overrun = r.window.Offset() >= s.end+LookAhead; s.overrun || s.beyond && !r.assembler.Open(s.start, s.end) {
			rest.N = 0
		}
		return step()
	}
}
