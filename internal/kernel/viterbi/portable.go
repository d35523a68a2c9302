package viterbi

// outputs has G1·2 + G2 for the step from each of the low states with a zero.
var outputs = func() (t [states / 2]uint8) {
	for state := range t {
		first, second := Outputs(uint8(2 * state))
		t[state] = first<<1 | second
	}
	return t
}()

// weigh returns what it costs to take a symbol for a zero, and for a one.
func (w *work) weigh(symbol, flip byte) (ifZero, ifOne uint32) {
	size := min(symbol, -symbol)
	weight := min(uint32(w.high[size>>4])+uint32(w.low[size&15]), uint32(w.most[0])) >> 4
	if symbol^flip >= 0x80 {
		return 0, weight
	}
	return weight, 0
}

func (t *Trellis) forward(symbols []byte, stride, groups, swap int) {
	w := t.work
	for lane := range Lanes {
		var metrics [2][states]uint32
		pairs := symbols[lane*stride:]
		for group := range groups {
			var weight uint32
			for step := 8 * group; step < 8*group+8; step++ {
				a, b := w.weigh(pairs[2*step+swap], w.flips[0][0])
				x, y := w.weigh(pairs[2*step+1-swap], w.flips[1][0])
				weight += a + b + x + y
				decisions := advance(&metrics[1-step&1], &metrics[step&1], &[4]uint32{a + x, a + y, b + x, b + y})
				for i := range 8 {
					t.decisions[8*step+i][lane] = byte(decisions >> (8 * i))
				}
			}
			best := uint32(255)
			for _, m := range &metrics[0] {
				best = min(best, m)
			}
			for state := range metrics[0] {
				metrics[0][state] -= best
			}
			t.Costs[2*group][lane], t.Costs[2*group+1][lane] = byte(best), byte(weight)
		}
	}
}

// advance takes one step. It returns a bit for each state, the first lowest, that is 1 if it is reached from a high state.
func advance(to, from *[states]uint32, branches *[4]uint32) (decisions uint64) {
	for i, o := range &outputs {
		low, high := from[i], from[i+states/2]
		same, other := branches[o&3], branches[^o&3]
		a, b := low+same, high+other
		c, d := low+other, high+same
		to[2*i], to[2*i+1] = min(a, b), min(c, d)
		decisions = decisions>>2 | uint64((b-a-1)>>31|(d-c-1)>>31<<1)<<62
	}
	return decisions
}

func (t *Trellis) traceBack() {
	for lane := range Lanes {
		var state, decoded byte
		for step := 8*len(t.Bits) - 1; step >= 0; step-- {
			decoded = decoded>>1 | state<<7
			state = state>>1 | t.decisions[8*step+int(state>>3)][lane]>>(state&7)&1<<5
			t.Bits[step/8][lane] = decoded
		}
	}
}
