package downlink

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/text"
)

// profileFile is a profile as JSON has it.
type profileFile struct {
	Base string `json:"base"`
	profileFields
}

// profileFields is a Profile without its methods.
type profileFields Profile

// ReadProfile reads and validates a profile in JSON. The key "base" names a built-in profile to start from.
// Unlike json.Unmarshal it refuses an unknown key, which may be a misspelling.
func ReadProfile(r io.Reader) (*Profile, error) {
	data, err := text.ReadFile(r)
	p := new(Profile)
	if err == nil {
		err = p.decode(data, text.DecodeJSON)
	}
	if errors.Is(err, ErrProfile) {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrProfile, err)
	}
	if file, ok := r.(*os.File); ok {
		p.anchor(filepath.Dir(file.Name()))
	}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return p, nil
}

// anchor makes the paths of clock kernels absolute, so that the profile holds wherever it is saved again.
func (p *Profile) anchor(dir string) {
	codes := []*TimeCode{&p.Time}
	for i := range p.APIDs {
		codes = append(codes, &p.APIDs[i].Time)
	}
	for _, c := range codes {
		if path, err := filepath.Abs(filepath.Join(dir, c.SCLK)); err == nil && c.SCLK != "" && !filepath.IsAbs(c.SCLK) {
			c.SCLK = path
		}
	}
}

// UnmarshalJSON gives the keys the meaning that they have for ReadProfile.
func (p *Profile) UnmarshalJSON(data []byte) error {
	return p.decode(data, func(data []byte, file *profileFile) error { return json.Unmarshal(data, file) })
}

func (p *Profile) decode(data []byte, unmarshal func([]byte, *profileFile) error) error {
	file := profileFile{profileFields: profileFields(*p)}
	if err := unmarshal(data, &file); err != nil {
		return err
	}
	if file.Base != "" {
		base, err := BuiltinProfile(file.Base)
		if err != nil {
			return err
		}
		base.Name = ""
		file.profileFields = profileFields(*base)
		_ = unmarshal(data, &file) // again, over the base; it decoded above
	}
	*p = Profile(file.profileFields)
	p.Marker = strings.TrimPrefix(strings.ToLower(strings.ReplaceAll(p.Marker, " ", "")), "0x")
	p.Symbols = strings.ToLower(p.Symbols)
	var keys map[string]json.RawMessage
	_ = json.Unmarshal(data, &keys) // it decoded above
	for key, value := range keys {
		if string(value) != "null" {
			p.stated |= link.Named(strings.ToLower(key))
		}
	}
	return nil
}

// MarshalJSON writes the keys that say something, so that reading them gives the same profile.
// One with a whole coding always has "rs_errors" and "randomised".
func (p Profile) MarshalJSON() ([]byte, error) {
	l := p.link()
	zeros := p.statedKeys() &^ l.Differences(&link.Link{})
	file := struct {
		Name       string `json:"name,omitempty"`
		E          *int   `json:"rs_errors,omitempty"`
		Randomised *bool  `json:"randomised,omitempty"`
		profileFields
	}{Name: p.Name, profileFields: profileFields(p)}
	if p.Coding.Validate() == nil || p.Variable || p.E != 0 {
		file.E, zeros = &p.E, zeros&^link.KeyE
	}
	if p.Coding.Validate() == nil || p.Variable || p.Randomised {
		file.Randomised, zeros = &p.Randomised, zeros&^link.KeyRandomised
	}
	data, err := json.Marshal(file)
	if err != nil {
		return nil, err
	}
	data = data[:len(data)-1]
	for name, zero := range zeros.Zeros() {
		if len(data) > 1 {
			data = append(data, ',')
		}
		data = fmt.Appendf(data, "%q:%s", name, zero)
	}
	return append(data, '}'), nil
}
