package main

import "math/bits"

// traceBack follows the decisions of forward back from their end, and stores a row of bytes for each group, also from the end.
//
// The state is the last six decisions that were followed. The newest four are kept as masks, which pick one of
// a pass's 16 vectors. That has the decisions of both steps, and the other two, in older, pick the bits.
func traceBack(m machine) {
	const work, decisions, groups, out, size word = 0, 1, 2, 3, 4
	const older, decoded, laterBits, earlierBits, three, topBit vector = 4, 5, 6, 7, 8, 9
	const picked, laterBit, earlierBit, spare vector = 10, 11, 12, 13 // picking uses five from picked on
	decision := func(step int) vector { return vector(step % 4) }
	m.function("traceBack"+m.suffix(), "work", "decisions", "groups", "out")
	for v := range decoded + 1 {
		m.splat(v, 0)
	}
	m.splat(three, 3)
	m.splat(topBit, 0x80)
	m.loadHalves(earlierBits, work.at(tableBits), 0)
	m.loadHalves(laterBits, work.at(tableBits+16), 0)
	passBytes := states / 4 * m.width()
	skipGroups := func(at word, bytesEach int) {
		m.op(move, size, groups)
		m.opConst(left, size, bits.TrailingZeros(uint(bytesEach)))
		m.op(add, at, size)
	}
	skipGroups(decisions, groupPasses*passBytes)
	skipGroups(out, lanes)

	// pickOf picks one of n vectors, by the decisions from that of a step on.
	var pickOf func(dst vector, first, n, step int)
	pickOf = func(dst vector, first, n, step int) {
		if n == 1 {
			m.load(dst, decisions.at(first*m.width()))
			return
		}
		pickOf(dst, first, n/2, step+1)
		pickOf(dst+1, first+n/2, n/2, step+1)
		m.pick(dst, dst+1, decision(step))
	}
	follow := func(step int, bit vector) {
		m.vop(plus, older, older, older)
		m.vop(minus, older, older, decision(step+4))
		m.vop(and, spare, picked, bit)
		m.vop(equal, decision(step), spare, bit)
		// A decision is the bit that entered the encoder six steps before.
		if step == 5 {
			m.store(out.at(0), decoded)
			m.vop(and, decoded, decision(step), topBit)
		} else {
			m.vop(average, decoded, decoded, decision(step))
		}
	}

	m.label("group")
	m.opConst(subtract, out, lanes)
	for step := groupSteps - 1; step > 0; step -= 2 {
		m.opConst(subtract, decisions, passBytes)
		pickOf(picked, 0, states/4, step+1)
		m.vop(and, spare, older, three)
		m.vop(lookUp, laterBit, laterBits, spare)
		m.vop(lookUp, earlierBit, earlierBits, spare)
		follow(step, laterBit)
		m.shift(spare, earlierBit, 2)
		m.pick(earlierBit, spare, decision(step))
		follow(step-1, earlierBit)
	}
	countDown(m, groups, 1, "group")
	m.ret()
}

// unweave transposes rows, 16 at a time, so that the n bytes of each lane follow each other in out.
func unweave(m machine) {
	const work, rows, n, out, rowsLeft, lane, sixteenLanes word = 0, 1, 2, 3, 4, 5, 6
	m.function("unweave"+m.suffix(), "work", "rows", "n", "out")
	m.op(move, rowsLeft, n)
	m.op(move, sixteenLanes, n)
	m.opConst(left, sixteenLanes, 4)
	m.label("square")
	for quarter := range 4 {
		for v := range 4 {
			m.load(vector(v), rows.at((quarter+4*v)*lanes))
		}
		shuffleTwice(m)
		for v := range 4 {
			m.store(work.at(workHalfway+(4*quarter+v)*m.width()), vector(v))
		}
	}
	m.op(move, lane, out)
	for quarter := range 4 {
		for v := range 4 {
			m.load(vector(v), work.at(workHalfway+(quarter+4*v)*m.width()))
		}
		shuffleTwice(m)
		for v := range vector(4) {
			m.storeApart(lane, sixteenLanes, v)
			m.op(add, lane, n)
		}
	}
	m.opConst(add, rows, 16*lanes)
	m.opConst(add, out, 16)
	countDown(m, rowsLeft, 16, "square")
	m.ret()
}
