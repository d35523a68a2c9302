package linecode

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/downlink/downlink/internal/input/symbols"
)

// This file tells from the look of some bytes which lines are worth trying. It proves nothing.

// A histogram counts the bytes that have each value.
type histogram [256]int

// excerpt returns parts from all over data, which are enough to tell its format.
func excerpt(data []byte) []byte {
	const parts, partLen = 64, 512
	if len(data) <= parts*partLen {
		return data
	}
	all := make([]byte, 0, parts*partLen)
	for i := range parts {
		all = append(all, data[len(data)/parts*i&^3:][:partLen]...)
	}
	return all
}

// IsEven reports whether all bytes are about as common, which soft symbols never are.
func IsEven(data []byte) bool {
	data = excerpt(data)
	_, _, all := histograms(data)
	return slices.Max(all[:]) < 2*len(data)/len(all)
}

// histograms returns those of the bytes at even offsets, at odd ones, and at all.
func histograms(data []byte) (even, odd, all histogram) {
	for ; len(data) >= 2; data = data[2:] {
		even[data[0]]++
		odd[data[1]]++
	}
	for b := range all {
		all[b] = even[b] + odd[b]
	}
	return even, odd, all
}

// isOfSymbols reports whether the first n values are symmetric about their middle. If that is all of them, they must not be even too.
func (h histogram) isOfSymbols(n int) bool {
	h[0] = min(h[0], 2*h[n-1]) // a squelch leaves zeros
	total := 0
	for _, count := range h {
		total += count
	}
	asymmetry, roughness := 0, 0
	for b := range n / 2 {
		asymmetry += max(h[b]-h[n-1-b], h[n-1-b]-h[b])
		roughness += max(h[b]+h[n-1-b]-total/128, 0)
	}
	return 3*asymmetry < total && 10*roughness > total
}

// UnusualFormat returns the format that data looks like if that is no whole byte for each symbol, and otherwise Packed.
func UnusualFormat(data []byte) Symbols {
	data = excerpt(data)
	if looksLikeFloats(data) {
		return Float32
	}
	low, high, all := histograms(data)
	greatest, difference := 0, 0
	for b, count := range all {
		if count > 0 {
			greatest = b
		}
		difference += max(low[b]-high[b], high[b]-low[b])
	}
	width, heard := bits.Len(uint(greatest)), len(data)-2*min(low[0], high[0])
	switch {
	case width >= 2 && width < 8 && all.isOfSymbols(1<<width):
		return FewBits(width)
	case heard > 4096 && 4*difference > heard && high.isOfSymbols(len(high)):
		return Int16
	}
	return Packed
}

// LooksLikeSymbols reports whether data could be a demodulator's soft symbols, of a signal or of noise.
func LooksLikeSymbols(data []byte) bool {
	data = excerpt(data)
	_, _, all := histograms(data)
	return all.isOfSymbols(len(all)) || UnusualFormat(data) != Packed
}

// ByteFormats returns signed and unsigned bytes, the likelier first. Both give the right signs, so that a
// strong signal decodes as either, but only one gives the right weights. A clip or the tails of the noise tell which.
func ByteFormats(data []byte) []Symbols {
	_, _, h := histograms(data)
	isClipped := func(top int) bool { return h[top] > 8+h[top-1]+h[top-2]+h[top-3] }
	nearMiddle, nearEnds := h[0x7e]+h[0x7d]+h[0x82]+h[0x83], h[0xfe]+h[0xfd]+h[2]+h[3]
	if isClipped(0xff) || !isClipped(0x7f) && nearMiddle > 8+2*nearEnds {
		return []Symbols{Uint8, Int8}
	}
	return []Symbols{Int8, Uint8}
}

// looksLikeFloats goes by their exponents, which lie close together and are unlike the bytes before them.
func looksLikeFloats(data []byte) bool {
	near := func(a, b byte) bool { return (a-b+2)&0x7f <= 4 }
	exponents, others, n := 0, 0, 0
	for i := 7; i < len(data); i += 4 {
		if data[i] == 0 {
			continue
		}
		n++
		if near(data[i], data[i-4]) {
			exponents++
		}
		if near(data[i], data[i-1]) {
			others++
		}
	}
	return 2*(exponents-others) > n
}

// LooksLikeKISS reports whether data could be KISS records.
func LooksLikeKISS(data []byte) bool {
	data = data[:min(len(data), 16<<10)]
	// Packets are full of the delimiter too, but seldom have two in a row.
	ends, pairs := bytes.Count(data, []byte{FrameEnd}), bytes.Count(data, []byte{FrameEnd, FrameEnd})
	if ends == 0 || data[0] != FrameEnd && 4*pairs < ends {
		return false
	}
	records, faults := Line{KISS: true}.View(data, false)
	return faults <= 1 && 8*len(records) > len(data) // the rest may be time records
}

// Plausible leaves out what the bytes cannot be, since each format takes time to probe.
func Plausible(formats []Symbols, data []byte) []Symbols {
	switch unusual := UnusualFormat(data); {
	case len(formats) == 1:
		return formats
	case unusual == Int16: // I and Q of unlike sizes can look like the two bytes of an integer
		return []Symbols{Int8, Uint8, unusual}
	case unusual != Packed:
		return []Symbols{unusual}
	case LooksLikeSymbols(data) && len(data) > 1<<16:
		return []Symbols{Int8, Uint8}
	}
	return []Symbols{Int8, Uint8, Packed}
}

// A Probe tries convolutional codes on the end of a sample.
type Probe struct {
	formats []Symbols
	soft    [][]byte // the symbols in each
	stretch symbols.Stretch
}

// NewProbe returns a probe of data in some formats.
func NewProbe(data []byte, formats []Symbols) *Probe {
	const maxProbed = 1 << 20 // symbols
	p := &Probe{formats: formats}
	for _, format := range formats {
		soft := make([]byte, min(8*len(data)/format.BitsEach(), maxProbed))
		format.Soften(soft, data[(len(data)-len(soft)*format.BitsEach()/8)/4*4:])
		p.soft = append(p.soft, soft)
	}
	return p
}

// Format returns the one in which the symbols fit a rate best, if they do in any.
// Signed and unsigned bytes both give the right signs, but only one the right weights.
func (p *Probe) Format(rate symbols.Rate) (best Symbols, fits bool) {
	least := 1.0
	for i, format := range p.formats {
		if share, ok := p.stretch.Probe(rate, p.soft[i]); ok && (!fits || share < least-0.02) {
			best, least, fits = format, share, true
		}
	}
	return best, fits
}
