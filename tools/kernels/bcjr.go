package main

// The layout of package soft's types, in bytes.
const (
	windowsLen = 64              // a value for each window
	statesLen  = 16 * windowsLen // those for each state

	stepKnown, stepSystematic, stepParity = 0, windowsLen, 2 * windowsLen
	stepLen                               = 5 * windowsLen

	edgesFirstAlpha, edgesLastBeta = 0, statesLen
	edgesLastAlpha, edgesFirstBeta = 2 * statesLen, 3 * statesLen
	edgesSpare                     = 4 * statesLen
	edgesLeast                     = 5 * statesLen
	edgesCeiling, edgesFloor       = edgesLeast + windowsLen, edgesLeast + 2*windowsLen
)

// The vectors of the turbo decoder.
const (
	sumA, differenceA, sumB, differenceB vector = 0, 1, 2, 3
	norm, gain, metric0, metric1         vector = 4, 5, 6, 7
	viaZero, viaOne, scratch             vector = 8, 9, 10
	bestZero, bestOne, leastSure         vector = 11, 12, 13
)

// bcjr describes max-log-MAP. With one parity a step has only two gains, which can take the metrics' norm off too.
type bcjr struct {
	machine
	hasThreeParities bool
}

// loadGains prepares a step, given where the metric of its state zero is.
func (m bcjr) loadGains(step word, first address) {
	pair := func(sum, difference vector, first, second int) {
		m.load(sum, step.at(first))
		m.load(scratch, step.at(second))
		m.vop(minus16, difference, sum, scratch)
		m.vop(plus16, sum, sum, scratch)
	}
	m.load(norm, first)
	pair(sumA, differenceA, stepKnown, stepParity)
	if m.hasThreeParities {
		pair(sumB, differenceB, stepParity+windowsLen, stepParity+2*windowsLen)
		return
	}
	m.vop(xor, scratch, scratch, scratch)
	m.vop(minus16, scratch, scratch, norm)
	m.vop(minus16, sumB, scratch, sumA)
	m.vop(minus16, differenceB, scratch, differenceA)
	m.vop(plus16, sumA, sumA, scratch)
	m.vop(plus16, differenceA, differenceA, scratch)
}

// successors are the states that a zero leads to from the two of a butterfly. A one leads to the other.
func successors(butterfly int) (to0, to1 int) {
	return butterfly + 8*(butterfly&1), butterfly + 8*(1-butterfly&1)
}

// branches loads two metrics, and calls use for each of a butterfly's two halves, with its branches in viaZero and viaOne.
func (m bcjr) branches(butterfly int, first, second address, use func(half int)) {
	w1, w2, w3 := butterfly>>2, butterfly>>1&1, butterfly&1
	m.load(metric0, first)
	m.load(metric1, second)
	a := [2]vector{sumA, differenceA}[w1]
	ofZero, ofOne, oneOp := a, a+sumB-sumA, plus16
	if m.hasThreeParities {
		m.vop([2]vectorOp{plus16, minus16}[w2^w3], gain, a, [2]vector{sumB, differenceB}[w1^w3])
		m.vop(minus16, metric0, metric0, norm)
		m.vop(minus16, metric1, metric1, norm)
		ofZero, ofOne, oneOp = gain, gain, minus16
	}
	for half := range 2 {
		m.vop(plus16, viaZero, metric0+vector(half), ofZero)
		m.vop(oneOp, viaOne, metric1-vector(half), ofOne)
		use(half)
	}
}

func copyStates(m machine, to address, toStep int, from address, fromStep int) {
	for state := range 16 {
		m.load(scratch, from.base.at(from.offset+state*fromStep))
		m.store(to.base.at(to.offset+state*toStep), scratch)
	}
}

func (m bcjr) describe(name string) {
	const step, steps, alpha, edges, passed, posterior, n, beta, earlier, spare word = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9
	width := m.width()
	m.function(name+m.suffix(), "step", "steps", "alpha", "edges", "passed", "posterior")
	copyStates(m, alpha.at(0), width, edges.at(edgesFirstAlpha), windowsLen)
	m.op(move, n, steps)
	m.label("forward")
	m.loadGains(step, alpha.at(0))
	for butterfly := range 8 {
		to0, to1 := successors(butterfly)
		m.branches(butterfly, alpha.at(2*butterfly*width), alpha.at((2*butterfly+1)*width), func(half int) {
			m.vop(greatest16, viaZero, viaZero, viaOne)
			m.store(alpha.at((16+[2]int{to0, to1}[half])*width), viaZero)
		})
	}
	m.opConst(add, step, stepLen)
	m.opConst(add, alpha, 16*width)
	m.opConst(add, passed, windowsLen)
	m.opConst(add, posterior, windowsLen)
	countDown(m, n, 1, "forward")
	copyStates(m, edges.at(edgesLastAlpha), windowsLen, alpha.at(0), width)

	m.op(move, beta, edges)
	m.op(move, earlier, edges)
	m.opConst(add, beta, edgesFirstBeta)
	m.opConst(add, earlier, edgesSpare)
	copyStates(m, beta.at(0), windowsLen, edges.at(edgesLastBeta), windowsLen)
	m.load(leastSure, edges.at(edgesCeiling))
	m.label("backward")
	m.opConst(subtract, step, stepLen)
	m.opConst(subtract, alpha, 16*width)
	m.opConst(subtract, passed, windowsLen)
	m.opConst(subtract, posterior, windowsLen)
	m.loadGains(step, beta.at(0))
	m.backwardStep(alpha, beta, earlier)
	conclude(m, step, edges, passed, posterior)
	m.op(move, spare, beta)
	m.op(move, beta, earlier)
	m.op(move, earlier, spare)
	countDown(m, steps, 1, "backward")
	copyStates(m, edges.at(edgesFirstBeta), windowsLen, beta.at(0), windowsLen)
	m.store(edges.at(edgesLeast), leastSure)
	m.ret()
}

// backwardStep computes the betas of a step, and the best paths through it with each input.
func (m bcjr) backwardStep(alpha, beta, earlier word) {
	for butterfly := range 8 {
		to0, to1 := successors(butterfly)
		m.branches(butterfly, beta.at(to0*windowsLen), beta.at(to1*windowsLen), func(half int) {
			state := 2*butterfly + half
			m.vop(greatest16, scratch, viaZero, viaOne)
			m.store(earlier.at(state*windowsLen), scratch)
			m.load(scratch, alpha.at(state*m.width()))
			if state == 0 {
				m.vop(plus16, bestZero, viaZero, scratch)
				m.vop(plus16, bestOne, viaOne, scratch)
				return
			}
			m.vop(plus16, viaZero, viaZero, scratch)
			m.vop(plus16, viaOne, viaOne, scratch)
			m.vop(greatest16, bestZero, bestZero, viaZero)
			m.vop(greatest16, bestOne, bestOne, viaOne)
		})
	}
}

// conclude stores a step's posterior value, and what the other decoder is to know.
func conclude(m machine, step, edges, passed, posterior word) {
	m.vop(minus16, viaZero, bestZero, bestOne)
	m.vop(minus16, viaOne, bestOne, bestZero)
	m.vop(greatest16, viaOne, viaOne, viaZero)
	m.vop(least16, leastSure, leastSure, viaOne)
	m.store(posterior.at(0), viaZero)
	m.divide(viaZero, viaZero, 1)
	m.load(scratch, step.at(stepKnown))
	m.vop(minus16, viaZero, viaZero, scratch)
	m.divide(scratch, viaZero, 2)
	m.vop(minus16, viaZero, viaZero, scratch)
	m.vopFrom(least16, viaZero, edges.at(edgesCeiling), viaZero)
	m.vopFrom(greatest16, viaZero, edges.at(edgesFloor), viaZero)
	m.vopFrom(plus16, viaZero, step.at(stepSystematic), viaZero)
	m.store(passed.at(0), viaZero)
}
