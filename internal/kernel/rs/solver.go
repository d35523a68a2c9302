package rs

import "math/bits"

// tools/kernels knows the types of this file by their offsets.

// solverTables is what the AVX-512 corrector needs of a code. The first three are by an error's degree.
type solverTables struct {
	points  [256]byte // the locator's root
	scales  [256]byte // the factor in Forney's formula
	degrees [256]byte
	words   [MaxDepth * maxE]byte // of each place in solution.degrees
	sent    [4]uint64             // a bit for each degree that is not virtual fill
	toWire  uint64
}

// A solution has E places for the errors of each word.
type solution struct {
	_, _    [maxE][MaxDepth]byte // the evaluators and the locators
	degrees [(MaxDepth + 4) * maxE]byte
	values  [MaxDepth * maxE]byte
	roots   [MaxDepth]uint8
	balance [64]int8 // 2E, less twice the errors
}

func (t *solverTables) fill(c *Code) {
	for d := range c.symbols {
		t.points[d], t.scales[d], t.degrees[d] = exp[255-d], exp[d*c.firstRoot%255], byte(d)
		t.sent[d/64] |= 1 << (d % 64)
	}
	for i := range MaxDepth * c.e {
		t.words[i] = byte(i / c.e)
	}
	t.toWire = matrix(func(v byte) byte { return c.basis.out[v] })
}

func (c *Code) irregularWords(s *syndromes) (lanes uint64) {
	if c.e == maxE {
		return irregularWords16(s)
	}
	return irregularWords8(s)
}

// loneErrors reports whether each of the words, whose syndromes are geometric series, has one wrong symbol.
func (c *Code) loneErrors(found *corrections, s *syndromes, words uint64) bool {
	for ; words != 0; words &= words - 1 {
		word := uint8(bits.TrailingZeros64(words)) % MaxDepth
		first, degree, ok := c.series(s, word)
		if !ok {
			return false
		}
		c.setLoneError(&found[word], first, degree)
	}
	return true
}

// solveAll is solve with a word to a lane.
func (c *Code) solveAll(found *corrections, s *syndromes, damaged uint64) (failed uint8) {
	const low7 = 0x7f7f7f7f7f7f7f7f
	words := (((damaged&low7 + low7) | damaged) &^ low7) * 0x0002040810204081 >> 56
	lanes := words * 0x0101010101010101
	if c.irregularWords(s)&lanes == 0 && c.loneErrors(found, s, words) {
		return 0
	}
	var out solution
	if c.e == maxE {
		solveVectors16(&out, &c.vector.solver, s, lanes)
	} else {
		solveVectors8(&out, &c.vector.solver, s, lanes)
	}
	for ; words != 0; words &= words - 1 {
		word := bits.TrailingZeros64(words) % MaxDepth
		e, n := &found[word], c.e-int(out.balance[word])/2
		if n != int(out.roots[word]) {
			failed |= 1 << word
			continue
		}
		e.n = n
		*(*[maxE]byte)(e.degree[:]) = [maxE]byte(out.degrees[word*c.e:])
		*(*[maxE]byte)(e.values[:]) = [maxE]byte(out.values[word*c.e:])
	}
	return failed
}
