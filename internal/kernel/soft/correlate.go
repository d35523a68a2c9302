package soft

import (
	"encoding/binary"
	"math"
)

const (
	// Span is the most places that a Correlator looks at in one call.
	Span = 4096
	// Margin is how many symbols a Correlator needs before the first place, and after the marker at the last.
	Margin = 2

	coarseMean, coarseClip = 2, 4 // so that sums of symbols fit in a byte
)

// A Correlator finds the places at which a marker may lie among soft symbols. It sums the marker's even and odd symbols apart,
// so that it does not matter which signs QPSK has given them, or whether they have changed places.
type Correlator struct {
	k                                *kernels
	arena                            []int8
	upright, inverted, even, odd, to []int8
	sums                             program
	length                           int
	limit                            [16]uint8
	gain                             Gain
}

// NewCorrelator returns one that reports about those places at which the correlation is over so many deviations of noise.
func NewCorrelator(marker []byte, deviations float64) *Correlator {
	c := &Correlator{k: kernelsFor(maxWidth), length: 8 * len(marker)}
	size := Span + c.length/maxWidth*maxWidth + 3*maxWidth
	c.arena = aligned[int8](maxWidth + 5*size)
	start := func(part int) int { return maxWidth + part*size }
	c.upright, c.inverted, c.even, c.odd, c.to = c.arena[start(0):], c.arena[start(1):], c.arena[start(2):], c.arena[start(3):], c.arena[start(4):]
	for place := 0; place <= Span; place += c.k.width {
		for half := range 2 {
			var terms []int
			for i := half; i < c.length; i += 2 {
				bit := int(marker[i/8] >> (7 - i%8) & 1)
				terms = append(terms, start(bit)+place+i-2*half+Margin) // the odd sums begin with that for the place before
			}
			c.sums.add(start(2+half)+place, terms...)
		}
	}
	for i := range c.limit {
		c.limit[i] = uint8(deviations * coarseMean * math.Sqrt(float64(c.length)))
	}
	return c
}

// Places appends the places at which the marker's first symbol may be. They count from the end of the margin.
func (c *Correlator) Places(places []int, symbols []int8) []int {
	n := len(symbols) - c.length - 2*Margin + 1
	if n <= 0 || !c.gain.Fit(symbols, coarseMean, coarseClip) {
		return places
	}
	c.gain.apply(c.upright, symbols, flipNone[:], 0)
	c.gain.apply(c.inverted, symbols, flipAll[:], 0)
	vectors := (n + c.k.width - 1) / c.k.width
	c.k.sums(&c.arena[0], &c.sums.table[0], 2*(vectors+1))
	c.k.peaks(&c.to[0], &c.even[0], &c.odd[0], &c.limit, vectors*c.k.width)
	peaks := Bytes(c.to)
	for word := 0; word < n; word += 8 {
		if binary.LittleEndian.Uint64(peaks[word:]) == 0 {
			continue
		}
		for i := word; i < min(word+8, n); i++ {
			if peaks[i] != 0 {
				places = append(places, i)
			}
		}
	}
	return places
}
