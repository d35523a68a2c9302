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

// A Marker is a word to search for.
type Marker struct {
	word uint32
	// distances[i][v] has, in its byte s, the wrong bits that v brings as byte i
	// of a marker that starts s bits late. One sum so tests all eight shifts.
	distances [5][256]uint64
}

var standard = newMarker(Word)

// For returns the marker that is word.
func For(word uint32) *Marker {
	if word == Word {
		return standard
	}
	return newMarker(word)
}

func newMarker(word uint32) *Marker {
	m := &Marker{word: word}
	for i := range m.distances {
		for shift := range 8 {
			down := 8*(4-i) + shift
			want, covered := byte(uint64(word)<<8>>down), byte(uint64(0xffffffff)<<8>>down)
			for v := range 256 {
				m.distances[i][v] |= uint64(bits.OnesCount8((byte(v)^want)&covered)) << (8 * shift)
			}
		}
	}
	return m
}

// Errors counts the bits at position bit that differ from the marker. data must hold all 32.
func (m *Marker) Errors(data []byte, bit int, inverted bool) int {
	data, shift := data[bit>>3:], uint(bit&7)
	word := binary.BigEndian.Uint32(data)
	if shift != 0 {
		word = word<<shift | uint32(data[4])>>(8-shift)
	}
	if inverted {
		word = ^word
	}
	return bits.OnesCount32(word ^ m.word)
}

// Find returns the first bit position, from on, with a marker of either
// polarity. If there is none, it returns the first position it could not test.
func (m *Marker) Find(data []byte, from int) (bit int, inverted, found bool) {
	for bit = from; bit+32 <= 8*len(data); bit++ {
		if bit&7 == 0 {
			bit += 8 * m.barren(data[bit>>3:])
		}
		if n := m.Errors(data, bit, false); n <= Tolerance || n >= 32-Tolerance {
			return bit, n > Tolerance, true
		}
	}
	return bit, false, false
}

// barren counts the leading bytes of data in which no marker starts, leaving at least four.
func (m *Marker) barren(data []byte) (n int) {
	const lanes = 0x0101010101010101
	for d := &m.distances; n+5 <= len(data); n++ {
		w := (*[5]byte)(data[n:])
		sum := d[0][w[0]] + d[1][w[1]] + d[2][w[2]] + d[3][w[3]] + d[4][w[4]]
		// A lane's top bit ends up set if it is at most Tolerance, or at least 32-Tolerance.
		if (^(sum+lanes*(127-Tolerance))|(sum+lanes*(96+Tolerance)))&(lanes*128) != 0 {
			break
		}
	}
	return n
}
