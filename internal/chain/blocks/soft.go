package blocks

import (
	"cmp"
	"errors"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/symbols"
	"github.com/downlink/downlink/internal/kernel/soft"
)

const (
	readLen     = 256 << 10
	maxJobs     = 16
	rewindLimit = 8  // blocks that are picked up before the one that gives lock
	maxSlip     = 32 // symbols by which a word that is not randomised may be off, and still decode
)

// A patience says whether to wait for the symbols after a block.
type patience uint8

const (
	waiting patience = iota
	paused           // a good block need not wait
	ended
)

// Soft finds the codeblocks of a turbo or LDPC code by their markers, and decodes them.
// What it finds does not depend on how the input is cut into reads. Its offsets are those of the input.
type Soft struct {
	*softCode
	window  *stream.Window
	tape    tape
	search  *markerSearch
	crew    crew
	quality *symbols.Quality
	judge   func([]byte) cadu.Verdict
	out     wordSink

	convention
	place             int64 // of the next marker, or of the search for one
	floor             int64 // nothing before it is looked at again
	locked            bool
	expected          Hit // where the block after the last good one would be, if there has been one
	broken            Hit // a marker whose block failed, and whose end the search has yet to find
	lost              Hit // where lock was last given up
	isBroken, hasLost bool
}

// NewSoft returns a source that decodes on several goroutines if it has the jobs.
func NewSoft(w *stream.Window, l *link.Link, o Options, next stage.Blocks) (*Soft, error) {
	s := &Soft{softCode: newSoftCode(l), window: w, quality: cmp.Or(o.Quality, new(symbols.Quality)), judge: next.Judge}
	s.search = newMarkerSearch(s.CodeMarker())
	s.tape = newTape(l.Line.Symbols, w.Offset(), nil)
	for range min(max(o.Jobs, 1), maxJobs) {
		worker, err := s.newWorker()
		if err != nil {
			return nil, err
		}
		s.crew.workers = append(s.crew.workers, worker)
	}
	direct := &wordsAsFrames{next: next, accounted: w.Offset(), lost: make([]byte, s.dataLen)}
	s.out = direct
	if s.Sliced == 0 || s.FrameLength == 0 {
		return s, nil
	}
	var err error
	s.out, err = newSliceJoiner(s.softCode, direct)
	return s, err
}

// Step reads once. It returns the gaps and pauses of the input, when all before them has been passed on.
func (s *Soft) Step() error {
	t, room := &s.tape, readLen
	if jobs := len(s.crew.workers); jobs > 1 {
		room *= 4 * jobs
	}
	if cap(t.data)-len(t.data) < room {
		keep := s.floor
		if !s.locked {
			keep = max(keep, s.place-(rewindLimit+1)*s.period)
		}
		t.drop(keep - maxSlip)
		t.data = slices.Grow(t.data, room)
	}
	n, err := s.window.Read(t.data[len(t.data):][:room])
	t.data = t.data[:len(t.data)+n]
	switch {
	case err == nil:
		s.run(waiting)
	case errors.Is(err, stream.ErrPause):
		s.run(paused)
		s.out.pause()
	default:
		s.run(ended)
		s.flush()
	}
	return err
}

func (s *Soft) run(p patience) {
	for s.locked && s.follow(p) || !s.locked && s.seek(p) {
	}
}

// flush accounts for what is left, at the end of the input or before a hole in it.
func (s *Soft) flush() {
	t := &s.tape
	end := t.offsetOf(t.first) + int64(len(t.data))
	s.settle(t.end())
	kind := cadu.Noise
	switch next := s.expected; {
	case next.Fit == 0 || next.Place+s.period <= t.end():
	case end-t.offsetOf(next.Place) <= 1 && t.bits == 1: // the bits that fill the last byte
		kind = cadu.Envelope
	case next.Place+s.markerLen > t.end() || s.search.fit(t, next.Place, next.convention) >= inPlace:
		kind = cadu.CutOff
	}
	s.out.skip(end, kind)
	s.tape = newTape(t.format, end, t.data[:0])
	s.place, s.floor, s.locked, s.expected, s.crew.ready = 0, 0, false, Hit{}, nil
	s.hasLost = false
}

// holds reports whether the tape reaches to a place, or will not be waited for.
func (s *Soft) holds(place int64, p patience) bool { return place <= s.tape.end() || p == ended }

func (s *Soft) isMarked(place int64) bool {
	return s.search.fit(&s.tape, place, s.convention) >= inPlace
}

// blockEnd is the place after the last symbol of a block.
func (s *Soft) blockEnd(place int64) int64 { return place + s.period + int64(max(s.odd-1, 0)) }

// decode returns the block at a place. If there are jobs, the marked ones after it are decoded meanwhile.
func (s *Soft) decode(place int64) *codeblock {
	c := &s.crew
	for len(c.ready) > 0 && (c.ready[0].place != place || c.ready[0].convention != s.convention) {
		c.ready = c.ready[1:]
	}
	if len(c.ready) > 0 {
		return &c.ready[0]
	}
	n := 0
	for at := place; n == 0 || s.locked && len(c.workers) > 1 && s.blockEnd(at) <= s.tape.end() && s.isMarked(at); at += s.period {
		if n == len(c.blocks) {
			c.blocks = append(c.blocks, s.newBlock())
		}
		b := &c.blocks[n]
		b.place, b.convention, b.isMeasured = at, s.convention, s.quality.Wants(at/s.period)
		n++
	}
	c.decode(&s.tape, n, s.flipsFor(s.inverted))
	return &c.ready[0]
}

// seek tries the next marker. It returns false to wait for input.
func (s *Soft) seek(p patience) bool {
	// The markers that overlap one must have come too.
	last := s.tape.end() - 2*s.markerLen - soft.Margin
	hit, found := s.search.find(&s.tape, s.place, last+s.markerLen)
	if !found || hit.Place >= last {
		s.place = max(s.place, last-s.markerLen)
		return false
	}
	s.convention, s.place = hit.convention, max(s.place, hit.Place-s.markerLen)
	if s.blockEnd(hit.Place) > s.tape.end() {
		return false
	}
	isBroken := s.wasLost(hit.Place)
	isGood := !isBroken && s.decode(hit.Place).hasGoodWord()
	next := hit.Place + s.period
	if !isGood && !s.holds(next+s.markerLen+1, p) {
		return false
	}
	if !isGood && (isBroken || s.search.fit(&s.tape, next, s.convention) < s.search.least) {
		s.place = hit.Place + s.markerLen/2
		return true
	}
	s.place, s.locked = hit.Place, true
	for n := 0; n < rewindLimit && s.place-s.period >= s.floor; n++ {
		before := s.place - s.period
		if s.wasLost(before) || !s.isMarked(before) && !s.decode(before).hasGoodWord() {
			break
		}
		s.place = before
	}
	return true
}

// follow takes the block that is due. It returns false to wait for input.
func (s *Soft) follow(p patience) bool {
	place, next := s.place, s.place+s.period
	if s.blockEnd(place) > s.tape.end() {
		if p == ended && !s.isMarked(place) { // a slip may have brought a last block forward
			s.locked, s.place = false, s.floor
		}
		return !s.locked
	}
	b := s.decode(place)
	isGood := b.hasGoodWord()
	// An LDPC word that is read a few symbols off is nearly another one, unless a randomiser spoils it.
	mayBeOff := s.Code() == cadu.LDPC && !s.Randomised
	if (!isGood || mayBeOff && p == waiting) && !s.holds(next+s.markerLen+maxSlip+soft.Margin, p) {
		return false
	}
	if isGood && mayBeOff && s.hasSlipped(b) {
		isGood = false
	}
	isInStep := isGood || s.isMarked(next) && (s.isMarked(place) || s.isOnGrid(place))
	if !isInStep {
		s.lose(place)
		return true
	}
	s.settle(place)
	s.pass(b, isGood)
	s.place, s.floor = next, next-s.period/4
	if !b.words[len(b.words)-1].ok {
		s.floor = place + s.markerLen // the slip may have been early
	}
	return true
}

func (s *Soft) isOnGrid(place int64) bool { return s.expected.Fit > 0 && s.expected.Place == place }

// hasSlipped reports whether the next marker is a little out of place, and nothing else vouches for a block.
func (s *Soft) hasSlipped(b *codeblock) bool {
	next := b.place + s.period
	if s.search.fit(&s.tape, next, s.convention) >= s.search.least {
		return false
	}
	hit, found := s.search.find(&s.tape, next-maxSlip, next+maxSlip)
	isVerified := s.Sliced == 0 && s.judge(b.words[0].data[:s.dataLen]) == cadu.Verified
	return found && hit.Place != next && !isVerified
}

// lose gives lock up at a block that failed. The search goes over it again, since a slip or another convention may mend it.
func (s *Soft) lose(place int64) {
	if s.isMarked(place) {
		s.settle(place)
	}
	hit := Hit{place, s.search.fit(&s.tape, place, s.convention), s.convention}
	if !s.isBroken {
		s.broken, s.isBroken = hit, hit.Fit >= s.search.least
	}
	// A second loss with no block between them moves the floor on, so that the search cannot go round.
	if s.lost.Place >= s.floor && s.hasLost {
		s.floor = min(s.lost.Place, place) + soft.Margin
	}
	s.lost, s.hasLost = hit, true
	s.locked, s.place = false, s.floor
}

func (s *Soft) wasLost(place int64) bool {
	return s.hasLost && s.lost.Place == place && s.lost.convention == s.convention
}

// settle reports the broken block, if any, now that the next thing starts at a place.
func (s *Soft) settle(place int64) {
	if b := s.broken; s.isBroken && place > b.Place+s.markerLen {
		s.out.fail(s.tape.offsetOf(b.Place), s.tape.offsetOf(min(place, b.Place+s.period)))
	}
	s.isBroken = false
}

// pass hands over the words of a block that is in its place.
func (s *Soft) pass(b *codeblock, isGood bool) {
	if e := s.expected; e.Fit > 0 && (e.convention != b.convention || (b.place-e.Place)%s.period != 0) {
		s.quality.Relocks++
	}
	s.expected = Hit{b.place + s.period, inPlace, b.convention}
	from := b.place
	for i := range b.words {
		word, to := &b.words[i], b.place+s.markerLen+int64(i+1)*s.wordLen
		if offset := s.tape.offsetOf(from); word.ok && isGood {
			if s.quality.Wants(b.place / s.period) {
				s.quality.Record(offset, word.tally)
			}
			s.out.word(word, offset, s.tape.offsetOf(to), b.inverted[0])
		} else {
			s.out.fail(offset, s.tape.offsetOf(to))
		}
		from = to
	}
}
