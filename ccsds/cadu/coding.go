// Package cadu finds channel access data units (CCSDS 131.0-B) in a bit stream,
// derandomises them and corrects their Reed-Solomon codeblocks.
//
//	| marker 1ACFFC1D | frame | parity |
//	                  |<- randomised ->|
package cadu

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const (
	minFrameLen = 9
	maxFrameLen = 1 << 16
	maxEnvelope = 4096
)

// NoMarker is the Marker of codeblocks that have none. A Decoder cannot find those; package downlink can.
const NoMarker = "none"

// ErrCoding is wrapped by the error for a Coding that makes no sense.
var ErrCoding = errors.New("invalid coding")

// A Coding describes how frames are protected and laid out in the bit stream.
type Coding struct {
	// E is the number of errors that each word corrects: 8, 16, or 0 for no code.
	E     int `json:"rs_errors"`
	Depth int `json:"depth,omitempty"`        // of the interleaving, 1 to 8
	Fill  int `json:"virtual_fill,omitempty"` // symbols left out of each word
	// FrameLength is not needed with Reed-Solomon, where it follows from the above.
	FrameLength  int  `json:"frame_length,omitempty"`
	Conventional bool `json:"conventional_basis,omitempty"` // instead of the dual basis
	Randomised   bool `json:"randomised"`
	// SkipParity steps over the parity unchecked, for receivers that overwrite it.
	SkipParity bool `json:"skip_parity,omitempty"`
	// Envelope counts the bytes that a receiver puts between one CADU and the next.
	Envelope int `json:"envelope,omitempty"`
	// Marker, in hex, replaces 1ACFFC1D. It has 4 to 32 bytes, of which the last four
	// are searched for. NoMarker means that the codeblocks lie back to back.
	Marker string `json:"marker,omitempty"`
	// LongRandomiser means that Randomised is by the sequence of 131071 bits, not that of 255.
	LongRandomiser bool `json:"long_randomiser,omitempty"`

	// Turbo or LDPC is the rate of such a code, as packages turbo and ldpc have it. A Decoder cannot read those; package downlink can.
	Turbo string `json:"turbo,omitempty"`
	LDPC  string `json:"ldpc,omitempty"`
	// Sliced, from 1 to 8, means that a stream of markers and frames is cut into slices of SliceLength bytes,
	// and that so many LDPC codewords of those follow each code sync marker. Marker is then that of the frames.
	Sliced      int `json:"sliced,omitempty"`
	SliceLength int `json:"slice_length,omitempty"`
}

// FrameLen is the length of the frame in a CADU.
func (c Coding) FrameLen() int {
	if c.E == 0 {
		return c.FrameLength
	}
	return (255 - 2*c.E - c.Fill) * c.Depth
}

// Len is the length of a CADU, from its marker to the end of its parity.
// With a turbo or LDPC code it is that of the symbols as packed bits, rounded down.
func (c Coding) Len() int {
	if c.Code().IsSoft() {
		return c.Period() / 8
	}
	return c.markerLen() + c.FrameLen() + 2*c.E*c.Depth
}

func (c Coding) markerLen() int {
	switch c.Marker {
	case "":
		return marker.Len
	case NoMarker:
		return 0
	}
	return len(c.Marker) / 2
}

// MarkerBytes returns the marker; nil if there is none, or if it is not hex.
func (c Coding) MarkerBytes() []byte {
	if c.Marker == "" {
		return binary.BigEndian.AppendUint32(nil, marker.Word)
	}
	if sync, err := hex.DecodeString(c.Marker); err == nil {
		return sync
	}
	return nil
}

// Mask returns the first n bytes of the coding's randomiser: zeros if it has none.
func (c Coding) Mask(n int) []byte {
	mask := make([]byte, n)
	if c.Randomised && c.LongRandomiser {
		// x^17 + x^14 + 1, from the state that gives 1C 71 B9.
		for i, state := 0, uint32(0x1c71b9>>7); i < min(n, 17); i++ {
			mask[i] = byte(state >> 9)
			for range 8 {
				state = state<<1 | (state>>16^state>>2)&1
			}
		}
		// Whole bytes obey the polynomial too: its eighth power has the same terms.
		for i := 17; i < n; i++ {
			mask[i] = mask[i-17] ^ mask[i-3]
		}
	} else if c.Randomised {
		Randomise(mask)
	}
	return mask
}

// Validate says what is wrong with c, if anything.
func (c Coding) Validate() error {
	var problem string
	switch soft := c.softProblem(); {
	case soft != "":
		problem = soft
	case c.E != 0 && c.E != 8 && c.E != 16:
		problem = fmt.Sprintf("rs_errors is %d, not 0, 8 or 16", c.E)
	case c.E == 0 && (c.Depth != 0 || c.Fill != 0 || c.SkipParity || c.Conventional):
		problem = "depth, virtual_fill, conventional_basis and skip_parity need rs_errors"
	case c.E != 0 && (c.Depth < 1 || c.Depth > rs.MaxDepth):
		problem = fmt.Sprintf("depth is %d, not 1 to 8", c.Depth)
	case c.Fill < 0 || c.Fill > 254-2*c.E:
		problem = fmt.Sprintf("virtual_fill is %d, not 0 to %d", c.Fill, 254-2*c.E)
	case c.FrameLength != 0 && c.FrameLength != c.FrameLen():
		problem = fmt.Sprintf("frame_length is %d, but the code carries %d", c.FrameLength, c.FrameLen())
	case c.FrameLen() < minFrameLen || c.FrameLen() > maxFrameLen:
		problem = fmt.Sprintf("frame_length is %d, not %d to %d", c.FrameLen(), minFrameLen, maxFrameLen)
	case c.Envelope < 0 || c.Envelope > maxEnvelope:
		problem = fmt.Sprintf("envelope is %d, not 0 to %d", c.Envelope, maxEnvelope)
	case c.Marker != "" && c.Marker != NoMarker && (len(c.MarkerBytes()) < marker.Len || len(c.Marker) > 64):
		problem = fmt.Sprintf("marker is %q, not 4 to 32 bytes in hex, or none", c.Marker)
	case c.LongRandomiser && !c.Randomised:
		problem = "long_randomiser needs randomised"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", ErrCoding, problem)
}

func (c Coding) String() string {
	s := fmt.Sprintf("%d-byte CADUs", c.Len())
	switch c.Code() {
	case Turbo, LDPC:
		s = c.describeSoft()
	case NoCode:
		s += ", no parity"
	case ReedSolomon:
		s += fmt.Sprintf(", RS(%d,%d) depth %d", 255-c.Fill, 255-2*c.E-c.Fill, c.Depth)
	}
	if c.Conventional {
		s += ", conventional basis"
	}
	if c.SkipParity {
		s += ", parity unchecked"
	}
	if !c.Randomised {
		s += ", not randomised"
	}
	if c.LongRandomiser {
		s += ", long randomiser"
	}
	if c.Marker != "" {
		s += ", marker " + c.Marker
	}
	if c.Envelope > 0 {
		s += fmt.Sprintf(", with %d B between them", c.Envelope)
	}
	return s
}

// Randomise XORs data with the pseudo-random sequence. Doing so twice undoes it.
func Randomise(data []byte) {
	for ; len(data) > 0; data = data[min(len(data), len(sequence)):] {
		chunk := data[:min(len(data), len(sequence))]
		rs.Extract(chunk, chunk, 0, sequence[:])
	}
}

// sequence is eight periods of x^8 + x^7 + x^5 + x^3 + 1, started from all ones.
var sequence = func() (seq [8 * 255]byte) {
	state := byte(0xff)
	for i := range seq {
		seq[i] = state
		for range 8 {
			state = state<<1 | (state>>7^state>>4^state>>2^state)&1
		}
	}
	return seq
}()

// An Encoder wraps frames in CADUs.
type Encoder struct {
	coding Coding
	code   *rs.Code
	fixed  *fixedBytes // behind a pointer, so that encoders can be compared
}

type fixedBytes struct{ sync, mask []byte }

// NewEncoder returns an encoder for c.
func NewEncoder(c Coding) (*Encoder, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if c.Code().IsSoft() {
		return nil, errSoft
	}
	e := &Encoder{coding: c, fixed: &fixedBytes{c.MarkerBytes(), c.Mask(c.Len())}}
	if c.E != 0 {
		e.code = rs.New(c.E, c.Depth, c.Fill, c.Conventional)
	}
	return e, nil
}

// Append appends the CADU that carries frame, and a zeroed envelope if the coding has one.
func (e *Encoder) Append(b, frame []byte) ([]byte, error) {
	c := e.coding
	if len(frame) != c.FrameLen() || e.fixed == nil {
		return b, fmt.Errorf("%w: it carries %d bytes, not %d", ErrCoding, c.FrameLen(), len(frame))
	}
	start, size := len(b), c.Len()+c.Envelope
	b = slices.Grow(b, size)[:start+size]
	clear(b[start+c.Len():])
	block := b[start+copy(b[start:], e.fixed.sync) : start+c.Len()]
	copy(block, frame)
	if e.code != nil {
		e.code.Encode(block)
	}
	rs.Extract(block, block, 0, e.fixed.mask)
	return b, nil
}
