package propose

import (
	"math"

	"github.com/downlink/downlink/ccsds/frame"
)

// A Rarity says how surprising each byte is, in bits, going by how common it is in a sample.
// Images and tables are full of small numbers, which look like headers.
type Rarity struct {
	Of [256]float64
	// Of the kinds of byte that a packet's header has: its version, the flags of one that stands alone, and a length under 4096.
	Version, Standalone, Short float64
	Entropy                    float64 // of a byte
}

// RarityIn counts the bytes of a sample.
func RarityIn(parts ...[]byte) *Rarity {
	const enough, prior = 32 << 10, 0.5
	var counts [256]float64
	total := 256 * prior
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	step := (size/enough + 1) | 1
	if step > 1 && step < 8 {
		step = 7 // a stride that rows are unlikely to have
	}
	for _, part := range parts {
		for i := 0; i < len(part); i += step {
			counts[part[i]]++
			total++
		}
	}
	r := new(Rarity)
	among := func(from, to int) float64 {
		sum := 0.0
		for _, n := range counts[from:to] {
			sum += n + prior
		}
		return math.Log2(total / sum)
	}
	for b := range r.Of {
		r.Of[b] = min(among(b, b+1), 9)
		r.Entropy += (counts[b] + prior) / total * r.Of[b]
	}
	r.Version, r.Standalone, r.Short = min(among(0, 0x20), 4), min(among(0xc0, 0x100), 5), min(among(0, 0x10), 5)
	return r
}

// Pair is the surprise of the first two bytes of data.
func (r *Rarity) Pair(data []byte) float64 { return r.Of[data[0]] + r.Of[data[1]] }

// Pointer is the surprise of a frame's first header pointer.
func (r *Rarity) Pointer(f *frame.Frame) float64 {
	if f.Format.NoPointer {
		return 0
	}
	return min(r.Of[f.Pointer>>8]+r.Of[f.Pointer&0xff], 14)
}
