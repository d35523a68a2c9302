package main

// softCodes describes the kernels of package soft. Their twins in its portable.go say what they compute.
func softCodes(m machine) {
	weigh(m)
	sums(m)
	peaks(m)
	checks(m)
	parities(m)
	bcjr{m, false}.describe("oneParity")
	bcjr{m, true}.describe("threeParities")
}

func weigh(m machine) {
	const dst, src, flips, flipStep, tables, n word = 0, 1, 2, 3, 4, 5
	const low, high, clip, nibble, one, x, size, upper vector = 0, 1, 2, 3, 4, 5, 6, 7
	m.function("weigh"+m.suffix(), "dst", "src", "flips", "flipStep", "tables", "n")
	m.loadHalves(low, tables.at(0), 0)
	m.loadHalves(high, tables.at(16), 0)
	m.loadHalves(clip, tables.at(32), 0)
	m.splat(nibble, 15)
	m.splat(one, 1)
	m.label("vector")
	m.load(x, src.at(0))
	m.absolute(size, x)
	m.shift(upper, size, -4)
	m.vop(and, upper, upper, nibble)
	m.vop(and, size, size, nibble)
	m.vop(lookUp, upper, high, upper)
	m.vop(lookUp, size, low, size)
	m.vop(plusUnsigned, size, size, upper)
	m.vop(least, size, size, clip)
	m.vopFrom(xor, x, flips.at(0), x)
	m.vop(or, x, x, one)
	m.copySign(size, x)
	m.store(dst.at(0), size)
	m.opConst(add, dst, m.width())
	m.opConst(add, src, m.width())
	m.op(add, flips, flipStep)
	countDown(m, n, m.width(), "vector")
	m.ret()
}

func sums(m machine) {
	const arena, table, n, terms, to, from word = 0, 1, 2, 3, 4, 5
	const sum vector = 0
	m.function("sums"+m.suffix(), "arena", "table", "n")
	m.label("sum")
	m.loadWord(load32, terms, table.at(0))
	m.loadWord(load32, to, table.at(4))
	m.loadWord(load32, from, table.at(8))
	m.load(sum, arena.indexed(from, 1))
	m.opConst(add, table, 12)
	m.opConst(subtract, terms, 1)
	m.label("pair")
	for i := range 2 {
		m.loadWord(load32, from, table.at(4*i))
		m.vopFrom(plusSigned, sum, arena.indexed(from, 1), sum)
	}
	m.opConst(add, table, 8)
	countDown(m, terms, 2, "pair")
	m.store(arena.indexed(to, 1), sum)
	countDown(m, n, 1, "sum")
	m.ret()
}

func peaks(m machine) {
	const dst, even, odd, limit, n word = 0, 1, 2, 3, 4
	const threshold, best, x vector = 0, 1, 2
	m.function("peaks"+m.suffix(), "dst", "even", "odd", "limit", "n")
	m.loadHalves(threshold, limit.at(0), 0)
	m.label("vector")
	m.load(best, odd.at(0))
	m.absolute(best, best)
	for _, at := range []int{2, 4} {
		m.load(x, odd.at(at))
		m.absolute(x, x)
		m.vop(greatest, best, best, x)
	}
	m.load(x, even.at(0))
	m.absolute(x, x)
	m.vop(plusUnsigned, best, best, x)
	m.vop(minusUnsigned, best, best, threshold)
	m.store(dst.at(0), best)
	for _, w := range []word{dst, even, odd} {
		m.opConst(add, w, m.width())
	}
	countDown(m, n, m.width(), "vector")
	m.ret()
}

func checks(m machine) {
	const arena, table, messages, degree, vectors, stride, limits, edge, n, from word = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9
	const ceiling, offset, one, first, second, signs, x, size, spare, nibble vector = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9
	m.function("checks"+m.suffix(), "arena", "table", "messages", "degree", "vectors", "stride", "limits")
	m.loadHalves(ceiling, limits.at(0), 0)
	m.loadHalves(offset, limits.at(16), 0)
	m.splat(one, 1)
	m.splat(nibble, 15)
	eachEdge := func(label string, body func()) {
		m.op(move, edge, messages)
		m.op(move, n, degree)
		m.label(label)
		body()
		m.op(add, edge, stride)
		countDown(m, n, 1, label)
	}
	m.label("rows")
	m.vop(or, first, ceiling, ceiling)
	m.vop(or, second, ceiling, ceiling)
	m.vop(xor, signs, signs, signs)
	eachEdge("listen", func() {
		m.loadWord(load32, from, table.at(0))
		m.opConst(add, table, 4)
		m.load(x, arena.indexed(from, 1))
		m.load(spare, edge.at(0))
		m.vop(minusSigned, x, x, spare)
		m.store(edge.at(0), x)
		m.vop(xor, signs, signs, x)
		m.absolute(size, x)
		m.vop(greatest, spare, size, first)
		m.vop(least, second, second, spare)
		m.vop(least, first, first, size)
	})
	// The least of the others is first + second - min(own, second).
	m.vop(least, spare, first, nibble)
	m.vop(lookUp, spare, offset, spare)
	m.vop(plus, first, first, second)
	m.vop(minusUnsigned, first, first, spare)
	eachEdge("answer", func() {
		m.load(x, edge.at(0))
		m.absolute(size, x)
		m.vop(least, size, size, second)
		m.vop(minusUnsigned, size, first, size)
		m.vop(xor, x, x, signs)
		if m.width() == 32 { // only AVX2 minds a sign of zero
			m.vop(or, x, x, one)
		}
		m.copySign(size, x)
		m.store(edge.at(0), size)
	})
	m.opConst(add, messages, m.width())
	countDown(m, vectors, 1, "rows")
	m.ret()
}

func parities(m machine) {
	const arena, table, degree, vectors, out, n, from word = 0, 1, 2, 3, 4, 5, 6
	const anyOdd, signs vector = 0, 1
	m.function("parities"+m.suffix(), "arena", "table", "degree", "vectors", "out")
	m.vop(xor, anyOdd, anyOdd, anyOdd)
	m.label("rows")
	m.vop(xor, signs, signs, signs)
	m.op(move, n, degree)
	m.label("edge")
	m.loadWord(load32, from, table.at(0))
	m.opConst(add, table, 4)
	m.vopFrom(xor, signs, arena.indexed(from, 1), signs)
	countDown(m, n, 1, "edge")
	m.vop(or, anyOdd, anyOdd, signs)
	countDown(m, vectors, 1, "rows")
	m.store(out.at(0), anyOdd)
	m.ret()
}
