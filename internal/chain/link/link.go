// Package link holds the complete description of a recording: what detection gives, and decoding takes.
package link

import (
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/input/packetfile"
)

// An Input is a kind of recording.
type Input string

// The kinds, as package downlink names them.
const (
	Auto      Input = "auto"
	CADU      Input = "cadu"
	LIAU      Input = "liau"
	Frames    Input = "frames"
	Packets   Input = "packets"
	Annotated Input = "annotated"
	DDS       Input = "dds"
)

// HasFrames reports whether a recording of this kind holds transfer frames.
func (i Input) HasFrames() bool { return i == CADU || i == LIAU || i == Frames }

// A Link says how to read a recording.
type Link struct {
	Input  Input
	Line   linecode.Line
	Outer  cadu.Coding // of LIAU superframes
	Coding cadu.Coding
	Format frame.Format
	// NoFECF lets a turbo code do without one. Only the user can say so.
	NoFECF bool

	// Spacecraft are those whose frames have been seen. Where no check vouches for a frame, one of any other is damaged.
	Spacecraft []uint16
	// PacketChannels are known to hold packets, as Format.NoPacketChannels are known not to.
	PacketChannels frame.ChannelSet

	// Of a packet file:
	Prefix, Suffix int
	Encapsulated   bool
}

// IsCoded reports whether a code vouches for the frames.
func (l *Link) IsCoded() bool { return l.Coding.Code() != cadu.NoCode && !l.Coding.SkipParity }

// IsSoft reports whether the blocks are found and decoded in the symbols, and not in bytes that were made of them.
func (l *Link) IsSoft() bool { return l.Coding.Code().IsSoft() }

// Lines returns the part of the line that is undone before blocks are looked for, and the part that is left to that stage.
func (l *Link) Lines() (outer, inner linecode.Line) {
	if l.IsSoft() {
		return linecode.Line{}, linecode.Line{Symbols: l.Line.Symbols}
	}
	return l.Line, linecode.Line{}
}

// LineNames names the steps of the line, outermost first.
func (l *Link) LineNames() []string {
	if l.IsSoft() && l.Line.Symbols != linecode.Packed {
		return []string{string(l.Line.Symbols) + " symbols"}
	}
	return l.Line.Names()
}

// IsChecked reports whether anything vouches for all the bytes of a frame.
func (l *Link) IsChecked() bool { return l.IsCoded() || l.Format.CRC }

// IsBare reports whether the frames are found by their headers, for lack of markers at a fixed spacing.
func (l *Link) IsBare() bool { return l.Coding.Marker == cadu.NoMarker || l.Format.Variable }

// IsWhole reports whether the coding and the format could be decoded as they are.
func (l *Link) IsWhole() bool {
	return l.Format.Variable || l.Coding.Validate() == nil && l.Format.Validate(l.Coding.FrameLen()) == nil
}

// OCFs returns the AOS channels that have an OCF.
func (l *Link) OCFs() frame.ChannelSet {
	if l.Format.OCF {
		return ^frame.ChannelSet(0)
	}
	return l.Format.OCFChannels
}

// Stride is the distance from one frame to the next.
func (l *Link) Stride() int {
	c := &l.Coding
	if !l.IsSoft() {
		return c.Len() + c.Envelope
	}
	stride := c.Period() * l.Line.Symbols.BitsEach() / 8
	if c.Sliced > 0 {
		stride = stride * (len(c.MarkerBytes()) + c.FrameLength) / max(c.Sliced*c.SliceLength, 1)
	}
	return stride
}

// IsStranger reports whether a frame of the given spacecraft is more likely a damaged one.
func (l *Link) IsStranger(scid uint16) bool {
	return !l.IsChecked() && !l.Format.HeaderCheck && len(l.Spacecraft) > 0 && !slices.Contains(l.Spacecraft, scid)
}

// Layout returns what surrounds the packets of a packet file. hasCRC says which of them may end in one.
func (l *Link) Layout(hasCRC func(packet []byte) bool) packetfile.Layout {
	layout := packetfile.Layout{Prefix: l.Prefix, Suffix: l.Suffix, Version: uint8(l.Format.PacketVersion), HasCRC: hasCRC}
	if l.Input == Annotated {
		layout.Prefix, layout.Annotated = packetfile.AnnotationLen, true
	}
	return layout
}

func (l *Link) String() string {
	var s string
	switch {
	case l.Input == DDS:
		s = "DDS records"
	case l.Input == Annotated:
		s = "annotated packets"
	case l.Encapsulated:
		s = "encapsulation packets"
	case l.Input == Packets:
		s = l.describePackets()
	case l.Input == LIAU:
		s = l.Outer.String() + "; LIAU superframes"
	case l.Format.Variable:
		s = l.Format.String()
	case l.Input == Frames && l.Coding.Envelope > 0:
		s = fmt.Sprintf("%d-byte bare %s, with %d B between them", l.Coding.FrameLen(), l.Format, l.Coding.Envelope)
	case l.Input == Frames:
		s = fmt.Sprintf("%d-byte bare %s", l.Coding.FrameLen(), l.Format)
	default:
		s = fmt.Sprintf("%s; %s", l.Coding, l.Format)
	}
	for _, name := range slices.Backward(l.LineNames()) {
		s += ", in " + name
	}
	return s
}

func (l *Link) describePackets() string {
	s := "space packets"
	if l.Format.PacketVersion != 0 {
		s += fmt.Sprint(" of version ", l.Format.PacketVersion)
	}
	if l.Prefix+l.Suffix > 0 {
		s += fmt.Sprintf(" with %d bytes before each and %d after", l.Prefix, l.Suffix)
	}
	return s
}
