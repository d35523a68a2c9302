package viterbi

// A Pin is what is known of a bit.
type Pin uint8

// The pins.
const (
	Free Pin = iota
	Zero
	One
)

// Pinned decodes one stretch in which some bits are known.
type Pinned struct{ decisions []uint64 }

// Decode finds the likeliest path through pairs of G1 and G2 that has the pinned bits, and replaces each pin
// by the bit that it finds. If differential, those are changes from one encoded bit to the next.
func (d *Pinned) Decode(pins []Pin, pairs []int8, differential bool) {
	const barred = 1 << 24
	if cap(d.decisions) < len(pins) {
		d.decisions = make([]uint64, len(pins))
	}
	decisions := d.decisions[:len(pins)]
	bitOf := func(state int) Pin {
		if differential {
			state ^= state >> 1
		}
		return Zero + Pin(state&1)
	}
	var metrics [2][states]int32
	for step, pin := range pins {
		from, to := &metrics[step&1], &metrics[1-step&1]
		first, second := int32(pairs[2*step]), int32(pairs[2*step+1])
		branches := [4]int32{first + second, first - second, second - first, -first - second}
		var chosen uint64
		for i, o := range &outputs {
			low, high, cost := from[i], from[i+states/2], branches[o&3]
			to[2*i], to[2*i+1] = min(low+cost, high-cost), min(low-cost, high+cost)
			chosen = chosen<<2 | uint64(uint32(high-low-2*cost)>>31<<1|uint32(high-low+2*cost)>>31)
		}
		decisions[step] = chosen
		for state := 0; pin != Free && state < states; state++ {
			if bitOf(state) != pin {
				to[state] += barred
			}
		}
	}
	last, state := &metrics[len(pins)&1], 0
	for s, m := range last {
		if m < last[state] {
			state = s
		}
	}
	for step := len(pins) - 1; step >= 0; step-- {
		pins[step] = bitOf(state)
		state = state>>1 | int(decisions[step]>>(63-state)&1)<<5
	}
}
