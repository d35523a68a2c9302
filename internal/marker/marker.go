// Package marker finds the attached sync marker in a bit stream.
package marker

import (
	"encoding/binary"
	"math/bits"
)

const (
	// Word is the attached sync marker.
	Word = 0x1ACFFC1D
	// Len is its length in bytes.
	Len = 4
	// Tolerance is how many wrong bits Find accepts. Noise passes once in 50,000 bits.
	Tolerance = 4
)

// Errors counts the bits at position bit that differ from the marker. data must hold all 32.
func Errors(data []byte, bit int, inverted bool) int {
	data, shift := data[bit>>3:], uint(bit&7)
	word := binary.BigEndian.Uint32(data)
	if shift != 0 {
		word = word<<shift | uint32(data[4])>>(8-shift)
	}
	if inverted {
		word = ^word
	}
	return bits.OnesCount32(word ^ Word)
}

// Find returns the first bit position, from on, with a marker of either
// polarity. If there is none, it returns the first position it could not test.
func Find(data []byte, from int) (bit int, inverted, found bool) {
	for bit = from; bit+32 <= 8*len(data); bit++ {
		for bit&7 == 0 && bit>>3+8 <= len(data) && !anyShift(binary.BigEndian.Uint64(data[bit>>3:])) {
			bit += 8
		}
		if n := Errors(data, bit, false); n <= Tolerance || n >= 32-Tolerance {
			return bit, n > Tolerance, true
		}
	}
	return bit, false, false
}

// anyShift reports whether a marker starts in the top byte of window.
func anyShift(window uint64) bool {
	const near = uint64(1<<(Tolerance+1)-1) * (1 | 1<<(32-Tolerance))
	distance := func(shift uint) uint64 { return 1 << (bits.OnesCount32(uint32(window>>shift)^Word) & 63) }
	return near&(distance(32)|distance(31)|distance(30)|distance(29)|
		distance(28)|distance(27)|distance(26)|distance(25)) != 0
}
