// Package detect works out what a recording is. Every reading of its first bytes
// is weighed by what it explains, in bits against chance. The best is taken only
// if it is far beyond chance and clearly ahead.
package detect

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/blocks"
	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/input/packetfile"
	"github.com/downlink/downlink/internal/input/stream"
)

// An Input is a kind of recording.
type Input string

// The kinds, as package downlink names them.
const (
	InputAuto      Input = "auto"
	InputCADU      Input = "cadu"
	InputLIAU      Input = "liau"
	InputFrames    Input = "frames"
	InputPackets   Input = "packets"
	InputAnnotated Input = "annotated"
	InputDDS       Input = "dds"
)

// The refusals.
var (
	ErrUnrecognised = errors.New("the input is not recognised")
	ErrAmbiguous    = errors.New("the input can be read in two ways")
)

// A Description says how to read an input.
type Description struct {
	Line          []linecode.Code // outermost first
	Input         Input
	Outer, Coding cadu.Coding // Outer is that of LIAU superframes
	Format        frame.Format
	Known         blocks.Known // of frames without markers
	Layout        packetfile.Layout
	// Evidence tells people why.
	Evidence string
}

// checkpoints are the sizes at which an input is examined, so that the result does not depend on how it is read.
var checkpoints = []int{256 << 10, 1 << 20, maxSample}

const maxSample = 8 << 20

// A sample is the start of an input.
type sample struct {
	*Hints
	head    []byte
	whole   bool // it is all of the input
	final   bool // there will be no more, so the best reading is wanted
	early   bool // it is short of the first checkpoint
	quiet   bool // a live stream has paused here, most likely between two units
	recoded bool // it has been through a line code that any bytes would pass
	slow    bool // it has, or has kept us waiting

	view string // the line codes that it has been through
	// firstPeriods keeps, for each view, what the start of the input gave: a longer sample has the same.
	firstPeriods map[string][]period
}

// Describe reads until the input is clear.
func Describe(w *stream.Window, h Hints) (Description, error) {
	if d, ok := h.settled(); ok && len(w.Peek(1)) > 0 {
		return d, nil
	}
	var busy, waited time.Duration
	firstPeriods := map[string][]period{}
	for more, next, looked := true, 0, 0; ; {
		s := sample{Hints: &h, head: w.Head(), firstPeriods: firstPeriods}
		switch n := len(s.head); {
		case n > checkpoints[next] || n == checkpoints[next] && more:
			s.head, s.final, next = s.head[:checkpoints[next]], next == len(checkpoints)-1, next+1
		case !more:
			s.whole, s.final = true, true
		// The source has no more just now, and may be live: take a reading that is beyond doubt.
		case n > 0 && (n >= 2*looked || w.Quiet() && looked > 0 || n > looked && busy <= waited+5*time.Millisecond):
			s.early, s.quiet, s.slow = next == 0, w.Quiet(), w.Quiet() || waited > time.Second
		default:
			s.head = nil
		}
		if s.head != nil || s.final {
			began := time.Now()
			d, err := s.choose(s.readings())
			if err == nil || errors.Is(err, ErrAmbiguous) && !s.early {
				return d, err
			}
			if s.final {
				return d, explain(w, err)
			}
			if looked, busy = len(s.head), busy+time.Since(began); len(s.head) < len(w.Head()) || !more {
				continue
			}
		}
		began := time.Now()
		more = w.Grow()
		waited += time.Since(began)
	}
}

// explain prefers the reason why the input ended, or had a hole, to a refusal.
func explain(w *stream.Window, refusal error) error {
	if err := w.Err(); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if gap, ok := errors.AsType[*stream.Gap](w.Stop()); ok {
		return fmt.Errorf("%s; %w", gap.Detail, refusal)
	}
	if len(w.Head()) == 0 {
		return fmt.Errorf("%w: it is empty", ErrUnrecognised)
	}
	return refusal
}

// readings tries the sample as it is, and then through each line code.
func (s sample) readings() []reading {
	if len(s.head) == 0 {
		return nil
	}
	views := s.lineCodes()
	recoded, stop := s.lookAhead(views)
	defer stop()
	all := s.direct()
	// Packets have the byte that ends a KISS record in their sequence flags, so a link can pass for KISS.
	if view, faults := linecode.KISS.View(s.head[:min(len(s.head), 16<<10)], false); faults <= 1 && 2*len(view) > min(len(s.head), 16<<10) {
		inKISS := overruled(s.through(linecode.KISS))
		flawless := faults == 0 && s.head[0] == linecode.FrameEnd
		if bestRank(inKISS) > refused && (flawless || !outweighs(all, bestBits(inKISS))) {
			return inKISS
		}
		for i := range all {
			if flawless && all[i].rank == scattered {
				all[i].refuse("there are KISS records round them")
			}
		}
	}
	for _, codes := range views {
		if bestRank(all) >= affixed || slices.ContainsFunc(all, func(r reading) bool { return r.chained && r.rank > refused }) {
			break
		}
		for _, r := range recoded(codes) {
			// Any counter, seen through a code, still counts a little.
			if r.rank > framesOnly || r.structure && r.Input == InputCADU && r.Coding.Marker == "" || r.rank > refused && codes[0] == linecode.Bits {
				all = append(all, r)
			}
		}
	}
	return overruled(all)
}

// lineCodes lists the series of line codes that the sample could have been through, KISS apart.
func (s sample) lineCodes() [][]linecode.Code {
	if !slices.ContainsFunc(s.head, func(b byte) bool { return b > 1 }) {
		return [][]linecode.Code{{linecode.Bits}, {linecode.Bits, linecode.NRZM}}
	}
	return [][]linecode.Code{{linecode.NRZM}, {linecode.Soft}, {linecode.Soft, linecode.NRZM}, {linecode.Float32}, {linecode.Float32, linecode.NRZM}}
}

// lookAhead returns a function that gives the readings of each view, to be called in their order. A long
// sample that nothing has fitted so far will most likely need them all, so they are made on another core.
func (s sample) lookAhead(views [][]linecode.Code) (next func([]linecode.Code) []reading, stop func()) {
	if !s.final || len(s.head) <= checkpoints[1] {
		return func(codes []linecode.Code) []reading { return s.through(codes...) }, func() {}
	}
	s.firstPeriods = maps.Clone(s.firstPeriods)
	results := make(chan []reading, len(views))
	var stopped atomic.Bool
	var worker sync.WaitGroup
	worker.Go(func() {
		for i := 0; i < len(views) && !stopped.Load(); i++ {
			results <- s.through(views[i]...)
		}
	})
	return func([]linecode.Code) []reading { return <-results }, func() {
		stopped.Store(true)
		worker.Wait()
	}
}

func (s sample) through(codes ...linecode.Code) []reading {
	for _, code := range codes {
		s.head, _ = code.View(s.head, s.whole)
		s.view += string(code)
		s.recoded = code != linecode.KISS && code != linecode.Bits
	}
	s.early = s.early || !s.final && len(s.head) < checkpoints[0]/2
	all := s.direct()
	for i := range all {
		all[i].Line = codes
	}
	return all
}

// direct tries every reading that the hints allow.
func (s sample) direct() (all []reading) {
	records := !s.recoded && s.Input == InputAuto
	if s.Input != InputFrames {
		all = s.marked()
	}
	if records {
		all = append(all, s.unbroken()...)
	}
	if bestRank(all) == complete && (!records || !inDoubt(all)) {
		return all
	}
	if s.Input != InputLIAU && bestRank(all) < complete {
		all = append(all, s.unmarked()...)
	}
	settled := bestRank(all) >= framed
	if !records || settled && !inDoubt(all) {
		return all
	}
	if settled { // but in doubt: a glance will do
		s.head, s.whole, s.final = s.head[:min(len(s.head), checkpoints[0])], s.whole && len(s.head) <= checkpoints[0], true
	}
	for _, loose := range s.broken() {
		for i := range all {
			loose.unmask(&all[i])
		}
		if !slices.ContainsFunc(all, func(r reading) bool { return r.rank >= loose.rank && r.name == loose.name }) {
			all = append(all, loose)
		}
	}
	return all
}

var errNotYet = errors.New("more input is needed")

// choose takes the best reading, or says why not.
func (s sample) choose(all []reading) (Description, error) {
	slices.SortStableFunc(all, byMerit)
	list := func() (text string) {
		for i := range all[:min(len(all), 4)] {
			text += "\n  - " + all[i].String()
		}
		return text
	}
	if bestRank(all) == refused {
		if d, ok := s.lastResort(); ok {
			return d, nil
		}
		return Description{}, fmt.Errorf("%w. The nearest readings of its first %d bytes:%s", ErrUnrecognised, len(s.head), list())
	}
	best := &all[0]
	for _, rival := range all[1:] {
		// Packets of one length with a constant in them look like a link, with that for its marker and nothing to check it.
		if best.Input == InputPackets && rival.Coding.Marker != "" && rival.Coding.E == 0 && !rival.Format.CRC && rival.bits < 0.7*best.bits {
			continue
		}
		if rival.rank == best.rank && (rival.Input != best.Input && best.rank == complete || rival.bits > 0.9*best.bits && !rival.sameAs(best)) {
			if !s.final && !best.sure {
				return Description{}, errNotYet
			}
			first, second := min(best.Input, rival.Input), max(best.Input, rival.Input)
			return Description{}, fmt.Errorf("%w, as %s and as %s: name the kind of input, or give a profile.%s", ErrAmbiguous, first, second, list())
		}
	}
	if !s.final && !best.sure {
		return Description{}, errNotYet
	}
	d := best.Description
	d.Evidence = fmt.Sprintf("The readings of the first %d bytes, the one that was taken first:%s", len(s.head), list())
	return d, nil
}

// sameAs reports whether two readings would give the same packets.
func (r *reading) sameAs(other *reading) bool {
	return r.Input == other.Input && r.Coding.FrameLen() == other.Coding.FrameLen() && r.Coding.Randomised == other.Coding.Randomised &&
		r.Layout.Prefix == other.Layout.Prefix && r.Layout.Suffix == other.Layout.Suffix
}
