package downlink

import (
	"bytes"
	"context"
	"encoding/json"
	"io"

	"github.com/downlink/downlink/internal/chain"
)

// A Refusal is the error for an input that no reading fits well enough. It wraps ErrUnrecognised or ErrAmbiguous.
type Refusal struct {
	// Suggestions are ways to read the input all the same. Each has been tried on a sample of it.
	Suggestions []Suggestion
	// Evidence lists, for people, the readings that came closest.
	Evidence string

	cause *chain.Refusal
}

// A Suggestion is a value for Options.Input and Options.Profile, and what a sample of the input then gave.
type Suggestion struct {
	Input   Input
	Profile *Profile
	Packets int64
	Frames  int64 // good ones
}

// Error gives the diagnosis.
func (r *Refusal) Error() string {
	if r.cause == nil {
		return ErrUnrecognised.Error()
	}
	return r.cause.Error()
}

// Unwrap returns ErrUnrecognised or ErrAmbiguous.
func (r *Refusal) Unwrap() error {
	if r.cause == nil {
		return ErrUnrecognised
	}
	return r.cause.Kind
}

// refuse tries the links that detection suggests, and keeps those that work.
func refuse(cause *chain.Refusal, given *Profile) *Refusal {
	refusal := &Refusal{Evidence: cause.Evidence, cause: cause}
	for _, l := range cause.Suggestions {
		for _, input := range []Input{InputAuto, Input(l.Input)} {
			if s, ok := try(cause.Sample, input, given.withLink(l, 0), Input(l.Input)); ok {
				refusal.Suggestions = append(refusal.Suggestions, s)
				break
			}
		}
	}
	return refusal
}

// try reads a sample with a profile as it would come back from its JSON. It must be read as the wanted kind of input.
func try(sample []byte, input Input, p *Profile, wanted Input) (s Suggestion, ok bool) {
	written, err := json.Marshal(p)
	if err == nil {
		p, err = ReadProfile(bytes.NewReader(written))
	}
	if err != nil {
		return s, false
	}
	r, err := open(context.Background(), bytes.NewReader(sample), Options{Input: input, Profile: p})
	if err != nil || r.Input() != wanted {
		return s, false
	}
	_, err = r.WriteTo(io.Discard)
	stats := r.Stats()
	s = Suggestion{Input: input, Profile: p, Packets: stats.Packets.Total, Frames: stats.Frames.Total - stats.Frames.Uncorrectable}
	return s, err == nil && s.Packets+s.Frames > 0
}
