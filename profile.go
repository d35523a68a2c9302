package downlink

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/input/symbols"
	"github.com/downlink/downlink/internal/input/text"
	"github.com/downlink/downlink/pus"
)

// ErrProfile is wrapped by the error for a profile that cannot be used.
var ErrProfile = errors.New("invalid profile")

// A Profile describes a mission: its link, its APIDs and its clock.
//
// What it says of the link is obeyed, and the rest is worked out from the recording. In Go, a field
// that is zero says nothing, unless Stated names it. In JSON, a key says something even if it is 0 or false.
type Profile struct {
	Name string `json:"name,omitempty"`
	cadu.Coding
	frame.Format

	// Symbols says how the recording stores each symbol, unless eight are packed in a byte:
	// "bits" (a byte that is 0 or 1), "int8", "uint8", "uint2" to "uint7" (so many bits in a byte), "int16" or "float32".
	Symbols string `json:"symbols,omitempty"`
	// Convolutional is the rate of the convolutional code that the symbols are of: "1/2", "2/3", "3/4", "5/6" or "7/8".
	Convolutional string `json:"convolutional,omitempty"`
	// These are the conventions that are tried first. A slip or a jump of phase changes them, so others are taken up where they fit better.
	// InvertSecond inverts every second symbol, as the standard does with G2 at rate 1/2. SwapSymbols then makes the two of each
	// pair change places. SymbolPhase counts the symbols before the first whole pair, or puncturing pattern.
	InvertSecond bool `json:"invert_second,omitempty"`
	SwapSymbols  bool `json:"swap_symbols,omitempty"`
	SymbolPhase  int  `json:"symbol_phase,omitempty"`
	// NRZM means that a one is sent as a change of level.
	NRZM bool `json:"nrzm,omitempty"`
	// KISS means that the frames or packets are in KISS records.
	KISS bool `json:"kiss,omitempty"`
	// Prefix and Suffix count the bytes before and after each packet of a packet file.
	Prefix int `json:"prefix,omitempty"`
	Suffix int `json:"suffix,omitempty"`

	// Spacecraft lists the SCIDs that are known to be on the link. Where no check vouches for
	// a frame of any other, it is taken to be damaged, unless more follow whose counts step.
	Spacecraft []uint16 `json:"spacecraft,omitempty"`
	// PacketChannels are the virtual channels that are known to hold packets. Whether one does
	// that is neither here nor in NoPacketChannels is worked out when it appears.
	PacketChannels frame.ChannelSet `json:"packet_channels,omitempty"`
	// MayChange names the keys, as JSON has them, whose values hold only until the link changes.
	MayChange []string `json:"may_change,omitempty"`

	// Stated names keys of the link, as JSON has them, that hold even though they are zero or false. For example, "ocf" rules an OCF out.
	Stated []string `json:"-"`

	// APIDs adds to the built-in assignment of APIDs to instruments, or overrides it.
	APIDs []Assignment `json:"apids,omitempty"`
	// Epoch is the instant at which on-board time is zero; by default the GPS epoch.
	Epoch ccsds.GPSTime `json:"epoch,omitzero"`
	// Time holds for every APID that has no time of its own, in APIDs or as a built-in instrument.
	Time TimeCode `json:"time,omitzero"`
	// PUSTimeLength is the length of the time field in headers of PUS-C. They are read only if it is set.
	PUSTimeLength int `json:"pus_time_length,omitempty"`

	// PUS, unless it is zero, says that the packets with a PUS header have this layout. A router then gives a *pus.Report for those that nothing else decodes.
	PUS pus.Layout `json:"pus,omitzero"`

	stated link.Keys // by its JSON, though they may be zero
}

// An Assignment says what is known of an APID.
type Assignment struct {
	APID       uint16     `json:"apid"`
	Instrument Instrument `json:"instrument,omitempty"`
	// CRC says that each packet ends in a CRC-16/CCITT.
	CRC  bool     `json:"crc,omitempty"`
	Time TimeCode `json:"time,omitzero"`
	// SegmentHeader and SegmentTrailer count the bytes that each segment of a group repeats, after its
	// primary header and at its end. A joined packet has the first segment's header and the last one's trailer.
	SegmentHeader  int `json:"segment_header,omitempty"`
	SegmentTrailer int `json:"segment_trailer,omitempty"`
	// WholeSegments says that each segment is laid out as a packet is, and so can be decoded by itself.
	WholeSegments bool `json:"whole_segments,omitempty"`
	// CFDPOffset says that each packet holds a CFDP PDU, so many bytes from its start.
	CFDPOffset int `json:"cfdp_offset,omitempty"`
}

// UnmarshalJSON also takes an APID written as a string, such as "0x41c".
func (a *Assignment) UnmarshalJSON(data []byte) error {
	type plain Assignment // without this method
	var fields struct {
		APID json.RawMessage `json:"apid"`
		plain
	}
	if err := text.DecodeJSON(data, &fields); err != nil {
		return err
	}
	apid, ok := text.Whole(strings.Trim(string(fields.APID), `"`))
	if !ok || apid < 0 || apid > ccsds.IdleAPID {
		return fmt.Errorf("apid %s is not a number from 0 to 0x7ff", cmp.Or(string(fields.APID), "(missing)"))
	}
	*a = Assignment(fields.plain)
	a.APID, a.Instrument = uint16(apid), Instrument(strings.ToLower(strings.TrimSpace(string(a.Instrument))))
	return nil
}

var builtinProfiles = []Profile{
	{Name: "sentinel1", Coding: cadu.Coding{E: 8, Depth: 8, Randomised: true}, Format: frame.Format{HeaderCheck: true, ShortSCID: true}},
	{Name: "snpp", Coding: cadu.Coding{E: 16, Depth: 4, Randomised: true}},
}

// BuiltinProfile returns the profile "sentinel1" or "snpp".
func BuiltinProfile(name string) (*Profile, error) {
	for _, p := range builtinProfiles {
		if strings.EqualFold(p.Name, strings.TrimSpace(name)) {
			p.stated = link.FramingKeys&^link.SoftKeys | link.LayoutKeys
			return &p, nil
		}
	}
	return nil, fmt.Errorf("%w: %q is not built in; sentinel1 and snpp are", ErrProfile, name)
}

func (p *Profile) hasLink() bool { return p != nil && p.Coding != cadu.Coding{} }

func (p *Profile) link() link.Link {
	code := symbols.Code{Rate: symbols.Rate(p.Convolutional), Swap: p.SwapSymbols, Invert: p.InvertSecond, Phase: p.SymbolPhase}
	return link.Link{
		Line:   linecode.Line{Symbols: linecode.Symbols(p.Symbols), Code: code, NRZM: p.NRZM, KISS: p.KISS},
		Coding: p.Coding, Format: p.Format, Prefix: p.Prefix, Suffix: p.Suffix,
		Spacecraft: p.Spacecraft, PacketChannels: p.PacketChannels,
	}
}

// givenKeys returns the link keys that have a value, be it zero.
func (p *Profile) givenKeys() link.Keys {
	l := p.link()
	return p.statedKeys() | l.Differences(&link.Link{})
}

func (p *Profile) statedKeys() link.Keys {
	keys := p.stated
	for _, name := range p.Stated {
		keys |= link.Named(name)
	}
	return keys
}

// Assignment returns what p, which may be nil, says of an APID. Of several entries that is the last.
func (p *Profile) Assignment(apid uint16) Assignment {
	found := Assignment{APID: apid}
	for i := 0; p != nil && i < len(p.APIDs); i++ {
		if p.APIDs[i].APID == apid {
			found = p.APIDs[i]
		}
	}
	return found
}

// hints returns what p, which may be nil, says of the link.
func (p *Profile) hints() detect.Hints {
	h := detect.Hints{Inner: builtinProfiles[0].link()}
	if p == nil {
		return h
	}
	h.Link, h.Stated = p.link(), p.givenKeys()
	h.Fixed = p.PacketChannels | p.NoPacketChannels
	if p.FrameLength == 0 && p.E == 0 && !p.Variable {
		h.Stated &^= link.KeyFrameLength
	}
	if p.Coding.Validate() == nil && h.Stated&link.KeyE != 0 { // a whole coding has no other code
		h.Stated |= link.SoftKeys
	}
	h.NoFECF = !p.CRC && !h.IsOpen(link.KeyCRC)
	h.Format.CRC = p.CRC || p.Turbo != "" && !h.NoFECF && !p.Raw
	for _, name := range p.MayChange {
		h.Stated &^= link.Named(name)
	}
	return h
}

// validateLink checks the keys that are given, with harmless values for those that are open.
func (p *Profile) validateLink() error {
	c, open := p.Coding, ^p.givenKeys()
	if open&link.KeyE != 0 && (c.Depth != 0 || c.Fill != 0 || c.Conventional) && !c.SkipParity {
		c.E, c.FrameLength = 8, 0
	}
	if c.E != 0 && open&link.KeyDepth != 0 && !c.SkipParity {
		c.Depth, c.FrameLength = 8, 0
	}
	if c.E != 0 && c.Depth > 0 && c.FrameLength > 0 && open&link.KeyFill != 0 {
		c.Fill = max(255-2*c.E-c.FrameLength/c.Depth, 0)
	}
	c = withHarmlessLengths(c, open)
	if c.E == 0 && c.FrameLength == 0 {
		c.FrameLength = 2000
	}
	c.Randomised = c.Randomised || open&link.KeyRandomised != 0
	f := p.Format
	f.TM = f.TM || f.SecondaryHeader != 0 && open&link.KeyTM != 0
	f.USLP = f.USLP || f.Variable && open&link.KeyUSLP != 0
	return cmp.Or(c.Validate(), f.Validate(c.FrameLen()))
}

// withHarmlessLengths completes a turbo or LDPC code.
func withHarmlessLengths(c cadu.Coding, open link.Keys) cadu.Coding {
	length := 892
	if c.LDPC != "" && c.LDPC != "7/8" {
		length = 2048
	}
	if c.Code().IsSoft() {
		c.FrameLength = cmp.Or(c.FrameLength, length)
	}
	if c.LDPC != "" && open&link.KeySliced != 0 {
		c.Sliced = 1
	}
	if c.Sliced > 0 {
		c.SliceLength = cmp.Or(c.SliceLength, length)
	}
	return c
}

// Validate says what is wrong with p, if anything.
func (p *Profile) Validate() error {
	var err error
	if p.hasLink() || p.Format != (frame.Format{}) {
		err = p.validateLink()
	}
	_, period := symbols.Rate(p.Convolutional).Period()
	switch unknown := slices.IndexFunc(p.MayChange, func(name string) bool { return link.Named(name) == 0 }); {
	case unknown >= 0:
		err = fmt.Errorf("may_change has %q, which is no key of the link", p.MayChange[unknown])
	case linecode.Symbols(p.Symbols).BitsEach() == 0:
		err = fmt.Errorf("symbols is %q, not bits, int8, uint2 to uint8, int16 or float32", p.Symbols)
	case p.Convolutional != "" && symbols.Rate(p.Convolutional).Pattern() == "":
		err = fmt.Errorf("convolutional is %q, not 1/2, 2/3, 3/4, 5/6 or 7/8", p.Convolutional)
	case p.Code().IsSoft() && (p.Convolutional != "" || p.NRZM || p.KISS || p.Variable):
		err = errors.New("turbo and ldpc do not go with convolutional, nrzm, kiss or variable_length")
	case p.Convolutional == "" && (p.InvertSecond || p.SwapSymbols || p.SymbolPhase != 0):
		err = errors.New("invert_second, swap_symbols and symbol_phase need convolutional")
	case p.SymbolPhase < 0 || p.SymbolPhase >= max(period, 1):
		err = fmt.Errorf("symbol_phase is %d, not 0 to %d", p.SymbolPhase, period-1)
	case min(p.Prefix, p.Suffix) < 0 || max(p.Prefix, p.Suffix) > maxAffix:
		err = fmt.Errorf("prefix and suffix have 0 to %d bytes", maxAffix)
	case p.PacketChannels&p.NoPacketChannels != 0:
		err = errors.New("packet_channels and no_packet_channels have a channel in common")
	}
	for _, name := range p.Stated {
		if link.Named(name) == 0 {
			err = fmt.Errorf("%q is stated, but is no key of the link", name)
		}
	}
	for _, a := range p.APIDs {
		if a.CFDPOffset != 0 && (a.CFDPOffset < ccsds.HeaderLen || a.CFDPOffset > maxAffix) {
			err = fmt.Errorf("cfdp_offset of APID %#x counts from the start of the packet, so it is 6 to %d", a.APID, maxAffix)
		}
		if min(a.SegmentHeader, a.SegmentTrailer) < 0 || max(a.SegmentHeader, a.SegmentTrailer) > maxAffix {
			err = fmt.Errorf("segment_header and segment_trailer of APID %#x have 0 to %d bytes", a.APID, maxAffix)
		}
	}
	if p.Time != (TimeCode{}) {
		_, wrong := p.Time.clock(p.Epoch)
		err = cmp.Or(err, wrong)
	}
	if wrong := p.PUS.Validate(); wrong != nil && p.PUS != (pus.Layout{}) {
		err = fmt.Errorf("pus: %w", wrong)
	}
	if strings.ContainsFunc(p.Name, unicode.IsControl) {
		err = errors.New("name has a control character")
	}
	if p.PUSTimeLength < 0 || p.PUSTimeLength > pus.MaxTimeLength {
		err = fmt.Errorf("pus_time_length is %d, not 1 to %d", p.PUSTimeLength, pus.MaxTimeLength)
	}
	for _, a := range p.APIDs {
		if _, timeErr := a.Time.clock(p.Epoch); timeErr != nil && a.Time != (TimeCode{}) {
			err = fmt.Errorf("APID %#x: %w", a.APID, timeErr)
		}
		if a.APID >= ccsds.IdleAPID || a.Instrument != "" && !a.Instrument.known() {
			err = fmt.Errorf("APID %#x cannot be assigned to %q; the instruments are %s", a.APID, a.Instrument, instrumentNames())
		}
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrProfile, err)
	}
	return nil
}

func (p *Profile) String() string {
	if p.Variable {
		return p.Format.String()
	}
	if p.Name != "" {
		return fmt.Sprintf("%s: %s; %s", p.Name, p.Coding, p.Format)
	}
	return fmt.Sprintf("%s; %s", p.Coding, p.Format)
}

// withLink returns p, which may be nil, with the link that was found. The keys that changed are left open.
func (p *Profile) withLink(l link.Link, changed link.Keys) *Profile {
	var whole Profile
	if p != nil {
		whole = *p
	}
	stripped := l.Input == link.Frames && whole.Code() != cadu.NoCode && whole.FrameLen() == l.Coding.FrameLen()
	switch {
	case !l.Input.HasFrames():
		whole.PacketVersion, whole.Prefix, whole.Suffix = l.Format.PacketVersion, l.Prefix, l.Suffix
	case stripped:
		whole.Format = l.Format
	case l.Input == link.Frames:
		l.Coding.Marker = whole.Marker
		fallthrough
	default:
		whole.Coding, whole.Format = l.Coding, l.Format
	}
	whole.Symbols, whole.NRZM, whole.KISS = string(l.Line.Symbols), l.Line.NRZM, l.Line.KISS
	code := l.Line.Code
	whole.Convolutional, whole.InvertSecond, whole.SwapSymbols, whole.SymbolPhase = string(code.Rate), code.Invert, code.Swap, code.Phase
	whole.Spacecraft, whole.PacketChannels = l.Spacecraft, l.PacketChannels
	if changed != 0 {
		whole.MayChange = slices.Compact(slices.Sorted(slices.Values(append(changed.Names(), whole.MayChange...))))
	}
	for _, known := range builtinProfiles {
		builtin := known.link()
		if !p.hasLink() && l.Input.HasFrames() && builtin.Differences(&l)&(link.FramingKeys|link.LayoutKeys)&^link.KeyFrameLength == 0 {
			whole.Name = cmp.Or(whole.Name, known.Name)
		}
	}
	return &whole
}
