package detect

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/ccsds/liau"
	"github.com/downlink/downlink/internal/input/packetfile"
	"github.com/downlink/downlink/internal/input/stream"
)

const (
	maxSample = 8 << 20 // searched for something to recognise
)

// A reading is one way to take the input.
type reading struct {
	input Input
	link  Link
	match Match
}

// An Input is a kind of recording.
type Input string

const (
	InputAuto      Input = "auto"
	InputCADU      Input = "cadu"
	InputLIAU      Input = "liau"
	InputFrames    Input = "frames"
	InputPackets   Input = "packets"
	InputAnnotated Input = "annotated"
	InputDDS       Input = "dds"
)

var (
	ErrUnrecognised = errors.New("the input is not recognised")
	ErrAmbiguous    = errors.New("the input can be read in two ways")
)

// Hints are what the user has said of the input.
type Hints struct {
	Input  Input
	Coding cadu.Coding
	Format frame.Format
	Layout packetfile.Layout
	Known  []Link
}

// A Description says how to read an input.
type Description struct {
	Input         Input
	Outer, Coding cadu.Coding
	Format        frame.Format
	Layout        packetfile.Layout
}

type finder struct {
	Hints
	window *stream.Window
}

// Describe reads until the input is clear.
func Describe(w *stream.Window, h Hints) (Description, error) {
	r := &finder{h, w}
	found, err := r.identify()
	d := Description{Input: found.input, Outer: found.link.Coding, Coding: found.link.Coding, Format: found.link.Format, Layout: r.layout(found.input)}
	if h.Coding != (cadu.Coding{}) {
		d.Coding, d.Format = h.Coding, h.Format
	} else if found.input == InputLIAU {
		d.Coding, d.Format = h.Known[0].Coding, h.Known[0].Format
	}
	return d, err
}

// identify reads until the input is clear. It looks whenever the sample has
// doubled or the source has made it wait, so that a live stream is not held up.
func (r *finder) identify() (reading, error) {
	w, looked := r.window, 0
	var busy, waited time.Duration
	for more := true; ; {
		head := w.Head()
		final := !more || len(head) >= maxSample
		cheap := len(head) > looked && busy <= waited+20*time.Millisecond && len(head) < 1<<20
		if final || len(head) > 0 && (len(head) >= 2*looked || w.Quiet() || cheap) {
			began := time.Now()
			found, err := r.examine(Sample{Head: head, Final: final, Quiet: w.Quiet()})
			if err == nil && (found.match == Clear || final) || errors.Is(err, ErrAmbiguous) {
				return found, err
			}
			if final {
				return found, r.explain(err)
			}
			looked, busy = len(head), busy+time.Since(began)
		}
		began := time.Now()
		more = w.Grow()
		waited += time.Since(began)
	}
}

// explain prefers the reason why the input ended, or had a hole, to a refusal.
func (r *finder) explain(refusal error) error {
	if err := r.window.Err(); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if gap, ok := errors.AsType[*stream.Gap](r.window.Stop()); ok {
		return fmt.Errorf("%s; %w", gap.Detail, refusal)
	}
	if len(r.window.Head()) == 0 {
		return fmt.Errorf("%w: it is empty", ErrUnrecognised)
	}
	return refusal
}

func (r *finder) layout(input Input) packetfile.Layout {
	l := r.Layout
	if input == InputAnnotated {
		l.Prefix, l.Annotated = packetfile.AnnotationLen, true
	}
	return l
}

// examine tries every reading that the options allow.
func (r *finder) examine(s Sample) (reading, error) {
	wanted, profile := r.Input, r.Hints
	if wanted == InputAuto && r.Layout.Prefix+r.Layout.Suffix > 0 {
		wanted = InputPackets
	}
	if len(s.Head) == 0 {
		return reading{}, ErrUnrecognised
	}
	if wanted == InputPackets || wanted == InputAnnotated || wanted == InputDDS {
		return reading{input: wanted, match: Clear}, nil
	}
	var given Link
	if profile.Coding != (cadu.Coding{}) {
		given = Link{Coding: profile.Coding, Format: profile.Format, Sure: true}
		s.Known = append(s.Known, given)
		if wanted == InputCADU || wanted == InputFrames {
			return reading{wanted, given, Clear}, nil
		}
	}
	s.Known = append(s.Known, r.Known...)

	var readings []reading
	var tried []string
	marked := false
	if wanted != InputFrames {
		var found reading
		var why string
		found, why, marked = examineCADUs(s, wanted, given)
		readings, tried = append(readings, found), append(tried, "CADUs and LIAU superframes: "+why)
	}
	if wanted == InputAuto || wanted == InputFrames {
		if link, ok := Frames(s); ok {
			readings = append(readings, reading{InputFrames, cmp.Or(given, link), matchOf(link)})
		}
		tried = append(tried, "bare frames: no headers at a regular spacing with packets between them")
	}
	if wanted == InputAuto {
		rivalled := func() bool {
			return slices.ContainsFunc(readings, func(c reading) bool { return c.match == Clear })
		}
		readings = append(readings, reading{input: InputDDS, match: DDS(s, rivalled())})
		for _, input := range []Input{InputAnnotated, InputPackets} {
			readings = append(readings, reading{input: input, match: Packets(s, r.layout(input), rivalled())})
		}
		tried = append(tried, "packets, bare or annotated, and DDS records: no chain of headers")
	}
	best, err := choose(readings, marked)
	switch {
	case err != nil || best.match != No:
		return best, err
	case wanted == InputLIAU && s.Final:
		return reading{input: InputLIAU, link: Link{Coding: liau.Coding()}}, nil
	case given.Sure && s.Final && len(s.Head) >= maxSample: // the noise may go on for any length
		return reading{input: InputCADU, link: given}, nil
	}
	return best, fmt.Errorf("%w. Tried on its first %d bytes:\n  %s", ErrUnrecognised, len(s.Head), strings.Join(tried, "\n  "))
}

func matchOf(link Link) Match {
	if link.Sure {
		return Clear
	}
	return Possible
}

func examineCADUs(s Sample, wanted Input, given Link) (found reading, why string, marked bool) {
	if given.Sure && wanted == InputAuto {
		superframes, frames := Holds(given.Coding, s.Head)
		switch {
		case superframes:
			return reading{InputLIAU, given, Clear}, "", true
		case frames != No:
			return reading{InputCADU, given, frames}, "", true
		}
		why = fmt.Sprintf("none that fit the profile (%s)", given.Coding)
		if link, _, _, ok := CADUs(s); ok {
			return found, fmt.Sprintf("%s, though there are %s", why, link.Coding), true
		}
		return found, why, false
	}
	link, why, marked, ok := CADUs(s)
	switch {
	case !ok:
	case link.LIAU && wanted == InputCADU:
		why = "these are LIAU superframes"
	case link.LIAU:
		found = reading{InputLIAU, link, matchOf(link)}
	case wanted != InputLIAU:
		found = reading{InputCADU, link, matchOf(link)}
	}
	return found, why, marked
}

// choose returns the best reading. Frames hold packets, so a stream of markers
// rules out finding those loose.
func choose(readings []reading, marked bool) (best reading, err error) {
	for _, c := range readings {
		switch {
		case marked && c.match == Possible && c.input != InputCADU && c.input != InputLIAU:
		case c.match == Clear && best.match == Clear:
			return best, fmt.Errorf("%w, as %s and as %s: name the kind of input", ErrAmbiguous, best.input, c.input)
		case c.match > best.match:
			best = c
		}
	}
	return best, nil
}
