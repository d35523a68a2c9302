package downlink

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/input/text"
	"github.com/downlink/downlink/pus"
)

// ErrProfile is wrapped by the error for a profile that cannot be used.
var ErrProfile = errors.New("invalid profile")

// A Profile describes a mission: its link, its APIDs and its clock. What it says of
// the link is obeyed; what it leaves zero, or its file leaves out, is worked out from the recording.
type Profile struct {
	Name string `json:"name,omitempty"`
	cadu.Coding
	frame.Format
	// APIDs adds to the built-in assignment of APIDs to instruments, or overrides it.
	APIDs []Assignment `json:"apids,omitempty"`
	// Epoch is the instant at which on-board time is zero; by default the GPS epoch.
	Epoch ccsds.GPSTime `json:"epoch,omitzero"`
	// PUSTimeLength is the length of the time field in headers of PUS-C. They are read only if it is set.
	PUSTimeLength int `json:"pus_time_length,omitempty"`

	stated detect.Keys // by its file, though they may be zero
}

// An Assignment says what is known of an APID.
type Assignment struct {
	APID       uint16     `json:"apid"`
	Instrument Instrument `json:"instrument,omitempty"`
	// CRC says that each packet ends in a CRC-16/CCITT.
	CRC  bool     `json:"crc,omitempty"`
	Time TimeCode `json:"time,omitzero"`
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
	{Name: "sentinel1", Coding: cadu.Coding{E: 8, Depth: 8, Randomised: true}, Format: frame.Format{HeaderCheck: true}},
	{Name: "snpp", Coding: cadu.Coding{E: 16, Depth: 4, Randomised: true}},
}

// BuiltinProfile returns the profile "sentinel1" or "snpp".
func BuiltinProfile(name string) (*Profile, error) {
	for _, p := range builtinProfiles {
		if strings.EqualFold(p.Name, strings.TrimSpace(name)) {
			p.stated = detect.AllKeys
			return &p, nil
		}
	}
	return nil, fmt.Errorf("%w: %q is not built in; sentinel1 and snpp are", ErrProfile, name)
}

// ReadProfile reads a profile in JSON. The key "base" names a built-in profile to start from.
func ReadProfile(r io.Reader) (*Profile, error) {
	data, err := text.ReadFile(r)
	var file struct {
		Base string `json:"base"`
		Profile
	}
	if err == nil {
		err = text.DecodeJSON(data, &file)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrProfile, err)
	}
	if file.Base != "" {
		base, err := BuiltinProfile(file.Base)
		if err != nil {
			return nil, err
		}
		file.Profile, file.Name = *base, ""
		_ = text.DecodeJSON(data, &file) // again, over the base; it decoded above
	}
	file.Marker = strings.TrimPrefix(strings.ToLower(strings.ReplaceAll(file.Marker, " ", "")), "0x")
	var keys map[string]json.RawMessage
	_ = json.Unmarshal(data, &keys) // it decoded above
	for key, value := range keys {
		if i := slices.Index(detect.KeyNames, strings.ToLower(key)); i >= 0 && string(value) != "null" {
			file.stated |= 1 << i
		}
	}
	if err := file.Validate(); err != nil {
		return nil, err
	}
	return &file.Profile, nil
}

func (p *Profile) hasLink() bool { return p != nil && p.Coding != cadu.Coding{} }

func (p *Profile) link() detect.Link { return detect.Link{Coding: p.Coding, Format: p.Format} }

// statedKeys returns the link keys that hold. A profile made in Go cannot leave
// a zero unsaid, so with the kind of input named it is taken as it is.
func (p *Profile) statedKeys(input Input) detect.Keys {
	if p.stated == 0 && input != InputAuto && p.Coding.Validate() == nil {
		return detect.AllKeys
	}
	keys := p.stated | p.link().Differences(detect.Link{})
	if p.FrameLength == 0 && keys != detect.AllKeys {
		keys &^= detect.KeyFrameLength
	}
	return keys
}

// validateLink checks the keys that are given, with harmless values for those that are open.
func (p *Profile) validateLink() error {
	c, open := p.Coding, ^(p.stated | p.link().Differences(detect.Link{}))
	if open&detect.KeyE != 0 && (c.Depth != 0 || c.Fill != 0 || c.Conventional) && !c.SkipParity {
		c.E, c.FrameLength = 8, 0
	}
	if c.E != 0 && open&detect.KeyDepth != 0 && !c.SkipParity {
		c.Depth, c.FrameLength = 8, 0
	}
	if c.E != 0 && c.Depth > 0 && c.FrameLength > 0 && open&detect.KeyFill != 0 {
		c.Fill = max(255-2*c.E-c.FrameLength/c.Depth, 0)
	}
	if c.E == 0 && c.FrameLength == 0 {
		c.FrameLength = 2000
	}
	c.Randomised = c.Randomised || open&detect.KeyRandomised != 0
	f := p.Format
	f.TM = f.TM || f.SecondaryHeader != 0 && open&detect.KeyTM != 0
	f.USLP = f.USLP || f.Variable && open&detect.KeyUSLP != 0
	return cmp.Or(c.Validate(), f.Validate(c.FrameLen()))
}

// Validate says what is wrong with p, if anything.
func (p *Profile) Validate() error {
	var err error
	if p.hasLink() || p.Format != (frame.Format{}) {
		err = p.validateLink()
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

// completed returns p, which may be nil, with the link that was found; or nil if the input has no frames.
func (p *Profile) completed(found detect.Description) *Profile {
	if found.Input != detect.InputCADU && found.Input != detect.InputLIAU && found.Input != detect.InputFrames {
		return nil
	}
	var whole Profile
	if p != nil {
		whole = *p
	}
	whole.Coding, whole.Format = found.Coding, found.Format
	for _, known := range builtinProfiles {
		if !p.hasLink() && known.Coding == whole.Coding && known.Format == whole.Format {
			whole.Name = cmp.Or(whole.Name, known.Name)
		}
	}
	return &whole
}
