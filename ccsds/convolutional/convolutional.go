// Package convolutional encodes and decodes the convolutional code of CCSDS 131.0-B:
// constraint length 7, at rate 1/2 or punctured.
//
// A symbol is a signed byte. A positive one stands for a 1, its size says how sure that is, and
// zero says nothing. Any scale will do. If all symbols have the other sign, all bits come out inverted.
//
// This package needs to be told the conventions. A downlink.Reader finds them by itself, and again after a slip.
package convolutional

import (
	"errors"
	"fmt"
	"slices"

	"github.com/downlink/downlink/internal/input/symbols"
)

// ErrRate is wrapped by the error for a rate that the standard does not have.
var ErrRate = errors.New("invalid code rate")

// A Code is a rate, and the order and the signs of its symbols.
// The standard's code of rate 1/2 is Code{Rate: "1/2", InvertSecond: true}.
type Code struct {
	// Rate is "1/2", "2/3", "3/4", "5/6" or "7/8".
	Rate string
	// InvertSecond inverts every second symbol, which at rate 1/2 is the output of G2.
	InvertSecond bool
	// Swap makes the two symbols of each pair change places, after that.
	Swap bool
}

func (c Code) check() (symbols.Code, error) {
	code := symbols.Code{Rate: symbols.Rate(c.Rate), Swap: c.Swap, Invert: c.InvertSecond}
	if code.Rate.Pattern() == "" {
		return code, fmt.Errorf("%w: %q is not 1/2, 2/3, 3/4, 5/6 or 7/8", ErrRate, c.Rate)
	}
	return code, nil
}

// An Encoder turns a stream of bytes into symbols. It starts in the zero state, and runs on from one call to the next.
type Encoder struct{ encoder symbols.Encoder }

// NewEncoder returns an encoder for c.
func NewEncoder(c Code) (*Encoder, error) {
	code, err := c.check()
	if err != nil {
		return nil, err
	}
	return &Encoder{symbols.Encoder{Code: code}}, nil
}

// Append appends the symbols for the bits of data, the highest bit of each byte first. Each is 64 or -64.
// Symbols come in pairs, so at a punctured rate the last may wait for the next call.
func (e *Encoder) Append(symbols []int8, data []byte) []int8 {
	return e.encoder.Append(symbols, data, 64)
}

// A Decoder finds the likeliest bits for symbols, by the Viterbi algorithm. It is not safe for concurrent use.
type Decoder struct {
	code    symbols.Code
	stretch symbols.Stretch
	soft    []byte
}

// NewDecoder returns a decoder for c.
func NewDecoder(c Code) (*Decoder, error) {
	code, err := c.check()
	if err != nil {
		return nil, err
	}
	return &Decoder{code: code}, nil
}

// Append decodes symbols, which must begin with a whole puncturing pattern, and appends the bits to data.
// The encoder may have been in any state before them. The first and the last few bits are the least reliable.
func (d *Decoder) Append(data []byte, symbols []int8) []byte {
	if d.code.Rate == "" { // it was not made by NewDecoder
		return data
	}
	d.soft = slices.Grow(d.soft[:0], len(symbols))[:len(symbols)]
	for i, symbol := range symbols {
		d.soft[i] = byte(symbol)
	}
	return d.stretch.Append(data, d.code, d.soft)
}
