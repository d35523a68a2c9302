package chain

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/input/stream"
)

// An input is looked at when it has these sizes, so that the result does not depend on how it is read.
const (
	firstSample = 64 << 10
	maxSample   = 1 << 20
	overlap     = 256 << 10 // of one sample of that size and the next
	// MaxSearch is how much of a file is searched for something to recognise, and how much of a live input is kept meanwhile.
	MaxSearch = 8 << 20
	// maxSymbolSearch takes its place for soft symbols, which often begin with minutes of noise, or of zeros from a squelch.
	maxSymbolSearch = 512 << 20
)

// A Start is what was found at the start of an input.
type Start struct {
	Link     link.Link
	Proof    detect.Proof
	Evidence string // for people
}

// A Refusal is the error for an input that was not recognised.
type Refusal struct {
	*detect.Refusal
	Evidence string
	Sample   []byte
}

func (r *Refusal) Error() string { return fmt.Sprintf("%v: %s", r.Kind, r.Diagnosis) }

func (r *Refusal) Unwrap() error { return r.Kind }

// A search shows package detect more and more of an input.
type search struct {
	window      *stream.Window
	hints       *detect.Hints
	due, looked int // sizes of the window's head
	glanced     int // that of the last look at a source that cannot say when it pauses
	pace        stream.Pace
	onlySymbols bool
	lookout     *lookout // nil for a stored input
	refusal     *Refusal
}

// Find reads until the input is recognised. If it is live, it goes on for any length, and drops the oldest bytes from w.
func Find(w *stream.Window, h *detect.Hints, pace stream.Pace) (Start, error) {
	if start, ok := stated(w, h); ok {
		return start, nil
	}
	s := search{window: w, hints: h, pace: pace, due: firstSample}
	if pace != stream.Stored {
		s.lookout = new(lookout)
	}
	for more := true; ; {
		sample, isDue := s.nextSample(more)
		if !isDue {
			if start, ok := s.glance(); ok {
				return start, nil
			}
			more = w.Grow()
			continue
		}
		start, refusal := s.look(sample)
		if refusal == nil {
			return start, nil
		}
		if s.refusal == nil || sample.AtStart || refusal.Bits > s.refusal.Bits {
			s.refusal = refusal
			refusal.Sample = bytes.Clone(sample.Data)
		}
		s.onlySymbols = s.looked >= MaxSearch && linecode.LooksLikeSymbols(sample.Data)
		mayBeSymbols := (s.onlySymbols || isSilence(sample.Data)) && w.Offset() < maxSymbolSearch
		exhausted := s.looked >= MaxSearch && pace != stream.Live && !mayBeSymbols
		if sample.AtEnd || exhausted || refusal.Firm && len(sample.Data) >= maxSample {
			return s.lastResort(sample.AtEnd)
		}
		if s.looked >= MaxSearch {
			w.Skip(maxSample)
			s.looked -= maxSample
			s.due -= maxSample
		}
	}
}

func isSilence(data []byte) bool {
	return len(data) > firstSample && bytes.Equal(data[1:], data[:len(data)-1])
}

func (s *search) look(sample detect.Sample) (Start, *Refusal) {
	var ranked []detect.Reading
	if !isSilence(sample.Data) {
		ranked = detect.Rank(sample, s.hints)
	}
	evidence := detect.Explain(ranked, len(sample.Data))
	best, refusal := detect.Decide(ranked, sample)
	if best == nil {
		return Start{}, &Refusal{Refusal: refusal, Evidence: evidence}
	}
	start := Start{detect.Settled(best, ranked, s.hints), best.Proof, evidence}
	if s.hints.States(&best.Link) {
		start.Proof = detect.Stated
	}
	return start, nil
}

// glance looks at the latest bytes of a stream if something recurs in them, so that a pass which
// begins with noise need not wait for the next sample. So few bytes can show only a link that has a check.
func (s *search) glance() (Start, bool) {
	if s.lookout == nil {
		return Start{}, false
	}
	data := s.lookout.next(s.window.Head(), s.window.Offset())
	if len(data) == 0 {
		return Start{}, false
	}
	isSymbols := len(data) > maxGlance && linecode.LooksLikeSymbols(data) // a few random bytes can look like them
	start, refusal := s.look(detect.Sample{Data: data, Early: true, OnlyChecked: true, OnlySymbols: isSymbols})
	return start, refusal == nil && start.Link.IsChecked()
}

// nextSample returns the sample that is due, if one is.
func (s *search) nextSample(more bool) (sample detect.Sample, ok bool) {
	head := s.window.Head()
	n, size := len(head), maxSample
	fresh := n - s.looked
	switch {
	case n > s.due || n == s.due && more:
		n = s.due
		s.due = min(4*s.due, s.due+maxSample-overlap)
	case !more:
		sample.AtEnd = true
	// The source has no more just now, and may be live. Each look must be paid for by fresh bytes.
	case s.window.Quiet() && fresh > min(s.looked/16, firstSample/4):
		sample.Paused, size = true, max(firstSample, fresh+firstSample/2)
	case s.pace == stream.Unknown && n > 0 && n >= 2*max(s.glanced, s.looked) && n < firstSample:
		s.glanced = n
		return detect.Sample{Data: head, Holes: s.window.Gaps(), AtStart: s.window.Offset() == 0, Early: true}, true
	default:
		return sample, false
	}
	from := max(n-size, 0) / widestSymbol * widestSymbol
	s.looked = n
	sample.Data, sample.Holes = head[from:n], s.window.Gaps()
	sample.AtStart = from == 0 && s.window.Offset() == 0
	sample.OnlySymbols = s.onlySymbols
	sample.Early = !sample.AtEnd && n < firstSample
	return sample, true
}

// stated returns the link if the hints leave nothing to find out.
func stated(w *stream.Window, h *detect.Hints) (Start, bool) {
	head := w.Peek(1)
	if len(head) == 0 || h.Input == link.Auto || h.Input.HasFrames() {
		return Start{}, false
	}
	mayBeKISS := head[0] == linecode.FrameEnd && h.IsOpen(link.KeyKISS)
	return Start{h.Link, detect.Stated, "The kind of input was given."}, !mayBeKISS
}

// lastResort is what the user asked for, though no sample bears it out: the noise may go on for any length.
func (s *search) lastResort(atEnd bool) (Start, error) {
	h, w := s.hints, s.window
	l, ok := h.Link, h.IsWhole()
	switch {
	case len(w.Head()) == 0:
		ok = false
	case h.Input == link.Auto:
		l.Input, ok = link.CADU, ok && !atEnd && !s.refusal.Firm
	case h.Input == link.LIAU && !ok:
		l, ok = h.Inner, true
		l.Input = link.LIAU
	case h.Input == link.Frames:
		l.Coding = bareCoding(l.Coding)
	case !h.Input.HasFrames():
		ok = true
	}
	if h.Stated&link.FramingKeys != 0 && len(s.refusal.Suggestions) == 0 {
		s.refusal.Diagnosis = "there are no frames that fit the profile; with its keys, " + s.refusal.Diagnosis
	}
	if ok {
		return Start{l, detect.Stated, "The profile gives the link. " + s.refusal.Evidence}, nil
	}
	// The reason why the input ended, or had a hole, says more than a refusal.
	if err := w.Err(); err != nil && !errors.Is(err, io.EOF) {
		return Start{}, err
	}
	if gap, ok := errors.AsType[*stream.Gap](w.Stop()); ok && !s.refusal.Firm {
		s.refusal.Diagnosis = gap.Detail + "; " + s.refusal.Diagnosis
	}
	return Start{}, s.refusal
}
