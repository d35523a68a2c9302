// Package turbo encodes and decodes the turbo codes of CCSDS 131.0-B.
//
// A symbol is a signed byte. A positive one stands for a 1, its size says how sure that is, and zero says nothing. Any scale will do.
// A codeword here has no marker and is not randomised. A downlink.Reader finds markers and undoes the randomiser by itself.
package turbo

import (
	"errors"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
	"github.com/downlink/downlink/internal/kernel/soft"
)

var (
	// ErrCode is wrapped by the error for a code that the standard does not have.
	ErrCode = errors.New("invalid turbo code")
	// ErrUncorrectable means that no frame was found whose FECF holds and which fits the symbols.
	ErrUncorrectable = errors.New("too many errors to correct")
)

// A Code is one of those that Codes lists.
type Code struct {
	// Rate is "1/2", "1/3", "1/4" or "1/6".
	Rate string
	// FrameLength is in bytes: 223, 446, 892 or 1115.
	FrameLength int
}

// Codes returns all sixteen.
func Codes() (all []Code) {
	for _, rate := range []string{"1/2", "1/3", "1/4", "1/6"} {
		all = append(all, Code{rate, 223}, Code{rate, 446}, Code{rate, 892}, Code{rate, 1115})
	}
	return all
}

// Validate says what is wrong with c, if anything.
func (c Code) Validate() error {
	if !slices.Contains(Codes(), c) {
		return fmt.Errorf("%w: rate %q with %d bytes; the rates are 1/2, 1/3, 1/4 and 1/6, and the lengths 223, 446, 892 and 1115", ErrCode, c.Rate, c.FrameLength)
	}
	return nil
}

// symbolsPerBit is 0 for a rate that there is not.
func (c Code) symbolsPerBit() int {
	return max(slices.Index([]string{2: "1/2", 3: "1/3", 4: "1/4", 6: "1/6"}, c.Rate), 0)
}

// Len is the number of symbols in a codeword.
func (c Code) Len() int { return c.symbolsPerBit() * (8*c.FrameLength + soft.Tail) }

// Marker returns the sync marker that is sent before a codeword.
func (c Code) Marker() []byte {
	marker := []byte{0x03, 0x47, 0x76, 0xc7, 0x27, 0x28, 0x95, 0xb0}
	if c.symbolsPerBit()%3 == 0 {
		marker = []byte{0x25, 0xd5, 0xc0, 0xce, 0x89, 0x90, 0xf6, 0xc9, 0x46, 0x1b, 0xf7, 0x9c}
	}
	for i := 0; len(marker) < 4*c.symbolsPerBit(); i++ {
		marker = append(marker, ^marker[i])
	}
	return marker
}

func (c Code) describe() *soft.Turbo {
	a := func(generator uint8) soft.Output { return soft.Output{Encoder: 0, Generator: generator} }
	b := func(generator uint8) soft.Output { return soft.Output{Encoder: 1, Generator: generator} }
	sent := [...][]soft.Output{
		2: {a(0), a(1)},
		3: {a(0), a(1), b(1)},
		4: {a(0), a(2), a(3), b(1)},
		6: {a(0), a(1), a(2), a(3), b(1), b(3)},
	}[c.symbolsPerBit()]
	both := [2][]soft.Output{sent, sent}
	if len(sent) == 2 {
		both[1] = []soft.Output{a(0), b(1)}
	}
	permutation := make([]int, 8*c.FrameLength)
	primes := [4]int{31, 37, 43, 47}
	for s := range permutation {
		odd := s % 2
		quarter := (19*(s/(2*c.FrameLength)) + 1) % 4
		column := (primes[quarter]*(s/2%c.FrameLength) + 21*odd) % c.FrameLength
		permutation[s] = 8*column + 2*quarter + 1 - odd
	}
	return soft.NewTurbo(permutation, both)
}

// An Encoder turns frames into codewords.
type Encoder struct {
	code  Code
	turbo *soft.Turbo
}

// NewEncoder returns an encoder for c.
func NewEncoder(c Code) (*Encoder, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	return &Encoder{c, c.describe()}, nil
}

// Append appends the symbols of the codeword that carries frame, which includes its FECF. Each is 64 or -64.
func (e *Encoder) Append(symbols []int8, frame []byte) ([]int8, error) {
	if e.turbo == nil || len(frame) != e.code.FrameLength {
		return symbols, fmt.Errorf("%w: the code carries %d bytes, not %d", ccsds.ErrLength, e.code.FrameLength, len(frame))
	}
	bits := make([]int8, 8*len(frame))
	for i := range bits {
		bits[i] = int8(frame[i/8] << (i % 8))
	}
	codeword := make([]int8, e.code.Len(), e.code.Len()+8)
	e.turbo.Encode(codeword, bits)
	for _, bit := range codeword {
		symbols = append(symbols, bit&-128-64)
	}
	return symbols, nil
}

// A Decoder finds the frames of codewords, by max-log-MAP. It is not safe for concurrent use.
type Decoder struct {
	// NoFECF is for a link whose frames do not end in the CRC that the standard asks for. The two component
	// decoders must then agree, which now and then they do on a frame with a few wrong bits.
	NoFECF bool

	code    Code
	decoder *soft.TurboDecoder
}

// NewDecoder returns a decoder for c.
func NewDecoder(c Code) (*Decoder, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	return &Decoder{code: c, decoder: soft.NewTurboDecoder(c.describe())}, nil
}

func hasGoodFECF(frame []byte) bool { return crc16.Sum(frame) == 0 }

// Decode fills frame from the symbols of one codeword, and counts those whose sign was wrong. It does not allocate.
// After an error the frame's contents mean nothing.
func (d *Decoder) Decode(frame []byte, symbols []int8) (corrected int, err error) {
	if d.decoder == nil || len(frame) != d.code.FrameLength || len(symbols) != d.code.Len() {
		return 0, fmt.Errorf("%w: the code has %d symbols for %d bytes, not %d for %d", ccsds.ErrLength, d.code.Len(), d.code.FrameLength, len(symbols), len(frame))
	}
	check := hasGoodFECF
	if d.NoFECF {
		check = nil
	}
	corrected, ok := d.decoder.Decode(frame, symbols, check)
	if !ok {
		return 0, ErrUncorrectable
	}
	return corrected, nil
}
