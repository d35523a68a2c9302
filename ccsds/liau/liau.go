// Package liau reads and writes the superframes of Sentinel-1's Laser
// Communication Interface Adaptation Unit (X-band ICD, section 2.4).
//
// A superframe is coded like a CADU. It carries a slice of one of two byte
// streams, in which the downlink's own CADUs lie at any offset.
package liau

import (
	"errors"
	"fmt"

	"github.com/downlink/downlink/ccsds/cadu"
)

// Sizes of a superframe without its marker and parity, and of its data field.
const (
	Len     = 1912
	DataLen = Len - 2
)

// ErrSuperframe is wrapped by the error for a superframe of the wrong shape.
var ErrSuperframe = errors.New("invalid superframe")

// Coding returns the coding of superframes on the link.
func Coding() cadu.Coding { return cadu.Coding{E: 8, Depth: 8, Randomised: true} }

// A Source says whose data a superframe carries. Values from 4 on are spare.
type Source uint8

// The sources.
const (
	Idle0 Source = iota
	Idle1
	Channel1
	Channel2
)

func (s Source) String() string {
	if s > Channel2 {
		return fmt.Sprintf("spare %d", uint8(s))
	}
	return [...]string{"idle 0", "idle 1", "channel 1", "channel 2"}[s]
}

// A Superframe is the content of one codeblock.
//
//	| source 3 | redundant 1 | count 4 | SCID 8 | data 1910 bytes |
type Superframe struct {
	Source    Source
	Redundant bool  // the redundant unit sent it
	Count     uint8 // modulo 16; each channel has its own, and idles share one
	SCID      uint8
	Data      []byte
}

// DecodeFromBytes reads a superframe without copying it.
func (s *Superframe) DecodeFromBytes(data []byte) error {
	if len(data) != Len {
		return fmt.Errorf("%w: %d bytes, not %d", ErrSuperframe, len(data), Len)
	}
	*s = Superframe{Source: Source(data[0] >> 5), Redundant: data[0]&0x10 != 0, Count: data[0] & 15, SCID: data[1], Data: data[2:]}
	return nil
}

// AppendBinary appends the superframe, with its data padded with zeros.
func (s *Superframe) AppendBinary(b []byte) ([]byte, error) {
	if s.Source > 7 || len(s.Data) > DataLen {
		return b, fmt.Errorf("%w: source %d with %d bytes", ErrSuperframe, uint8(s.Source), len(s.Data))
	}
	first := byte(s.Source)<<5 | s.Count&15
	if s.Redundant {
		first |= 0x10
	}
	b = append(append(b, first, s.SCID), s.Data...)
	return append(b, make([]byte, DataLen-len(s.Data))...), nil
}

// A Counter follows the counts of the two channels.
type Counter struct {
	next    [2]uint8
	started [2]bool
}

// Missing returns how many superframes of its channel were lost before s,
// modulo 16: only the CADUs inside can show the loss of 16 in a row.
func (c *Counter) Missing(s *Superframe) (missing int) {
	if s.Source != Channel1 && s.Source != Channel2 {
		return 0
	}
	i := s.Source - Channel1
	if c.started[i] {
		missing = int((s.Count - c.next[i]) & 15)
	}
	c.next[i], c.started[i] = s.Count+1, true
	return missing
}
