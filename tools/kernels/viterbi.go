package main

import "math/bits"

// The sizes and offsets are those of internal/kernel/viterbi.
const (
	lanes, states = 32, 64
	metricsSize   = states * lanes
	rowsSize      = 16 * lanes

	workRows   = 2 * metricsSize
	workTables = workRows + 2*rowsSize
	tableHigh  = workTables
	tableLow   = workTables + 16
	tableBits  = workTables + 32
	tableFlips = workTables + 48
	tableMost  = workTables + 80

	g1, g2 = 0x4f, 0x6d
)

func trellises(m machine) {
	forward(m)
	traceBack(m)
}

// transpose turns the next 16 symbols of each lane into 16 rows, each with one symbol of every lane.
func transpose(m machine, work, symbols, stride, low, high word) {
	m.op(move, low, symbols)
	m.op(move, high, stride)
	m.opConst(left, high, 4)
	m.op(add, high, symbols)
	for row := range 16 {
		m.loadPair(0, low.at(0), high.at(0))
		m.store(work.at(workRows+row*lanes), 0)
		m.op(add, low, stride)
		m.op(add, high, stride)
	}
	for round := range 4 { // four perfect shuffles
		from, to := workRows+round%2*rowsSize, workRows+(1-round%2)*rowsSize
		for row := range 8 {
			m.load(0, work.at(from+row*lanes))
			m.load(1, work.at(from+(row+8)*lanes))
			m.vop(zipLow8, 2, 0, 1)
			m.vop(zipHigh8, 3, 0, 1)
			m.store(work.at(to+2*row*lanes), 2)
			m.store(work.at(to+(2*row+1)*lanes), 3)
		}
	}
}

// forward runs the trellis through groups of eight steps. For each step it stores eight rows of decisions,
// and for each group a row of the best paths' costs and a row of the symbols' weights.
func forward(m machine) {
	const work, symbols, stride, groups, decisions, costs, swap word = 0, 1, 2, 3, 4, 5, 6
	const from, to, first, second, steps, spare word = 7, 8, 9, 10, 11, 12
	const a, b, x, y, packed vector = 0, 1, 2, 3, 4
	const high, low, nibble, sign, zero, weight, floor vector = 9, 10, 11, 12, 13, 14, 15
	branch := func(outputs int) vector { return 5 + vector(outputs) } // the cost of G1·2 + G2

	m.function("forwardLanes", "work", "symbols", "stride", "groups", "decisions", "costs", "swap")
	m.loadHalves(high, work.at(tableHigh), 0)
	m.loadHalves(low, work.at(tableLow), 0)
	m.splat(nibble, 0x0f)
	m.splat(sign, 0x80)
	m.splat(zero, 0)
	m.splat(floor, 0)
	m.op(move, from, work)
	m.op(move, to, work)
	m.opConst(add, to, metricsSize)

	// weigh leaves what it costs to take a symbol for a zero, and for a one.
	weigh := func(ifZero, ifOne vector, row word, flips int) {
		m.load(ifOne, row.at(0))
		m.vop(minus, ifZero, zero, ifOne)
		m.vop(least, ifZero, ifZero, ifOne)
		m.shift(packed, ifZero, -4)
		m.vop(and, packed, packed, nibble)
		m.vop(and, ifZero, ifZero, nibble)
		m.vop(lookUp, packed, high, packed)
		m.vop(lookUp, ifZero, low, ifZero)
		m.vop(plusCapped, ifZero, ifZero, packed)
		m.loadHalves(packed, work.at(tableMost), 0)
		m.vop(least, ifZero, ifZero, packed)
		m.shift(ifZero, ifZero, -4)
		m.vop(and, ifZero, ifZero, nibble)
		m.vop(plus, weight, weight, ifZero)
		m.loadHalves(packed, work.at(flips), 0)
		m.vop(xor, ifOne, ifOne, packed)
		m.vop(and, ifOne, ifOne, sign)
		m.vop(equal, ifOne, ifOne, sign)
		m.vop(and, ifOne, ifOne, ifZero)
		m.vop(minus, ifZero, ifZero, ifOne)
	}

	m.label("group")
	transpose(m, work, symbols, stride, first, second)
	m.op(move, first, work)
	m.opConst(add, first, workRows)
	m.op(move, second, first)
	m.op(add, first, swap)
	m.opConst(add, second, lanes)
	m.op(subtract, second, swap)
	m.opConst(move, steps, 8)
	m.vop(xor, weight, zero, zero)

	m.label("step")
	weigh(a, b, first, tableFlips)
	weigh(x, y, second, tableFlips+16)
	m.vop(minus, a, a, floor)
	m.vop(minus, b, b, floor)
	m.vop(xor, floor, zero, zero)
	m.vop(plus, branch(0), a, x)
	m.vop(plus, branch(1), a, y)
	m.vop(plus, branch(2), b, x)
	m.vop(plus, branch(3), b, y)
	for state := range states {
		outputs := parity(state&g1)<<1 | parity(state&g2)
		m.vopFrom(plus, x, from.at(state/2*lanes), branch(outputs))
		m.vopFrom(plus, y, from.at((state+states)/2*lanes), branch(outputs^3))
		m.vop(least, x, x, y)
		m.store(to.at(state*lanes), x)
		m.vop(equal, y, x, y)
		// The mean with all ones or all zeros shifts a bit in from the top.
		if state%8 == 0 {
			m.vop(and, packed, y, sign)
		} else {
			m.vop(average, packed, packed, y)
		}
		if state%8 == 7 {
			m.store(decisions.at(state/8*lanes), packed)
		}
	}
	m.op(move, spare, from)
	m.op(move, from, to)
	m.op(move, to, spare)
	m.opConst(add, decisions, 8*lanes)
	m.opConst(add, first, 2*lanes)
	m.opConst(add, second, 2*lanes)
	countDown(m, steps, 1, "step")

	// The next step takes the best metric from all, so that they keep within a byte.
	for state := range states {
		if state < 4 {
			m.load(vector(state), from.at(state*lanes))
		} else {
			m.vopFrom(least, vector(state%4), from.at(state*lanes), vector(state%4))
		}
	}
	m.vop(least, a, a, b)
	m.vop(least, x, x, y)
	m.vop(least, floor, a, x)
	m.store(costs.at(0), floor)
	m.store(costs.at(lanes), weight)
	m.opConst(add, costs, 2*lanes)
	m.opConst(add, symbols, 16)
	countDown(m, groups, 1, "group")
	m.ret()
}

func parity(n int) int { return bits.OnesCount(uint(n)) & 1 }

// traceBack follows the decisions back from their end, and stores a row of bytes for each group, also from the end.
func traceBack(m machine) {
	const work, decisions, groups, out, size word = 0, 1, 2, 3, 4
	const state, decoded, index, chosen, match vector = 0, 1, 2, 3, 4
	const masks, zero, one, seven, eight, low, high, group vector = 5, 6, 7, 8, 9, 10, 11, 12
	m.function("traceBackLanes", "work", "decisions", "groups", "out")
	for v, b := range [...]byte{zero: 0, one: 1, seven: 7, eight: 8, low: 31, high: 32, group: 0x38} {
		m.splat(vector(v), b)
	}
	m.loadHalves(masks, work.at(tableBits), 0)
	for _, end := range []struct {
		of    word
		shift int
	}{{decisions, 11}, {out, 5}} { // a group has 64 rows of decisions, and one of bits
		m.op(move, size, groups)
		m.opConst(left, size, end.shift)
		m.op(add, end.of, size)
	}
	m.label("group")
	m.opConst(subtract, decisions, 8*8*lanes)
	m.opConst(subtract, out, lanes)
	m.vop(xor, decoded, zero, zero)
	for step := 7; step >= 0; step-- {
		m.vop(and, match, state, one)
		if step < 7 {
			m.shift(match, match, 7-step)
		}
		m.vop(xor, decoded, decoded, match)
		m.vop(and, index, state, group)
		for i := range 8 {
			m.vop(equal, match, index, zero)
			m.vop(minus, index, index, eight)
			if i == 0 {
				m.vopFrom(and, chosen, decisions.at(8*step*lanes), match)
				continue
			}
			m.vopFrom(and, match, decisions.at((8*step+i)*lanes), match)
			m.vop(xor, chosen, chosen, match)
		}
		m.vop(and, index, state, seven)
		m.vop(lookUp, index, masks, index)
		m.vop(and, chosen, chosen, index)
		m.vop(equal, chosen, chosen, index)
		m.vop(and, chosen, chosen, high)
		m.shift(state, state, -1)
		m.vop(and, state, state, low)
		m.vop(xor, state, state, chosen)
	}
	m.store(out.at(0), decoded)
	countDown(m, groups, 1, "group")
	m.ret()
}
