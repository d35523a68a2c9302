package symbols

import (
	"slices"

	"github.com/downlink/downlink/internal/kernel/viterbi"
)

// probeLanes short stretches are measured at a time.
const probeLanes = viterbi.Lanes / 2

// Probe returns how well the best conventions of a rate fit some of the symbols, as a share of what the
// wrong ones cost. ok is false if that is no better than chance.
func (s *Stretch) Probe(r Rate, symbols []byte) (share float64, ok bool) {
	const steps, warmUp, maxBatches, usualGap = 256, 32, 32, 2048
	_, sent := r.Period()
	batches := 1
	if r == Rates[0] { // only this rate is looked for in bursts
		batches = min(len(symbols)/(probeLanes*usualGap)+1, maxBatches)
	}
	gap := max(len(symbols)/(probeLanes*batches)/sent, 1) * sent
	share = 1
	for batch := range batches {
		part := symbols[min(batch*probeLanes*gap, len(symbols)):min((batch+1)*probeLanes*gap, len(symbols))]
		var costs [][probeLanes]int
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
func (s *Stretch) probe(c Code, symbols []byte, gap, steps, warmUp int) (costs [probeLanes]int) {
	lanes := viterbi.Stretches{Lanes: probeLanes, Groups: steps / 8}
	lanes.Clip = clipOf(symbols)
	if c.Rate == Rates[0] && c.Phase+(probeLanes-1)*gap+2*steps <= len(symbols) {
		lanes.Symbols, lanes.Stride = symbols[c.Phase:], gap
		lanes.Swap, lanes.InvertG2 = c.Swap, c.Invert
	} else {
		s.pairs = slices.Grow(s.pairs[:0], 2*steps*probeLanes)[:2*steps*probeLanes]
		p := c.puncturing()
		for lane := range probeLanes {
			p.fill(s.pairs[2*steps*lane:][:2*steps], symbols, c.Phase+lane*gap)
		}
		lanes.Symbols, lanes.Stride = s.pairs, 2*steps
	}
	s.trellis.Measure(lanes)
	for lane := range costs {
		cost, _ := s.trellis.Fit(lane, warmUp/8, steps/8)
		costs[lane] = int(cost)
	}
	return costs
}

// shares returns the least cost of any variant over the usual one: in all stretches together, and in the best.
func shares(costs [][probeLanes]int) (all, best float64) {
	const least = 20 // or the symbols are mostly zeros, or constant
	column, sums := make([]int, len(costs)), make([]int, len(costs))
	shareOf := func(column []int) float64 {
		slices.Sort(column)
		return float64(column[0]+1) / float64(column[len(column)/2]+1) * float64(1+max(least-column[len(column)/2], 0))
	}
	best = 1
	for lane := range probeLanes {
		for i := range costs {
			column[i] = costs[i][lane]
			sums[i] += column[i]
		}
		best = min(best, shareOf(column))
	}
	return shareOf(sums), best
}
