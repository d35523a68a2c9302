// Package ldpc encodes and decodes the LDPC codes of CCSDS 131.0-B: C2, and the nine of the AR4JA family.
//
// A symbol is a signed byte. A positive one stands for a 1, its size says how sure that is, and zero says nothing. Any scale will do.
// A codeword here has no marker and is not randomised. A downlink.Reader finds markers and undoes the randomiser by itself.
package ldpc

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/soft"
)

var (
	// ErrCode is wrapped by the error for a code that the standard does not have.
	ErrCode = errors.New("invalid LDPC code")
	// ErrUncorrectable means that no codeword was found that fits the symbols.
	ErrUncorrectable = errors.New("too many errors to correct")
)

// A Code is one of those that Codes lists.
type Code struct {
	// Rate is "7/8" for C2, or "1/2", "2/3" or "4/5".
	Rate string
	// FrameLength is in bytes: 892 for C2, and otherwise 128, 512 or 2048.
	FrameLength int
}

const (
	c2Rate, c2FrameLength = "7/8", 892
	c2Len, c2Size         = 8160, 511
	c2Zeros, c2Fill       = 18, 2
)

// Codes returns all ten.
func Codes() []Code {
	all := []Code{{c2Rate, c2FrameLength}}
	for _, rate := range []string{"1/2", "2/3", "4/5"} {
		all = append(all, Code{rate, 128}, Code{rate, 512}, Code{rate, 2048})
	}
	return all
}

// Validate says what is wrong with c, if anything.
func (c Code) Validate() error {
	if !slices.Contains(Codes(), c) {
		return fmt.Errorf("%w: rate %q with %d bytes; 7/8 has 892, and 1/2, 2/3 and 4/5 have 128, 512 or 2048", ErrCode, c.Rate, c.FrameLength)
	}
	return nil
}

// frameBlocks is the number of an AR4JA code's block columns that hold the frame.
func (c Code) frameBlocks() int {
	switch c.Rate {
	case "2/3":
		return 4
	case "4/5":
		return 8
	}
	return 2
}

// Len is the number of symbols in a codeword.
func (c Code) Len() int {
	if c.Rate == c2Rate {
		return c2Len
	}
	return 8 * c.FrameLength / c.frameBlocks() * (c.frameBlocks() + 2)
}

// Marker returns the sync marker that is sent before a codeword.
func (c Code) Marker() []byte {
	if c.Rate == c2Rate {
		return []byte{0x1a, 0xcf, 0xfc, 0x1d}
	}
	return []byte{0x03, 0x47, 0x76, 0xc7, 0x27, 0x28, 0x95, 0xb0}
}

func (c Code) matrix() *soft.Matrix {
	if c.Rate == c2Rate {
		return c2Matrix()
	}
	blocks := c.frameBlocks()
	size := 8 * c.FrameLength / blocks
	quarter, sizeIndex := size/4, bits.Len(uint(size/128))-1
	m := &soft.Matrix{Size: quarter, Columns: 4 * (blocks + 3), Sent: c.Len(), FrameBits: 8 * c.FrameLength}
	m.Tuning = soft.Tuning{Mean: 6 * math.Log2(float64(3*blocks)), Ceiling: 48, Iterations: 200} // a higher rate works at less noise
	for _, row := range ar4ja {
		for j := range 4 {
			var layer []soft.Circulant
			for block, permutations := range row[len(row)-blocks-3:] {
				for _, p := range permutations {
					circulant := soft.Circulant{Column: 4*block + j}
					if p != identity {
						circulant = soft.Circulant{Column: 4*block + (theta[p-1]+j)%4, Shift: phi[p-1][j][sizeIndex] % quarter}
					}
					layer = append(layer, circulant)
				}
			}
			m.Layers = append(m.Layers, layer)
		}
	}
	return m
}

func c2Matrix() *soft.Matrix {
	m := &soft.Matrix{Size: c2Size, Columns: 16, Zeros: c2Zeros, Sent: c2Len - c2Fill, FrameBits: 8 * c2FrameLength}
	m.Tuning = soft.Tuning{Mean: 36, Ceiling: 31, Slope: 0.22, Iterations: 100}
	for _, row := range c2Shifts {
		var layer []soft.Circulant
		for column, shifts := range row {
			layer = append(layer, soft.Circulant{Column: column, Shift: shifts[0]}, soft.Circulant{Column: column, Shift: shifts[1]})
		}
		m.Layers = append(m.Layers, layer)
	}
	return m
}

// A Decoder finds the frames of codewords, by layered offset min-sum. It is not safe for concurrent use.
type Decoder struct {
	code   Code
	minSum *soft.MinSum
}

// NewDecoder returns a decoder for c.
func NewDecoder(c Code) (*Decoder, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	return &Decoder{c, soft.NewMinSum(c.matrix())}, nil
}

// Decode fills frame from the symbols of one codeword, and counts those whose sign was wrong. It does not allocate.
// After an error the frame's contents mean nothing.
func (d *Decoder) Decode(frame []byte, symbols []int8) (corrected int, err error) {
	if d.minSum == nil || len(frame) != d.code.FrameLength || len(symbols) != d.code.Len() {
		return 0, fmt.Errorf("%w: the code has %d symbols for %d bytes, not %d for %d", ccsds.ErrLength, d.code.Len(), d.code.FrameLength, len(symbols), len(frame))
	}
	corrected, ok := d.minSum.Decode(frame, symbols)
	if !ok {
		return 0, ErrUncorrectable
	}
	return corrected, nil
}
