package main

import "math/bits"

// The sizes and offsets are those of internal/kernel/viterbi.
const (
	lanes, states = 64, 64
	groupSteps    = 8
	groupPasses   = groupSteps / 2
	bias          = 22
	totalsLen     = 4 * lanes

	workMetrics = 0                               // two sets of a vector for each state
	workHalfway = workMetrics + 2*states*lanes    // 16 vectors, half transposed
	workWeights = workHalfway + 16*lanes          // 16 vectors of signed weights
	workPrepaid = workWeights + 16*lanes          // a vector for each pass of a group, the last first
	workOwing   = workPrepaid + groupPasses*lanes // 4 vectors of branches from a state that owes
	tableHigh   = workOwing + 4*lanes
	tableLow    = tableHigh + 16
	tableBits   = tableLow + 16
	tableClip   = tableBits + 2*16
	tableSigns  = tableClip + 16

	g1, g2 = 0x4f, 0x6d
)

func trellises(m machine) {
	forward(m)
	traceBack(m)
	unweave(m)
}

// The words of forward. The first seven are its arguments.
const (
	workAt word = iota
	symbolsAt
	laneStride
	groupsLeft
	decisionsAt
	totalsAt
	swapBytes
	fromMetrics
	toMetrics
	firstWeight
	secondWeight
	passesLeft // times lanes, so that it is also the offset of what is prepaid
	spareWord
)

// groupCost is what the best path has paid in the group before. It is taken off all metrics, so that they keep within a byte.
const groupCost vector = 15

// forward runs the trellis through groups of eight steps, in four passes over the metrics. For each pass
// it stores 16 vectors of decisions, and for each group the totals of the best paths' costs and of the symbols' weights.
func forward(m machine) {
	m.function("forward"+m.suffix(), "work", "symbols", "stride", "groups", "decisions", "totals", "swap")
	m.splat(groupCost, 0)
	m.op(move, fromMetrics, workAt)
	m.op(move, toMetrics, workAt)
	m.opConst(add, toMetrics, states*m.width())

	m.label("group")
	gatherSymbols(m)
	weighSymbols(m)
	m.op(move, firstWeight, workAt)
	m.opConst(add, firstWeight, workWeights)
	m.op(move, secondWeight, firstWeight)
	m.op(add, firstWeight, swapBytes)
	m.opConst(add, secondWeight, m.width())
	m.op(subtract, secondWeight, swapBytes)
	m.opConst(move, passesLeft, groupPasses*lanes)
	m.label("pass")
	prefetchSymbols(m)
	twoSteps(m)
	m.op(move, spareWord, fromMetrics)
	m.op(move, fromMetrics, toMetrics)
	m.op(move, toMetrics, spareWord)
	m.opConst(add, decisionsAt, states/4*m.width())
	m.opConst(add, firstWeight, 4*m.width())
	m.opConst(add, secondWeight, 4*m.width())
	countDown(m, passesLeft, lanes, "pass")
	findGroupCost(m)
	m.opConst(add, totalsAt, totalsLen)
	m.opConst(add, symbolsAt, 2*groupSteps)
	countDown(m, groupsLeft, 1, "group")
	m.ret()
}

// shuffleTwice does two perfect shuffles on the vectors 0 to 3, and spoils 4 to 7. Four shuffles transpose 16 by 16 bytes.
func shuffleTwice(m machine) {
	for _, round := range [][2]vector{{0, 4}, {4, 0}} {
		from, to := round[0], round[1]
		for i := range vector(2) {
			m.vop(zipLow8, to+2*i, from+i, from+i+2)
			m.vop(zipHigh8, to+2*i+1, from+i, from+i+2)
		}
	}
}

// gatherSymbols loads the next 16 symbols of each lane, and does the first half of their transposition.
func gatherSymbols(m machine) {
	const lane, fourLanes, sixteenLanes, start = firstWeight, secondWeight, passesLeft, spareWord
	m.op(move, fourLanes, laneStride)
	m.opConst(left, fourLanes, 2)
	m.op(move, sixteenLanes, laneStride)
	m.opConst(left, sixteenLanes, 4)
	m.op(move, start, symbolsAt)
	for quarter := range 4 {
		m.op(move, lane, start)
		for v := range vector(4) {
			m.loadApart(v, lane, sixteenLanes)
			m.op(add, lane, fourLanes)
		}
		m.op(add, start, laneStride)
		shuffleTwice(m)
		for v := range 4 {
			m.store(workAt.at(workHalfway+(4*quarter+v)*m.width()), vector(v))
		}
	}
}

// prefetchSymbols asks for the next cache line of some lanes, since there are too many for the CPU to follow.
// A line lasts for 16 passes, and in that time each lane has its turn.
func prefetchSymbols(m machine) {
	const at = spareWord
	m.op(move, at, groupsLeft)
	m.opConst(left, at, bits.TrailingZeros(groupPasses*lanes))
	m.op(add, at, passesLeft)
	m.opConst(right, at, bits.TrailingZeros(lanes))
	m.opConst(mask, at, 15)
	m.opConst(left, at, bits.TrailingZeros(uint(m.width()/16)))
	m.op(multiply, at, laneStride)
	m.op(add, at, symbolsAt)
	for range m.width() / 16 {
		m.prefetch(at.at(64 + 2*groupSteps))
		m.op(add, at, laneStride)
	}
}

// weighSymbols finishes the transposition. For each symbol it stores how much more it costs to take it for a one
// than for a zero, and for each pass what it costs to take all four symbols for zeros.
func weighSymbols(m machine) {
	const size, upper, sign, zero, total vector = 4, 5, 6, 7, 8
	const weights, signed, high, low, nibble, clip vector = 9, 10, 11, 12, 13, 14
	m.loadHalves(high, workAt.at(tableHigh), 0)
	m.loadHalves(low, workAt.at(tableLow), 0)
	m.loadHalves(clip, workAt.at(tableClip), 0)
	m.splat(nibble, 0x0f)
	m.vop(xor, total, low, low)
	const in, out = firstWeight, secondWeight
	m.op(move, in, workAt)
	m.op(move, out, workAt)
	m.opConst(move, passesLeft, groupPasses*lanes)
	m.label("weigh")
	m.vop(xor, weights, low, low)
	m.vop(xor, signed, low, low)
	for v := range 4 {
		m.load(vector(v), in.at(workHalfway+4*v*m.width()))
	}
	shuffleTwice(m)
	for symbol := range vector(4) {
		m.absolute(size, symbol)
		m.vop(least, size, size, clip)
		m.shift(upper, size, -4)
		m.vop(and, upper, upper, nibble)
		m.vop(and, size, size, nibble)
		m.vop(lookUp, upper, high, upper)
		m.vop(lookUp, size, low, size)
		m.vop(plus, size, size, upper)
		m.shift(size, size, -4)
		m.vop(and, size, size, nibble)
		m.vop(plus, weights, weights, size)
		m.loadHalves(sign, workAt.at(tableSigns+16*int(symbol%2)), 0)
		m.copySign(size, symbol)
		m.copySign(size, sign)
		m.vop(plus, signed, signed, size)
		m.store(out.at(workWeights+int(symbol)*m.width()), size)
	}
	m.vop(plus, total, total, weights)
	m.vop(minus, size, weights, signed) // twice the weight of the symbols that say one
	m.vop(xor, zero, low, low)
	m.vop(average, size, size, zero)
	m.vop(minus, size, size, groupCost)
	m.vop(xor, groupCost, low, low) // only the first pass takes it off
	m.store(prepaid(m), size)
	m.opConst(add, in, m.width())
	m.opConst(add, out, 4*m.width())
	countDown(m, passesLeft, lanes, "weigh")
	addToTotals(m, 2*lanes, total)
}

// prepaid returns where the present pass has what all its paths pay.
func prepaid(m machine) address {
	m.op(move, spareWord, workAt)
	m.op(add, spareWord, passesLeft)
	return spareWord.at(workPrepaid - lanes)
}

// addToTotals carries 16-bit sums on into the next totals: those of the even lanes, and then those of the odd ones.
func addToTotals(m machine, offset int, v vector) {
	const even, odd vector = 0, 1
	m.shift(even, v, 8)
	m.shift(even, even, -8)
	m.shift(odd, v, -8)
	for i, half := range []vector{even, odd} {
		m.vopFrom(plus16, half, totalsAt.at(offset+i*lanes), half)
		m.store(totalsAt.at(totalsLen+offset+i*lanes), half)
	}
}

// outputsInto returns G1·2 + G2 of the branch into a state from the lower of its two predecessors. The other branch has the opposite.
func outputsInto(state int) int { return parity(state&g1)<<1 | parity(state&g2) }

func parity(n int) int { return bits.OnesCount(uint(n)) & 1 }

// twoSteps adds, compares and selects twice, for four states at a time, which stay in registers meanwhile.
//
// A branch costs what the outputs 00 would cost, plus the signed weight of each output that is 1. The first step adds
// only the difference between two rival branches, to the one whose G1 is 1. So a state that is reached by 01 or 10 still owes
// the weight of G2. The second step pays that, and also what 00 costs in both steps.
func twoSteps(m machine) {
	const low, high, viaLow, viaHigh, packed, topBit vector = 0, 1, 2, 3, 4, 5
	const between, differences, branches vector = 6, 10, 12 // four, two and four of them
	owes := func(state int) int { return parity(outputsInto(state)) }

	m.splat(topBit, 0x80)
	m.load(branches, prepaid(m))
	m.vopFrom(plus, branches+1, secondWeight.at(2*m.width()), branches)
	m.vopFrom(plus, branches+2, firstWeight.at(2*m.width()), branches)
	m.vopFrom(plus, branches+3, firstWeight.at(2*m.width()), branches+1)
	m.load(low, firstWeight.at(0))
	m.load(high, secondWeight.at(0))
	m.vop(plus, differences, low, high)
	m.vop(minus, differences+1, low, high)
	for outputs := range 4 {
		m.vop(plus, low, high, branches+vector(outputs))
		m.store(workAt.at(workOwing+outputs*m.width()), low)
	}

	for quad := range states / 4 {
		halfway := [4]int{2 * quad, 2*quad + 1, 2*quad + states/2, 2*quad + states/2 + 1}
		for i, state := range halfway {
			if i%2 == 0 {
				m.load(low, fromMetrics.at(state/2*m.width()))
				m.load(high, fromMetrics.at((state+states)/2*m.width()))
			}
			a, b, difference := low, high, differences+vector(owes(state))
			if outputsInto(state)&2 != 0 {
				a = viaLow
				m.vop(plus, a, low, difference)
			} else {
				b = viaHigh
				m.vop(plus, b, high, difference)
			}
			m.vop(least, between+vector(i), a, b)
			m.packEqual(packed, between+vector(i), b, viaHigh, topBit, i)
		}
		follow := func(dst vector, from, outputs int) {
			if owes(halfway[from]) == 0 {
				m.vop(plus, dst, between+vector(from), branches+vector(outputs))
			} else {
				m.vopFrom(plus, dst, workAt.at(workOwing+outputs*m.width()), between+vector(from))
			}
		}
		for i := range 4 {
			state := 4*quad + i
			follow(viaLow, i/2, outputsInto(state))
			follow(viaHigh, i/2+2, outputsInto(state)^3)
			m.vop(least, viaLow, viaLow, viaHigh)
			m.store(toMetrics.at(state*m.width()), viaLow)
			m.packEqual(packed, viaLow, viaHigh, viaHigh, topBit, 4+i)
		}
		m.store(decisionsAt.at(quad*m.width()), packed)
	}
}

// findGroupCost finds the best metric.
func findGroupCost(m machine) {
	for state := range states {
		best, metric := vector(state%8), fromMetrics.at(state*m.width())
		if state < 8 {
			m.load(best, metric)
		} else {
			m.vopFrom(least, best, metric, best)
		}
	}
	for half := vector(4); half > 0; half /= 2 {
		for best := range half {
			m.vop(least, best, best, best+half)
		}
	}
	m.splat(groupCost, bias)
	m.vop(minus, groupCost, 0, groupCost)
	addToTotals(m, 0, groupCost)
}
