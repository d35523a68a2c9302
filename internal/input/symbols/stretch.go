package symbols

import (
	"slices"

	"github.com/downlink/downlink/internal/kernel/viterbi"
)

// blockSteps are judged together: how well the best path fits their symbols.
const blockSteps = 128

// A fit is the weight of the symbols that the best path goes against, and of all.
type fit struct{ cost, weight int32 }

// A Stretch decodes symbols that are all of one code. Its zero value is ready to use.
type Stretch struct {
	trellis viterbi.Trellis
	pairs   []byte
	bits    []byte
	fits    []fit // of each block
}

// overlap is how many steps a lane runs before and after its own, for its paths to merge.
func (r Rate) overlap() int {
	if r == Rates[0] {
		return 64
	}
	bits, _ := r.Period()
	return 16 * bits * (1 + 7/bits) // whole patterns
}

// clipOf returns the size at which a symbol has its full weight. Outliers, and the strongest
// symbols of some demodulators, are no more reliable than those a little over the mean.
func clipOf(symbols []byte) int {
	const runs, run = 32, 16
	sum, n := 0, 0
	for at, gap := 0, max(len(symbols)/runs, run); at < len(symbols); at += gap {
		for _, symbol := range symbols[at:min(at+run, len(symbols))] {
			size := int(int8(symbol))
			sum += max(size, -size)
			n += min(int(symbol), 1)
		}
	}
	return max((16*sum+5*n)/max(10*n, 1), 1)
}

// laneSteps is each lane's share of so many steps, in whole blocks.
func laneSteps(steps int) int {
	return (steps + viterbi.Lanes*blockSteps - 1) / (viterbi.Lanes * blockSteps) * blockSteps
}

// layOut spreads so many steps from symbols[start], which starts a pattern, over the lanes.
// Symbols on either side of the steps help, as far as there are any.
func (s *Stretch) layOut(c Code, symbols []byte, start, steps, clip int) viterbi.Stretches {
	each := laneSteps(steps)
	overlap := c.Rate.overlap()
	bits, sent := c.Rate.Period()
	lanes := viterbi.Stretches{Lanes: viterbi.Lanes, Stride: 2 * each, Groups: (each + 2*overlap) / 8}
	lanes.Clip = clip
	first, size := start-overlap/bits*sent, 2*(viterbi.Lanes*each+2*overlap)
	if bits == 1 {
		lanes.Swap, lanes.InvertG2 = c.Swap, c.Invert
	}
	if bits == 1 && first >= 0 && first+size <= len(symbols) {
		lanes.Symbols = symbols[first:]
		return lanes
	}
	s.pairs = slices.Grow(s.pairs[:0], size)[:size]
	lanes.Symbols = s.pairs
	if bits == 1 {
		clear(s.pairs)
		copy(s.pairs[max(-first, 0):], symbols[min(max(first, 0), len(symbols)):])
	} else {
		p := c.puncturing()
		p.fill(s.pairs, symbols, first)
	}
	return lanes
}

// measure fills fits for so many steps from symbols[start].
func (s *Stretch) measure(c Code, symbols []byte, start, steps, clip int) {
	s.trellis.Measure(s.layOut(c, symbols, start, steps, clip))
	s.collectFits(c.Rate, steps)
}

// collectFits lists the fits of the blocks in the order of their symbols.
func (s *Stretch) collectFits(r Rate, steps int) {
	const blockGroups = blockSteps / 8
	first, blocks := r.overlap()/8, laneSteps(steps)/blockSteps
	fits := slices.Grow(s.fits[:0], viterbi.Lanes*blocks)[:viterbi.Lanes*blocks]
	for block := range blocks {
		from := first + block*blockGroups
		for lane := range viterbi.Lanes {
			f := &fits[lane*blocks+block]
			f.cost, f.weight = s.trellis.Fit(lane, from, from+blockGroups)
		}
	}
	s.fits = fits[:(steps+blockSteps-1)/blockSteps]
}

// decode returns the bits of so many steps from symbols[start], the first highest. They are valid until the next call.
func (s *Stretch) decode(c Code, symbols []byte, start, steps, clip int) []byte {
	size := viterbi.Lanes * laneSteps(steps) / 8
	s.bits = slices.Grow(s.bits[:0], size)[:size]
	s.trellis.Decode(s.bits, s.layOut(c, symbols, start, steps, clip), c.Rate.overlap()/8)
	s.collectFits(c.Rate, steps)
	return s.bits[:(steps+7)/8]
}

// Append appends the bits of all the symbols. The last byte is filled with zeros.
func (s *Stretch) Append(out []byte, c Code, symbols []byte) []byte {
	bits, sent := c.Rate.Period()
	for start := int(c.align(0)); start+sent <= len(symbols); start += chunkSteps(c.Rate) / bits * sent {
		steps := min(chunkSteps(c.Rate), (len(symbols)-start)/sent*bits)
		out = append(out, s.decode(c, symbols, start, steps, clipOf(symbols[start:][:steps/bits*sent]))...)
		out[len(out)-1] &= 0xff << (-steps & 7)
	}
	return out
}

// chunkSteps are decoded at a time, in whole patterns and bytes.
func chunkSteps(r Rate) int {
	// The decisions of a lane of this length fit in the second-level cache. With 2048 steps,
	// the symbols of all lanes would compete for one set of the first-level cache.
	const most = viterbi.Lanes * 1920
	bits, _ := r.Period()
	return most / (blockSteps * bits) * blockSteps * bits
}

// strayCost is the share of the weight, in ten-thousandths, that the best path goes against in noise
// or under the wrong conventions. It is higher with hard symbols.
func (r Rate) strayCost() int32 {
	return [...]int32{766, 325, 178, 72, 36}[slices.Index(Rates, r)]
}
