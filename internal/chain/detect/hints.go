package detect

import (
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/ccsds/liau"
	"github.com/downlink/downlink/internal/input/packetfile"
)

// Keys is a set of a profile's link keys.
type Keys uint32

// The keys.
const (
	KeyE Keys = 1 << iota
	KeyDepth
	KeyFill
	KeyFrameLength
	KeyConventional
	KeyRandomised
	KeyLongRandomiser
	KeySkipParity
	KeyEnvelope
	KeyMarker
	KeyTM
	KeyUSLP
	KeyVariable
	KeyHeaderCheck
	KeyInsertZone
	KeyOCF
	KeyOCFChannels
	KeyCRC
	KeySecondaryHeader
	KeySecurityHeader
	KeySecurityTrailer
	KeyNoPointer

	AllKeys Keys = 1<<iota - 1
)

// KeyNames are the keys as JSON has them, in order.
var KeyNames = []string{
	"rs_errors", "depth", "virtual_fill", "frame_length", "conventional_basis", "randomised", "long_randomiser", "skip_parity", "envelope", "marker",
	"tm_frames", "uslp_frames", "variable_length", "header_check", "insert_zone", "ocf", "ocf_channels", "frame_crc",
	"secondary_header", "security_header", "security_trailer", "no_pointer",
}

// A Link is a coding and a frame format.
type Link struct {
	Coding cadu.Coding
	Format frame.Format
}

// Differences returns the keys in which two links differ.
func (l Link) Differences(other Link) (keys Keys) {
	a, b, f, g := l.Coding, other.Coding, l.Format, other.Format
	for i, same := range [...]bool{
		a.E == b.E, a.Depth == b.Depth, a.Fill == b.Fill, a.FrameLength == b.FrameLength || a.FrameLength != 0 && a.FrameLength == b.FrameLen(),
		a.Conventional == b.Conventional, a.Randomised == b.Randomised, a.LongRandomiser == b.LongRandomiser, a.SkipParity == b.SkipParity,
		a.Envelope == b.Envelope, a.Marker == b.Marker,
		f.TM == g.TM, f.USLP == g.USLP, f.Variable == g.Variable, f.HeaderCheck == g.HeaderCheck, f.InsertZone == g.InsertZone,
		f.OCF == g.OCF, f.OCFChannels == g.OCFChannels, f.CRC == g.CRC,
		f.SecondaryHeader == g.SecondaryHeader, f.SecurityHeader == g.SecurityHeader, f.SecurityTrailer == g.SecurityTrailer, f.NoPointer == g.NoPointer,
	} {
		if !same {
			keys |= 1 << i
		}
	}
	return keys
}

// Hints are what the user has said of the input.
type Hints struct {
	Input Input
	Link
	// Stated are the keys of Link that hold. The others are left to detection, which tries them as they are first.
	Stated Keys
	Layout packetfile.Layout
	// LIAU is the link inside superframes, unless Link is whole.
	LIAU Link
}

func (h *Hints) open(key Keys) bool { return h.Stated&key == 0 }

// allows reports whether a coding has all that was stated.
func (h *Hints) allows(c cadu.Coding) bool {
	return h.Differences(Link{c, h.Format})&h.Stated == 0
}

// isWhole reports whether the hints could be a link as they are.
func (h *Hints) isWhole() bool {
	return h.Format.Variable || h.Coding.Validate() == nil && h.Format.Validate(h.Coding.FrameLen()) == nil
}

func (h *Hints) literal(input Input) Description {
	d := Description{Input: input, Coding: h.Coding, Format: h.Format, Evidence: "The profile gives the link."}
	if input == InputLIAU && !h.isWhole() {
		d.Coding, d.Format = h.LIAU.Coding, h.LIAU.Format
	}
	return d
}

// settled returns the description if the hints leave nothing to find out.
func (h *Hints) settled() (d Description, ok bool) {
	d = Description{Input: h.Input, Layout: h.Layout, Evidence: "The kind of input was given."}
	switch h.Input {
	case InputAuto:
		d.Input = InputPackets
		return d, h.Layout.Prefix+h.Layout.Suffix > 0
	case InputAnnotated:
		d.Layout = h.annotated()
	case InputCADU, InputFrames:
		return h.literal(h.Input), h.Stated == AllKeys && h.isWhole()
	case InputLIAU:
		return d, false
	}
	return d, true
}

func (h *Hints) annotated() packetfile.Layout {
	l := h.Layout
	l.Prefix, l.Annotated = packetfile.AnnotationLen, true
	return l
}

// lastResort is what the user asked for, though the sample does not bear it out: the noise may go on for any length.
func (s sample) lastResort() (d Description, ok bool) {
	switch {
	case !s.final || len(s.head) == 0:
		return d, false
	case s.Input == InputLIAU:
		d = s.literal(InputLIAU)
		d.Outer = liau.Coding()
		return d, true
	case s.Input == InputAuto:
		return s.literal(InputCADU), s.isWhole() && !s.whole
	}
	return s.literal(s.Input), s.isWhole()
}
