package symbols

import (
	"encoding/binary"
	"slices"

	"github.com/downlink/downlink/internal/kernel/viterbi"
)

// blockSteps are judged together: how well the best path fits their symbols.
const blockSteps = 128

// A fit is the weight of the symbols that the best path goes against, and of all.
type fit struct{ cost, weight int32 }

func (f *fit) add(other fit) {
	f.cost += other.cost
	f.weight += other.weight
}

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

// forward runs the trellis over so many steps from symbols[start], which starts a pattern, and fills fits.
// It returns the steps of each lane. Symbols on either side of the steps help, as far as there are any.
func (s *Stretch) forward(c Code, symbols []byte, start, steps, clip int) (each int) {
	each = (steps + viterbi.Lanes*blockSteps - 1) / (viterbi.Lanes * blockSteps) * blockSteps
	overlap := c.Rate.overlap()
	bits, sent := c.Rate.Period()
	first, size := start-overlap/bits*sent, 2*(viterbi.Lanes*each+2*overlap)
	if bits == 1 && first >= 0 && first+size <= len(symbols) {
		s.trellis.Forward(symbols[first:], 2*each, (each+2*overlap)/8, viterbi.Pairs{Swap: c.Swap, InvertG2: c.Invert, Clip: clip})
	} else {
		s.pairs = slices.Grow(s.pairs[:0], size)[:size]
		p := c.puncturing()
		p.fill(s.pairs, symbols, first)
		s.trellis.Forward(s.pairs, 2*each, (each+2*overlap)/8, viterbi.Pairs{Clip: clip})
	}
	blocks := each / blockSteps
	s.fits = slices.Grow(s.fits[:0], viterbi.Lanes*blocks)[:viterbi.Lanes*blocks]
	for block := range blocks {
		rows := s.trellis.Costs[2*(overlap+block*blockSteps)/8:][:2*blockSteps/8]
		for lane := 0; lane < viterbi.Lanes; lane += 8 {
			costs, weights := sumColumns(rows, lane)
			for i := range 8 {
				s.fits[(lane+i)*blocks+block] = fit{int32(uint16(costs[i&1] >> (i / 2 * 16))), int32(uint16(weights[i&1] >> (i / 2 * 16)))}
			}
		}
	}
	s.fits = s.fits[:(steps+blockSteps-1)/blockSteps]
	return each
}

// sumColumns adds up eight lanes of the even rows and of the odd ones, in 16 bits each: the even lanes, and then the odd.
func sumColumns(rows [][viterbi.Lanes]byte, lane int) (even, odd [2]uint64) {
	const low = 0x00ff00ff00ff00ff
	for i := 0; i+1 < len(rows); i += 2 {
		a, b := binary.LittleEndian.Uint64(rows[i][lane:]), binary.LittleEndian.Uint64(rows[i+1][lane:])
		even[0], even[1] = even[0]+a&low, even[1]+a>>8&low
		odd[0], odd[1] = odd[0]+b&low, odd[1]+b>>8&low
	}
	return even, odd
}

// decode returns the bits of so many steps from symbols[start], the first highest. They are valid until the next call.
func (s *Stretch) decode(c Code, symbols []byte, start, steps, clip int) []byte {
	each := s.forward(c, symbols, start, steps, clip) / 8
	s.trellis.TraceBack()
	s.bits = slices.Grow(s.bits[:0], viterbi.Lanes*each)[:viterbi.Lanes*each]
	rows := s.trellis.Bits[c.Rate.overlap()/8:][:each]
	for lane := 0; lane < viterbi.Lanes; lane += 8 {
		for i := 0; i < each; i += 8 {
			transpose(s.bits[lane*each+i:], each, (*[8][viterbi.Lanes]byte)(rows[i:]), lane)
		}
	}
	return s.bits[:(steps+7)/8]
}

// transpose writes eight bytes of each of eight lanes, so far apart in out.
func transpose(out []byte, stride int, rows *[8][viterbi.Lanes]byte, lane int) {
	le := binary.LittleEndian
	row := func(i int) uint64 { return le.Uint64(rows[i][lane&(viterbi.Lanes-8):]) }
	trade := func(a, b, mask uint64, shift uint) (uint64, uint64) {
		differ := (a>>shift ^ b) & mask
		return a ^ differ<<shift, b ^ differ
	}
	const bytes, pairs, halves = 0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0xffffffff
	r0, r1 := trade(row(0), row(1), bytes, 8)
	r2, r3 := trade(row(2), row(3), bytes, 8)
	r4, r5 := trade(row(4), row(5), bytes, 8)
	r6, r7 := trade(row(6), row(7), bytes, 8)
	r0, r2 = trade(r0, r2, pairs, 16)
	r1, r3 = trade(r1, r3, pairs, 16)
	r4, r6 = trade(r4, r6, pairs, 16)
	r5, r7 = trade(r5, r7, pairs, 16)
	r0, r4 = trade(r0, r4, halves, 32)
	r1, r5 = trade(r1, r5, halves, 32)
	r2, r6 = trade(r2, r6, halves, 32)
	r3, r7 = trade(r3, r7, halves, 32)
	for i, r := range [...]uint64{r0, r1, r2, r3, r4, r5, r6, r7} {
		le.PutUint64(out[i*stride:], r)
	}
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

// chunkSteps are decoded at a time: whole patterns and bytes, whose decisions fit in the second-level cache.
func chunkSteps(r Rate) int {
	const most = viterbi.Lanes * 2048
	bits, _ := r.Period()
	return most / (blockSteps * bits) * blockSteps * bits
}

// strayCost is the share of the weight, in ten-thousandths, that the best path goes against in noise
// or under the wrong conventions. It is higher with hard symbols.
func (r Rate) strayCost() int32 {
	return [...]int32{766, 325, 178, 72, 36}[slices.Index(Rates, r)]
}

// Probe returns how well the best conventions of a rate fit some of the symbols, as a share of what the
// wrong ones cost. ok is false if that is no better than chance.
func (s *Stretch) Probe(r Rate, symbols []byte) (share float64, ok bool) {
	const steps, warmUp, maxBatches, usualGap = 256, 32, 32, 2048
	_, sent := r.Period()
	batches := 1
	if r == Rates[0] { // only this rate is looked for in bursts
		batches = min(len(symbols)/(viterbi.Lanes*usualGap)+1, maxBatches)
	}
	gap := max(len(symbols)/(viterbi.Lanes*batches)/sent, 1) * sent
	share = 1
	for batch := range batches {
		part := symbols[min(batch*viterbi.Lanes*gap, len(symbols)):min((batch+1)*viterbi.Lanes*gap, len(symbols))]
		var costs [][viterbi.Lanes]int
		for _, c := range r.variants() {
			costs = append(costs, s.probe(c, part, gap, steps+warmUp, warmUp))
		}
		all, burst := shares(costs)
		if all < 0.88 || burst < 0.55 && r == Rates[0] {
			share, ok = min(share, all), true
		}
	}
	return share, ok
}

// probe returns the costs of short stretches that start so many symbols apart.
func (s *Stretch) probe(c Code, symbols []byte, gap, steps, warmUp int) (costs [viterbi.Lanes]int) {
	pairs := viterbi.Pairs{Clip: clipOf(symbols)}
	if c.Rate == Rates[0] && c.Phase+(viterbi.Lanes-1)*gap+2*steps <= len(symbols) {
		pairs.Swap, pairs.InvertG2 = c.Swap, c.Invert
		s.trellis.Forward(symbols[c.Phase:], gap, steps/8, pairs)
	} else {
		s.pairs = slices.Grow(s.pairs[:0], 2*steps*viterbi.Lanes)[:2*steps*viterbi.Lanes]
		p := c.puncturing()
		for lane := range viterbi.Lanes {
			p.fill(s.pairs[2*steps*lane:][:2*steps], symbols, c.Phase+lane*gap)
		}
		s.trellis.Forward(s.pairs, 2*steps, steps/8, pairs)
	}
	for group := warmUp / 8; group < steps/8; group++ {
		for lane, cost := range s.trellis.Costs[2*group] {
			costs[lane] += int(cost)
		}
	}
	return costs
}

// shares returns the least cost of any variant over the usual one: in all stretches together, and in the best.
func shares(costs [][viterbi.Lanes]int) (all, best float64) {
	const least = 20 // or the symbols are mostly zeros, or constant
	column, sums := make([]int, len(costs)), make([]int, len(costs))
	shareOf := func(column []int) float64 {
		slices.Sort(column)
		return float64(column[0]+1) / float64(column[len(column)/2]+1) * float64(1+max(least-column[len(column)/2], 0))
	}
	best = 1
	for lane := range viterbi.Lanes {
		for i := range costs {
			column[i] = costs[i][lane]
			sums[i] += column[i]
		}
		best = min(best, shareOf(column))
	}
	return shareOf(sums), best
}
