// Package zone measures what lies in the packet zone of a transfer frame.
package zone

import (
	"bytes"
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/encapsulation"
)

// A Version is a value of the packet version number that marks a space packet, beside the standard's 0.
type Version uint8

// Starts reports whether first is the first byte of a space packet.
func (v Version) Starts(first byte) bool { return first>>5 == 0 || first>>5 == byte(v) }

// Len returns the length of the space or encapsulation packet that data starts with: 0 if there
// is too little to tell, and -1 if it is no packet. Zeros, which pad a zone, are none.
func (v Version) Len(data []byte) int {
	switch {
	case !v.Starts(data[0]):
		return encapsulation.Len(data)
	case len(data) < ccsds.HeaderLen:
		return 0
	case binary.BigEndian.Uint32(data) == 0 && data[4]|data[5] == 0:
		return -1
	}
	return ccsds.Len(data)
}

// IsFill reports whether data is zeros, or several copies of one other byte.
func IsFill(data []byte) bool {
	const minFill = 4
	if len(data) == 0 {
		return true
	}
	return (data[0] == 0 || len(data) >= minFill) && bytes.Equal(data[1:], data[:len(data)-1])
}

// IsCLCW reports whether four bytes could be a CLCW, with COP-1 in effect and its spare bits clear.
func IsCLCW(field []byte) bool { return field[0]&0xe3 == 1 && field[1]&3 == 0 && field[2]&1 == 0 }

// LastAlike returns where the last packet starts of those in a row that differ from the first only in their counts.
// With their length known, the processor need not wait for one header to find the next.
func LastAlike(data []byte, at, length int) int {
	const butCount = 0xffff_c000_ffff_0000
	header := func(at int) uint64 { return binary.BigEndian.Uint64(data[at:]) & butCount }
	for first := at; at+length+8 <= len(data) && header(at+length) == header(first); {
		at += length
	}
	return at
}
