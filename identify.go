package downlink

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/downlink/downlink/ccsds/liau"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/container"
	"github.com/downlink/downlink/internal/detect"
	"github.com/downlink/downlink/internal/packetfile"
	"github.com/downlink/downlink/internal/stream"
)

const (
	maxContainers = 4
	maxSample     = 8 << 20 // searched for something to recognise
)

// A reading is one way to take the input.
type reading struct {
	input Input
	link  detect.Link
	match detect.Match
}

// unwrap opens containers until it meets something else.
func (r *Reader) unwrap(source *stream.Source) error {
	r.window = stream.New(source, 0)
	for {
		kind := container.Identify(r.window)
		if wanted := container.Kind(r.opts.Input); wanted == container.Hex || wanted == container.Pcap {
			if kind != container.Gzip && kind != container.Zstd {
				kind, r.opts.Input = wanted, InputAuto
			}
		}
		if kind == container.None {
			return nil
		}
		if len(r.stats.Containers) == maxContainers {
			return fmt.Errorf("%w: it is wrapped more than %d times", ErrUnrecognised, maxContainers)
		}
		source.Pauses = false
		contents, err := container.Open(kind, r.window, source)
		if err != nil {
			return err
		}
		r.stats.Containers = append(r.stats.Containers, string(kind))
		r.window = stream.New(contents, 0)
	}
}

// identify reads until the input is clear. It looks whenever the sample has
// doubled or the source has made it wait, so that a live stream is not held up.
func (r *Reader) identify() (reading, error) {
	w, looked := r.window, 0
	var busy, waited time.Duration
	for more := true; ; {
		head := w.Head()
		final := !more || len(head) >= maxSample
		cheap := len(head) > looked && busy <= waited+20*time.Millisecond && len(head) < 1<<20
		if final || len(head) > 0 && (len(head) >= 2*looked || w.Quiet() || cheap) {
			began := time.Now()
			found, err := r.examine(detect.Sample{Head: head, Final: final, Quiet: w.Quiet()})
			if err == nil && (found.match == detect.Clear || final) || errors.Is(err, ErrAmbiguous) {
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
func (r *Reader) explain(refusal error) error {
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

func (r *Reader) layout(input Input) packetfile.Layout {
	l := packetfile.Layout{Prefix: r.opts.Prefix, Suffix: r.opts.Suffix, HasCRC: r.instruments.hasCRC}
	if input == InputAnnotated {
		l.Prefix, l.Annotated = packetfile.AnnotationLen, true
	}
	return l
}

// examine tries every reading that the options allow.
func (r *Reader) examine(s detect.Sample) (reading, error) {
	wanted, profile := r.opts.Input, r.opts.Profile
	if wanted == InputAuto && r.opts.Prefix+r.opts.Suffix > 0 {
		wanted = InputPackets
	}
	if len(s.Head) == 0 {
		return reading{}, ErrUnrecognised
	}
	if wanted == InputPackets || wanted == InputAnnotated || wanted == InputDDS {
		return reading{input: wanted, match: detect.Clear}, nil
	}
	var given detect.Link
	if profile.hasLink() {
		given = detect.Link{Coding: profile.Coding, Format: profile.Format, Sure: true}
		s.Known = append(s.Known, given)
		if wanted == InputCADU || wanted == InputFrames {
			return reading{wanted, given, detect.Clear}, nil
		}
	}
	for _, p := range builtinProfiles {
		s.Known = append(s.Known, detect.Link{Coding: p.Coding, Format: p.Format})
	}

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
		if link, ok := detect.Frames(s); ok {
			readings = append(readings, reading{InputFrames, cmp.Or(given, link), matchOf(link)})
		}
		tried = append(tried, "bare frames: no headers at a regular spacing with packets between them")
	}
	if wanted == InputAuto {
		rivalled := func() bool {
			return slices.ContainsFunc(readings, func(c reading) bool { return c.match == detect.Clear })
		}
		readings = append(readings, reading{input: InputDDS, match: detect.DDS(s, rivalled())})
		for _, input := range []Input{InputAnnotated, InputPackets} {
			readings = append(readings, reading{input: input, match: detect.Packets(s, r.layout(input), rivalled())})
		}
		tried = append(tried, "packets, bare or annotated, and DDS records: no chain of headers")
	}
	best, err := choose(readings, marked)
	switch {
	case err != nil || best.match != detect.No:
		return best, err
	case wanted == InputLIAU && s.Final:
		return reading{input: InputLIAU, link: detect.Link{Coding: liau.Coding()}}, nil
	case given.Sure && s.Final && len(s.Head) >= maxSample: // the noise may go on for any length
		return reading{input: InputCADU, link: given}, nil
	}
	return best, fmt.Errorf("%w. Tried on its first %d bytes:\n  %s", ErrUnrecognised, len(s.Head), strings.Join(tried, "\n  "))
}

func matchOf(link detect.Link) detect.Match {
	if link.Sure {
		return detect.Clear
	}
	return detect.Possible
}

func examineCADUs(s detect.Sample, wanted Input, given detect.Link) (found reading, why string, marked bool) {
	if given.Sure && wanted == InputAuto {
		superframes, frames := detect.Holds(given.Coding, s.Head)
		switch {
		case superframes:
			return reading{InputLIAU, given, detect.Clear}, "", true
		case frames != detect.No:
			return reading{InputCADU, given, frames}, "", true
		}
		why = fmt.Sprintf("none that fit the profile (%s)", given.Coding)
		if link, _, _, ok := detect.CADUs(s); ok {
			return found, fmt.Sprintf("%s, though there are %s", why, link.Coding), true
		}
		return found, why, false
	}
	link, why, marked, ok := detect.CADUs(s)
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
		case marked && c.match == detect.Possible && c.input != InputCADU && c.input != InputLIAU:
		case c.match == detect.Clear && best.match == detect.Clear:
			return best, fmt.Errorf("%w, as %s and as %s: name the kind of input", ErrAmbiguous, best.input, c.input)
		case c.match > best.match:
			best = c
		}
	}
	return best, nil
}

// start sets the reader up for what was found.
func (r *Reader) start(found reading) error {
	r.stats.Input = found.input
	var profile Profile
	if r.opts.Profile != nil {
		profile = *r.opts.Profile
	}
	switch {
	case found.input == InputDDS:
		r.dds = fgm.NewReader(r.window, r.lose)
		return nil
	case found.input == InputPackets || found.input == InputAnnotated:
		r.step = r.packetFile(r.layout(found.input))
		return nil
	case profile.hasLink():
	case found.input == InputLIAU:
		sentinel1 := builtinProfiles[0]
		profile.Name, profile.Coding, profile.Format = sentinel1.Name, sentinel1.Coding, sentinel1.Format
	default:
		profile.Coding, profile.Format = found.link.Coding, found.link.Format
		for _, p := range builtinProfiles {
			if p.Coding == profile.Coding && p.Format == profile.Format {
				profile.Name = cmp.Or(profile.Name, p.Name)
			}
		}
	}
	r.stats.Profile = &profile
	var err error
	switch found.input {
	case InputLIAU:
		r.step, err = r.superframes(found.link.Coding)
	case InputFrames:
		r.step = r.bareFrames()
	default:
		r.step, err = r.cadus()
	}
	return err
}
