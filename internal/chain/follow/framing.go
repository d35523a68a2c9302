package follow

import (
	"errors"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/blocks"
	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/symbols"
)

const (
	// uncheckedDelay is how many blocks wait on a link with no check, where only the next ones can show that one was misread.
	uncheckedDelay = 4

	// While the link gives no frames, the bytes are looked at when there are firstLook, and then at each doubling up to lastLook.
	firstLook = 32 << 10
	lastLook  = 2 << 20
	lookLen   = 256 << 10 // the latest bytes, which a look takes in
	leastLook = 256
	maxGrace  = 16 << 20
)

// A framingQuestion is whether the frames still have the length, the code and the type that they had.
type framingQuestion struct {
	window  *stream.Window // nil if it cannot be asked
	source  stage.Source
	options blocks.Options
	inlet   stage.Blocks // what the source leads into

	troubled  bool
	from      int64 // the offset at which the trouble may have begun
	due       int64 // bytes from there at which they are looked at
	pausedDue int64 // the same, at a pause
	calm      int   // good frames in a row
	// Gaps and conflicts among good frames are no trouble before this offset, since a look has found the link as it was.
	graceEnd, grace int64

	switching bool // what the source finds is to be ignored
	next      link.Link
	boundary  int64
	switches  int64 // at this boundary
}

// Read makes the follower the source of its own blocks, so that it can have them read again.
// tracker is the decoder of the convolutional code that w has come through, if any.
func (f *Follower) Read(w *stream.Window, options blocks.Options, tracker *symbols.Tracker) (err error) {
	q := &f.frames
	q.inlet = f
	if tracker != nil {
		q.inlet = &blocks.Recovery{Blocks: f, Link: &f.Link, Symbols: tracker}
	}
	q.options, f.passed = options, w.Offset()
	// A sliced stream cannot be read again from between two frames.
	if f.hints.Stated&link.FramingKeys != link.FramingKeys && f.Link.Coding.Sliced == 0 {
		q.window = w
		w.Keep(f.passed)
	}
	q.source, err = blocks.Open(w, &f.Link, options, q.inlet)
	return err
}

// Step reads some more.
func (f *Follower) Step() error {
	q := &f.frames
	err := q.source.Step()
	paused := errors.Is(err, stream.ErrPause)
	if paused && q.calm > 0 && !q.switching { // nobody should wait for frames that may be long in coming
		f.reviewFraming(f.passed, q.troubled && !f.begun)
		q.troubled = false
		f.review(f.passed, false)
		if !f.layout.isOpen() && !q.switching {
			f.awaited = 0
			f.pass(len(f.held))
		}
	}
	if q.window == nil {
		if err != nil && !paused {
			f.Flush()
		}
		return err
	}
	unexplained := q.window.Offset() - f.heldEnd() - 2*int64(f.Link.Stride()) // the source reports noise only when it ends
	if unexplained >= firstLook || paused && unexplained > 0 {
		f.trouble()
	}
	// A slow link may take minutes to send enough for a look, so a pause brings one forward.
	if size := q.window.End() - q.from; paused && q.troubled && size >= q.pausedDue && size < firstLook && !q.switching {
		q.pausedDue = size + size/4
		f.look(q.window.End(), true)
	}
	f.review(q.window.Offset()-2*int64(f.Link.Stride()), err != nil && !paused)
	if q.switching {
		return f.switchLink(err)
	}
	if err != nil && !paused {
		q.from = q.window.Offset()
	} else if !q.troubled {
		q.from = max(q.from, f.troubleStart())
	}
	q.window.Keep(q.from)
	return err
}

func (f *Follower) heldEnd() int64 {
	if n := len(f.held); n > 0 {
		return f.held[n-1].end()
	}
	return f.passed
}

// heldBefore counts the items that end by an offset.
func (f *Follower) heldBefore(offset int64) (n int) {
	for n < len(f.held) && f.held[n].end() <= offset {
		n++
	}
	return n
}

func (f *Follower) delay() int {
	if f.frames.window == nil || f.Link.IsChecked() {
		return 0
	}
	return uncheckedDelay
}

// troubleStart is where the first block starts that a trouble with the next could be due to.
func (f *Follower) troubleStart() int64 {
	if n := len(f.held) - f.delay(); n > 0 {
		return f.held[n-1].end()
	}
	return f.passed
}

// trouble notes that the next item is no good frame.
func (f *Follower) trouble() {
	q := &f.frames
	q.calm = 0
	if q.window != nil && !q.troubled {
		q.troubled, q.from = true, max(q.from, f.troubleStart())
		q.due, q.pausedDue = firstLook, 0
	}
}

func (f *Follower) noticeGood(offset int64, seen sign) {
	q := &f.frames
	if seen&(gap|conflict) != 0 && f.delay() > 0 && offset >= q.graceEnd {
		f.trouble()
	} else {
		q.calm++
	}
}

// reviewFraming looks at the troubled bytes, which reach to an offset, if that is due.
func (f *Follower) reviewFraming(offset int64, final bool) {
	q := &f.frames
	for q.troubled && !q.switching && offset-q.from >= q.due {
		f.look(q.from+q.due, false)
		if q.due < lastLook {
			q.due *= 2
		} else if !q.switching {
			f.giveUp(q.from + q.due - lookLen)
		}
	}
	over := q.calm > f.delay()
	if !q.troubled || q.switching || !over && !final {
		return
	}
	// A short stretch is not worth a look, unless it may be all that there is of another link.
	if final && !over {
		f.look(q.window.End(), true)
	} else if !f.begun || q.due > firstLook {
		f.look(min(f.heldEnd(), q.window.End()), true)
	}
	q.troubled = false
}

// giveUp lets go of the troubled bytes before an offset.
func (f *Follower) giveUp(offset int64) {
	f.reviewLayout(true)
	f.pass(f.heldBefore(offset))
	f.frames.from = offset
}

// look asks whether another link reads the troubled bytes before end better.
func (f *Follower) look(end int64, atEnd bool) {
	q := &f.frames
	from := max(q.from, end-lookLen)
	if end-from < leastLook {
		return
	}
	sample := detect.Sample{Data: q.window.Since(from)[:end-from], AtEnd: atEnd}
	hints := f.runningHints()
	_, hints.Line = f.Link.Lines()
	hints.Input = link.Auto
	ranked := detect.Rank(sample, hints)
	best, _ := detect.Decide(ranked, sample)
	if best != nil && f.mayChangeTo(best) {
		q.next, q.switching = detect.Settled(best, ranked, hints), true
		q.next.Line = f.Link.Line
		f.findBoundary(end)
		return
	}
	if best != nil && 2*f.goodBytes() > end-q.from {
		if !atEnd {
			q.grace = min(max(2*q.grace, firstLook), maxGrace)
			q.graceEnd = end + q.grace
		}
		q.troubled = false
	} else if best == nil && !f.Link.IsChecked() && !f.isStated {
		f.distrust(end)
	}
}

// distrust gives up the troubled frames before end of a link with no check, if most of them fail. It has then lost its proof.
func (f *Follower) distrust(end int64) {
	troubled := f.held[min(f.heldBefore(f.frames.from)+uncheckedDelay, f.heldBefore(end)):f.heldBefore(end)]
	good, failed := 0, 0
	for i := range troubled {
		if troubled[i].good {
			good++
		} else if troubled[i].buffer != nil {
			failed++
		}
	}
	for i := 0; i < len(troubled) && failed >= enoughBlocks && failed > good; i++ {
		troubled[i].isDistrusted = troubled[i].good
	}
}

func (f *Follower) goodBytes() (n int64) {
	for i := range f.held {
		if it := &f.held[i]; it.good && it.block.Offset >= f.frames.from {
			n += int64(it.block.Size)
		}
	}
	return n
}

// mayChangeTo reports whether a reading that is proved is of another link, and not of damaged frames of this one.
func (f *Follower) mayChangeTo(r *detect.Reading) bool {
	switch {
	case r.Input == link.LIAU || r.IsSoft() != f.Link.IsSoft() || r.Coding.Sliced > 0 || f.Link.Differences(&r.Link)&link.FramingKeys == 0:
		return false
	case r.Format.Raw && !f.Link.Format.Raw: // a few misread blocks have good parity too
		return r.Frames >= enoughBlocks
	}
	losesCheck := f.Link.IsCoded() && !r.IsCoded() || f.Link.IsChecked() && !r.IsChecked()
	return !losesCheck || r.Stride() != f.Link.Stride()
}

// findBoundary finds out which of the held blocks are still of the present link.
func (f *Follower) findBoundary(end int64) {
	const maxOffsets = 64
	q := &f.frames
	offsets := []int{0}
	for i := range f.held {
		if it := &f.held[i]; it.good && it.end() > q.from && it.end() < end && len(offsets) < maxOffsets {
			offsets = append(offsets, int(it.end()-q.from))
		}
	}
	data := q.window.Since(q.from)
	data = data[:min(int(end-q.from), offsets[len(offsets)-1]+lookLen)]
	before, after := f.Link, q.next
	_, before.Line = f.Link.Lines()
	after.Line = before.Line
	boundary := q.from + int64(detect.Boundary(data, before, after, f.hints, offsets))
	if boundary != q.boundary {
		q.boundary, q.switches = boundary, 0
	}
	q.switches++
	q.switching = q.switches <= 2 // or two links would take turns for ever
}

// switchLink reads on from the boundary with the next link. stop is what ended the last step.
func (f *Follower) switchLink(stop error) (err error) {
	q := &f.frames
	f.held = f.held[:f.heldBefore(q.boundary)]
	f.reviewLayout(true)
	f.pass(len(f.held))
	f.size = 0
	if f.passed < q.boundary {
		f.Check.Skip(cadu.Skip{Offset: f.passed, Size: q.boundary - f.passed})
	}
	f.passed = q.boundary
	f.adopt(q.next, q.boundary)
	f.signs.reset()
	f.layout.undecided, f.layout.earlier = 0, nil
	q.window.Rewind(q.boundary, stop)
	q.window.Keep(q.boundary)
	q.from, q.troubled, q.switching, q.calm = q.boundary, false, false, 0
	q.source, err = blocks.Open(q.window, &f.Link, q.options, q.inlet)
	return err
}
