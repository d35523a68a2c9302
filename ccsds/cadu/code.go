package cadu

import (
	"fmt"

	"github.com/downlink/downlink/ccsds/ldpc"
	"github.com/downlink/downlink/ccsds/turbo"
	"github.com/downlink/downlink/internal/kernel/soft"
)

var errSoft = fmt.Errorf("%w: a turbo or LDPC code needs package turbo, ldpc or downlink", ErrCoding)

// A Code is a kind of code that protects a block.
type Code uint8

// The kinds.
const (
	NoCode Code = iota
	ReedSolomon
	Turbo
	LDPC
)

// IsSoft reports whether the blocks are found and decoded in soft symbols.
func (c Code) IsSoft() bool { return c == Turbo || c == LDPC }

// Code returns the kind of code that the blocks have.
func (c Coding) Code() Code {
	switch {
	case c.E != 0:
		return ReedSolomon
	case c.Turbo != "":
		return Turbo
	case c.LDPC != "":
		return LDPC
	}
	return NoCode
}

// TurboCode is the code, if that is its kind.
func (c Coding) TurboCode() turbo.Code { return turbo.Code{Rate: c.Turbo, FrameLength: c.FrameLength} }

// LDPCCode is the code, if that is its kind.
func (c Coding) LDPCCode() ldpc.Code {
	if c.Sliced > 0 {
		return ldpc.Code{Rate: c.LDPC, FrameLength: c.SliceLength}
	}
	return ldpc.Code{Rate: c.LDPC, FrameLength: c.FrameLength}
}

// CodeMarker returns the marker that is sent before each codeblock. It differs from MarkerBytes with a turbo or LDPC code.
func (c Coding) CodeMarker() []byte {
	switch c.Code() {
	case Turbo:
		return c.TurboCode().Marker()
	case LDPC:
		return c.LDPCCode().Marker()
	}
	return c.MarkerBytes()
}

// Period is the number of symbols in a marker and its codeblock.
func (c Coding) Period() int {
	switch c.Code() {
	case Turbo:
		return c.TurboCode().Len() + 8*len(c.CodeMarker())
	case LDPC:
		return max(c.Sliced, 1)*c.LDPCCode().Len() + 8*len(c.CodeMarker())
	}
	return 8 * c.Len()
}

// softProblem says what is wrong with the keys of turbo and LDPC codes, if anything.
func (c Coding) softProblem() string {
	var err error
	switch {
	case c.E != 0 && c.Turbo+c.LDPC != "", c.Turbo != "" && c.LDPC != "":
		return "a link has only one of rs_errors, turbo and ldpc"
	case c.LDPC == "" && c.Sliced != 0, c.Sliced == 0 && c.SliceLength != 0:
		return "slice_length needs sliced, which needs ldpc"
	case !c.Code().IsSoft():
		return ""
	case c.Sliced < 0 || c.Sliced > soft.MaxSliced:
		return fmt.Sprintf("sliced is %d, not 0 to %d", c.Sliced, soft.MaxSliced)
	case c.Envelope != 0, c.Marker != "" && c.Sliced == 0, c.Marker == NoMarker:
		return "a turbo or LDPC code has its own marker, and no envelope"
	case c.Code() == Turbo:
		err = c.TurboCode().Validate()
	default:
		err = c.LDPCCode().Validate()
	}
	if err != nil {
		return err.Error()
	}
	return ""
}

func (c Coding) describeSoft() string {
	s := fmt.Sprintf("%d-byte frames, turbo code %s", c.FrameLength, c.Turbo)
	if c.Code() == LDPC {
		s = fmt.Sprintf("%d-byte frames, LDPC code %s", c.FrameLength, c.LDPC)
	}
	if c.Sliced > 0 {
		s += fmt.Sprintf(" over slices of %d B, %d to a marker", c.SliceLength, c.Sliced)
	}
	return s
}
