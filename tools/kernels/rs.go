package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
)

// The offsets are those of the types in internal/kernel/rs/lanes.go.
const (
	factorsLen = 2 * 16 * 16 // a table for each nibble, for each pair of roots

	solverTheta, solverSpill, solverBalance, solverInverse, solverLen = 64, 128, 192, 200, 208
)

// The vectors that a multiplication uses.
const nibble, lows, highs, table vector = 15, 14, 13, 12

func reedSolomon(m machine) {
	extract(m)
	goertzel(m, "syndromeLanes", byNibbles(m))
	if x86, ok := m.(avx2); ok {
		goertzel(m, "syndromeAffine", byMatrix(x86))
	}
	solve(m, 8)
	solve(m, 16)
	sumRows(m)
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
		if m.load(a, src.at(0)); by > 0 {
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

// goertzel evaluates every word at four pairs of roots for each half of a vector.
// All halves see the same symbols, and each has the tables of a pair of its own.
func goertzel(m machine, name string, addMapped linearMap) {
	m.function(name, "shape", "factors", "folds", "block", "roots", "inverses")
	const shape, factors, folds, block, roots, inverses, step, n, odd, foldFactors word = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9
	const older, newer, symbols, spare, chains vector = 0, 4, 8, 9, 4
	const shapeStep, shapeSecond, shapeRounds, shapeOdd, shapeFolds, shapeFirst, shapeToField = 0, 8, 16, 24, 32, 40, 72
	multiply := func(sum, v vector, tables word, nth int, chain vector) {
		addMapped(sum, v, tables.at(nth*factorsLen+int(chain)*m.width()), factorsLen/2, m.load)
	}
	m.splat(nibble, 15)
	m.loadHalves(symbols, block.at(0), 0)
	for i, state := range []vector{older, newer} {
		m.loadHalves(spare, shape.at(shapeFirst+16*i), 0)
		for c := range chains {
			m.vop(lookUp, state+c, symbols, spare)
		}
	}
	m.loadWord(load64, step, shape.at(shapeSecond))
	m.op(add, block, step)
	m.loadWord(load64, step, shape.at(shapeStep))
	m.loadWord(load64, n, shape.at(shapeRounds))
	m.loadWord(load64, odd, shape.at(shapeOdd))
	m.jumpUnlessZero(odd, "half1")
	for half, state := range [][2]vector{{older, newer}, {newer, older}} {
		m.label(fmt.Sprint("half", half))
		m.loadHalves(symbols, block.at(0), 0)
		m.op(add, block, step)
		for c := range chains {
			m.vop(xor, state[0]+c, state[0]+c, symbols)
			multiply(state[0]+c, state[1]+c, factors, 0, c)
		}
	}
	countDown(m, n, 1, "half0")

	// From here on newer holds the sums for the roots, and older those for their inverses.
	for c := range chains {
		m.vop(and, spare, older+c, older+c)
		m.vop(and, older+c, newer+c, newer+c)
		multiply(newer+c, spare, factors, 1, c)
		multiply(older+c, spare, factors, 2, c)
	}
	m.loadWord(load64, n, shape.at(shapeFolds))
	m.op(move, foldFactors, factors)
	m.opConst(add, foldFactors, 3*factorsLen)
	m.label("fold")
	const earlier, later = symbols, spare
	m.loadHalves(earlier, folds.at(0), 0)
	m.loadHalves(later, folds.at(16), 0)
	for nth, state := range []vector{newer, older} {
		for c := range chains {
			m.vop(lookUp, lows, state+c, earlier)
			m.vop(lookUp, state+c, state+c, later)
			multiply(state+c, lows, foldFactors, nth, c)
		}
	}
	m.opConst(add, folds, 32)
	m.opConst(add, foldFactors, 2*factorsLen)
	countDown(m, n, 1, "fold")

	for c := range 2 * chains {
		m.vop(and, lows, c, c)
		m.vop(xor, c, c, c)
		addMapped(c, lows, shape.at(shapeToField), 16, func(v vector, from address) { m.loadHalves(v, from, 0) })
		if at := int(c%chains) * m.width() / 2; c >= newer {
			m.storeHalves(roots.at(at), 8, 8, c)
		} else {
			m.storeHalves(inverses.at(-at), -8, 8, c)
		}
	}
	m.ret()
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

// sumRows adds to initial a row of 256 bytes for each of n coefficients, which lie step apart.
// After the sums it stores 32 bytes, in which bit i of byte b says that sum 32i+b is 1.
func sumRows(m machine) {
	m.function("sumLanes", "dst", "initial", "coefficients", "starts", "rows", "n", "step")
	const dst, initial, coefficients, starts, rows, n, step, row, startsStep word = 0, 1, 2, 3, 4, 5, 6, 7, 8
	sums := vector(256 / m.width())
	for i := range sums {
		m.load(i, initial.at(int(i)*m.width()))
	}
	m.op(move, startsStep, step)
	m.opConst(left, startsStep, 9)
	m.label("term")
	m.loadWord(load8, row, coefficients.at(0))
	m.loadWord(load16, row, starts.indexed(row, 2))
	m.op(add, row, rows)
	for i := range sums {
		m.load(sums, row.at(int(i)*m.width()))
		m.vop(xor, i, i, sums)
	}
	m.op(add, coefficients, step)
	m.op(add, starts, startsStep)
	countDown(m, n, 1, "term")
	for i := range sums {
		m.store(dst.at(int(i)*m.width()), i)
	}
	one, perRow := sums, vector(32/m.width())
	m.splat(one, 1)
	for i := range sums {
		m.vop(equal, i, i, one)
	}
	for column := range perRow {
		ones := one
		m.vop(xor, ones, ones, ones)
		for i := sums - perRow + column; i >= 0; i -= perRow {
			m.vop(plus, ones, ones, ones)
			m.vop(minus, ones, ones, i)
		}
		m.store(dst.at(256+int(column)*m.width()), ones)
	}
	m.ret()
}
