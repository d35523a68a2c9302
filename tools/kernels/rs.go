package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
)

// The offsets are those of the types in internal/kernel/rs/lanes.go.
const (
	factorsLen = 2 * 8 * 16 // a table for each nibble, for each pair of roots

	solverTheta, solverSpill, solverBalance, solverInverse, solverLen = 64, 128, 192, 200, 208
)

// The vectors that a multiplication uses.
const nibble, lows, highs, table vector = 15, 14, 13, 12

func reedSolomon(m machine) {
	extract(m)
	thirds(m)
	goertzel(m, "syndromeLanes", byNibbles(m), heldChains)
	goertzel(m, "fewSyndromeLanes", byNibbles(m), heldChains-1)
	if x86, ok := m.(avx2); ok {
		goertzel(m, "syndromeAffine", byMatrix(x86), 4)
	}
	solve(m, 8)
	solve(m, 16)
	evaluate(m)
}

func split(m machine, v vector) {
	m.shift(highs, v, -4)
	m.vop(and, lows, v, nibble)
	m.vop(and, highs, highs, nibble)
}

// addProduct adds to sum what the two tables at factor make of the nibbles.
func addProduct(m machine, sum vector, factor address, apart int, load func(vector, address)) {
	for i, nibbles := range []vector{lows, highs} {
		load(table, factor.base.at(factor.offset+i*apart))
		m.vop(lookUp, table, table, nibbles)
		m.vop(xor, sum, sum, table)
	}
}

// A linearMap adds to sum what the tables at factor make of v, which may be lows.
type linearMap func(sum, v vector, factor address, apart int, load func(vector, address))

func byNibbles(m machine) linearMap {
	return func(sum, v vector, factor address, apart int, load func(vector, address)) {
		split(m, v)
		addProduct(m, sum, factor, apart, load)
	}
}

// byMatrix uses GFNI. The first table holds the matrix twice, and the second is not read.
func byMatrix(m avx2) linearMap {
	return func(sum, v vector, factor address, _ int, load func(vector, address)) {
		load(table, factor)
		m.c.VGF2P8AFFINEQB(operand.U8(0), ymm(table), ymm(v), ymm(table))
		m.vop(xor, sum, sum, table)
	}
}

// extract shifts n bytes, a multiple of 32, and XORs them with the mask. It has a loop for each shift.
func extract(m machine) {
	m.function("extractLanes", "dst", "src", "mask", "n", "shift")
	const dst, src, masks, n, shift word = 0, 1, 2, 3, 4
	const a, b, own, next vector = 0, 1, 2, 3
	for by := range 8 {
		if by > 0 {
			m.label(fmt.Sprint("shift", by))
			m.opConst(subtract, shift, 1)
		}
		if by < 7 {
			m.jumpUnlessZero(shift, fmt.Sprint("shift", by+1))
		}
		m.splat(own, byte(0xff)<<by)
		m.splat(next, 1<<by-1)
		m.label(fmt.Sprint("loop", by))
		m.load(a, src.at(0))
		if by > 0 {
			m.load(b, src.at(1))
			m.shift(a, a, by)
			m.shift(b, b, by-8)
			m.vop(and, a, a, own)
			m.vop(and, b, b, next)
			m.vop(xor, a, a, b)
		}
		m.load(b, masks.at(0))
		m.vop(xor, a, a, b)
		m.store(dst.at(0), a)
		for _, p := range []word{dst, src, masks} {
			m.opConst(add, p, m.width())
		}
		countDown(m, n, m.width(), fmt.Sprint("loop", by))
		m.ret()
	}
}

// solve runs the reformulated Berlekamp-Massey of Sarwate and Shanbhag on the damaged
// words in step, without a branch, so that each word's look-ups hide the others' latency.
func solve(m machine, e int) {
	m.function(fmt.Sprint("solveLanes", e), "solvers", "count", "log", "exp", "products")
	const solvers, count, log, exp, products, rounds, s, n, logDelta, x, swap, y, inverse word = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12
	const delta, shifted, zero vector = 0, 4, 8
	vectors := vector(4 * e / m.width())
	m.splat(nibble, 15)
	m.vop(xor, zero, zero, zero)
	m.opConst(move, rounds, 2*e)
	m.label("round")
	m.op(move, s, solvers)
	m.op(move, n, count)
	m.label("word")
	m.loadWord(load8, swap, s.at(0))
	m.loadWord(load16, logDelta, log.indexed(swap, 2))
	m.loadWord(load64, inverse, s.at(solverInverse))
	m.op(move, x, logDelta)
	m.op(add, x, inverse)
	m.loadWord(load8, x, exp.indexed(x, 1))
	m.opConst(left, x, 5)
	m.op(add, x, products)

	// swap becomes all ones if there is a discrepancy and the balance is not negative.
	m.loadWord(load64, y, s.at(solverBalance))
	m.opConst(subtract, swap, 1)
	m.op(merge, swap, y)
	m.opConst(right, swap, 63)
	m.op(subtract, y, swap) // one more if there is no swap
	m.opConst(flip, swap, -1)
	m.op(flip, y, swap)
	m.storeWord(s.at(solverBalance), y)
	m.opConst(flip, logDelta, 255)
	m.op(flip, logDelta, inverse)
	m.op(mask, logDelta, swap)
	m.op(flip, inverse, logDelta)
	m.storeWord(s.at(solverInverse), inverse)
	m.opConst(mask, swap, solverTheta-solverSpill)
	m.op(add, swap, s)

	for i := range vectors {
		m.load(delta+i, s.at(int(i)*m.width()))
	}
	for i := range vectors {
		at, next := int(i)*m.width(), delta+i+1
		if i == vectors-1 {
			next = zero
		}
		m.advance(shifted+i, delta+i, next)
		m.load(lows, s.at(solverTheta+at))
		m.store(swap.at(solverSpill+at), shifted+i)
		split(m, lows)
		addProduct(m, shifted+i, x.at(0), 16, func(v vector, from address) { m.loadHalves(v, from, 0) })
		m.store(s.at(at), shifted+i)
	}
	m.opConst(add, s, solverLen)
	countDown(m, n, 1, "word")
	countDown(m, rounds, 1, "round")
	m.ret()
}

// evaluate finds a locator of degree n, at least 2, and its evaluator at every point, by adding a row of 256 bytes for each term.
// It stores the sums of the locator's odd terms, then those of the evaluator, and then 32 bytes in which bit i of byte b says that point 32i+b is a root.
func evaluate(m machine) {
	m.function("evaluateLanes", "dst", "locator", "evaluator", "n", "starts", "rows")
	const dst, locator, evaluator, n, starts, rows, row, coefficient, rowStarts, terms word = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9
	const startsLen = 2 * 256
	sums := vector(256 / m.width())
	spare := sums
	clearSums := func() {
		for i := range sums {
			m.vop(xor, i, i, i)
		}
	}
	storeSums := func(offset int) {
		for i := range sums {
			m.store(dst.at(offset+int(i)*m.width()), i)
		}
	}
	// addTerms adds every step-th term up to degree n, from the given one on, whose coefficient is at an offset.
	addTerms := func(label string, of word, offset, degree, step int) {
		m.op(move, coefficient, of)
		m.op(move, rowStarts, starts)
		m.opConst(add, rowStarts, degree*startsLen)
		m.op(move, terms, n)
		m.opConst(add, terms, step-degree)
		m.opConst(right, terms, step-1)
		m.label(label)
		m.loadWord(load8, row, coefficient.at(offset))
		m.loadWord(load16, row, rowStarts.indexed(row, 2))
		m.op(add, row, rows)
		for i := range sums {
			m.vopFrom(xor, i, row.at(int(i)*m.width()), i)
		}
		m.opConst(add, coefficient, step)
		m.opConst(add, rowStarts, step*startsLen)
		countDown(m, terms, 1, label)
	}
	clearSums()
	addTerms("odd", locator, 1, 1, 2)
	storeSums(0)
	addTerms("even", locator, 2, 2, 2)
	m.splat(spare, 1) // the term that was left out
	for i := range sums {
		m.vop(equal, i, i, spare)
	}
	perRow := vector(32 / m.width())
	for column := range perRow {
		m.vop(xor, spare, spare, spare)
		for i := sums - perRow + column; i >= 0; i -= perRow {
			m.vop(plus, spare, spare, spare)
			m.vop(minus, spare, spare, i)
		}
		m.store(dst.at(2*256+int(column)*m.width()), spare)
	}
	clearSums()
	addTerms("evaluator", evaluator, 0, 1, 1)
	storeSums(256)
	m.ret()
}
