package viterbi

import (
	"encoding/binary"
	"slices"
)

// outputs has G1·2 + G2 for the step from each of the low states with a zero.
var outputs = func() (t [states / 2]uint8) {
	for state := range t {
		first, second := Outputs(uint8(2 * state))
		t[state] = first<<1 | second
	}
	return t
}()

// weigh returns what it costs to take the symbol at one place of a pair for a zero, and for a one.
func (w *work) weigh(pair []byte, place int) (ifZero, ifOne uint32) {
	symbol := pair[place]
	size := min(symbol, -symbol, w.clip[0])
	weight := uint32(w.high[size>>4]+w.low[size&15]) >> 4
	if int8(symbol)^w.signs[place][0] >= 0 {
		return 0, weight
	}
	return weight, 0
}

func (t *Trellis) runPortably(s Stretches, kept []row, out []byte) {
	for lane := range s.Lanes {
		t.forward(s, lane)
		if len(kept) > 0 {
			t.traceBack(lane)
		}
		for i := range kept {
			out[lane*len(kept)+i] = kept[i][lane]
		}
	}
}

func (t *Trellis) forward(s Stretches, lane int) {
	var metrics [2][states]uint32
	pairs, g2Place := s.Symbols[lane*s.Stride:], s.g2Place()
	for group := range s.Groups {
		var weight uint32
		for step := 8 * group; step < 8*group+8; step++ {
			a, b := t.work.weigh(pairs[2*step:], 1-g2Place)
			x, y := t.work.weigh(pairs[2*step:], g2Place)
			weight += a + b + x + y
			decisions := advance(&metrics[1-step&1], &metrics[step&1], &[4]uint32{a + x, a + y, b + x, b + y})
			binary.LittleEndian.PutUint64(t.decisions[8*step:], decisions)
		}
		best := slices.Min(metrics[0][:])
		for state := range metrics[0] {
			metrics[0][state] -= best
		}
		before, after := &t.totals[group], &t.totals[group+1]
		after.cost[lane%2][lane/2] = before.cost[lane%2][lane/2] + uint16(best)
		after.weight[lane%2][lane/2] = before.weight[lane%2][lane/2] + uint16(weight)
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

func (t *Trellis) traceBack(lane int) {
	var state, decoded byte
	for step := 8*len(t.bits) - 1; step >= 0; step-- {
		decoded = decoded>>1 | state<<7
		fromHigh := t.decisions[8*step+int(state>>3)] >> (state & 7) & 1
		state = state>>1 | fromHigh<<5
		t.bits[step/8][lane] = decoded
	}
}
