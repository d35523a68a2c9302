package rs

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"math/bits"
)

// maxErrors is the most that one word can be found to have, jointly with others.
const maxErrors = 2 * maxE * MaxDepth / (MaxDepth + 1)

// The term c·x^j at the points 1, 1/γ, 1/γ², … is the row at starts[j][c]. The rows are
// shifts of a few sequences, so a polynomial is evaluated everywhere by XORing one per term.
var (
	rows   = make([]byte, 256) // the first is for c = 0
	starts [maxErrors + 1][256]uint16
)

func initPowers() {
	for j := 1; j <= maxErrors; j++ {
		for first := range 255 {
			period := 0
			for l := first; starts[j][exp[l]] == 0; l = (l + 255 - j) % 255 {
				starts[j][exp[l]] = uint16(len(rows) + period)
				period++
			}
			for i := 0; period > 0 && i < period+256; i++ {
				rows = append(rows, power(first-j*i))
			}
		}
	}
}

// An evaluation holds a polynomial's values. Bit i of ones[b] says that value 32i+b is 1.
type evaluation struct {
	values [256]byte
	ones   [32]byte
}

// addTerms sets sum to initial and every step-th of the terms, of which the first has the given degree.
func (c *Code) addTerms(sum, initial *evaluation, terms []byte, degree, step int) {
	if len(terms) == 0 {
		terms = zeros.values[:1]
	}
	if c.simd {
		sumLanes(sum, initial, &terms[0], &starts[degree], &rows[0], (len(terms)+step-1)/step, step)
		return
	}
	sum.values = initial.values
	for i := 0; i < len(terms); i += step {
		subtle.XORBytes(sum.values[:], sum.values[:], rows[starts[degree+i][terms[i]]:][:256])
	}
}

// roots lists the places among the symbols sent where a polynomial that lacks its leading 1 is 1.
func (c *Code) roots(degrees *[maxErrors]uint8, e *evaluation) (n int) {
	for d := 0; !c.simd; d, n = d+1, n+1 {
		next := bytes.IndexByte(e.values[d:c.symbols], 1)
		if next < 0 {
			return n
		}
		d += next
		degrees[n] = uint8(d)
	}
	for at := 0; at < len(e.ones); at += 8 {
		for ones := binary.LittleEndian.Uint64(e.ones[at:]); ones != 0; ones &= ones - 1 {
			bit := bits.TrailingZeros64(ones)
			if d := bit&7<<5 + at + bit>>3; d < c.symbols {
				degrees[n], n = uint8(d), n+1
			}
		}
	}
	return n
}

// wordErrors are the errors of one word: their places, counted from its end, and their values on the wire.
type wordErrors struct {
	n              int
	degree, values [maxErrors]uint8
}

type corrections [MaxDepth]wordErrors

var zeros evaluation

// locate finds the errors from the locator Λ and the part Ω of Λ·S beyond the syndromes.
// It fails unless all of Λ's roots are among the symbols that were sent.
func (c *Code) locate(found *wordErrors, lambda, omega []byte) bool {
	var odd, all evaluation
	c.addTerms(&odd, &zeros, lambda[1:], 1, 2)
	c.addTerms(&all, &odd, lambda[2:], 2, 2)
	if c.roots(&found.degree, &all) != len(omega) {
		return false
	}
	// Forney: the error at 1/z is z^(firstRoot+2E)·Ω(z) / z·Λ'(z).
	c.addTerms(&all, &zeros, omega, 1, 1)
	for i, d := range found.degree[:len(omega)] {
		found.values[i] = c.basis.out[exp[(log[all.values[d]]+uint16((uint32(d)*uint32(128-c.e)+255-uint32(log[odd.values[d]]))%255))&1023]]
	}
	found.n = len(omega)
	return true
}

// loneError finds the commonest damage, one wrong symbol, whose syndromes are a geometric series.
func (c *Code) loneError(found *wordErrors, s *syndromes, word uint8) bool {
	word %= MaxDepth
	first := int(log[s[0][word]])
	degree, next := (int(log[s[1][word]])+2*255-first)%255, first%255
	for j := range s[:2*c.e] {
		if int(log[s[j][word]]) != next {
			return false
		}
		next += degree - 255
		next += next >> 31 & 255
	}
	if degree < c.symbols {
		found.n, found.degree[0], found.values[0] = 1, uint8(degree), c.basis.out[exp[(first+degree*(255-c.firstRoot))%255]]
	}
	return degree < c.symbols
}

// solve finds each damaged word's errors by itself, and returns a bit for each that has too many.
func (c *Code) solve(found *corrections, s *syndromes, damaged uint64) (failed uint8) {
	if c.vector != nil {
		return c.solveAll(found, s, damaged)
	}
	var room [MaxDepth]uint8
	words := room[:0]
	for word := uint8(0); damaged != 0; word, damaged = word+1, damaged>>8 {
		if byte(damaged) != 0 && !c.loneError(&found[word], s, word) {
			words = append(words, word)
		}
	}
	if len(words) > 0 && c.lanes != nil {
		return c.solveTogether(found, s, words)
	}
	for _, word := range words {
		if c.solveJointly(found, s, 1<<word) < 0 {
			failed |= 1 << word
		}
	}
	return failed
}

// place is the offset in the block of a word's symbol.
func (c *Code) place(word int, degree uint8) int { return (c.symbols-1-int(degree))*c.depth + word }

// A pattern is how the errors of a block lie.
type pattern struct {
	Result
	odd [MaxDepth]uint32 // for each word, the sum of reaches over its errors that have no neighbour
}

func (c *Code) patternOf(found *corrections) (p pattern) {
	const window = 2047
	var wrong [window + 3]uint8 // by distance from the block's end, from 1
	depth := uint(c.depth)
	for word := range depth {
		e := &found[word%MaxDepth]
		for _, d := range e.degree[:e.n] {
			wrong[(uint(d)*depth+depth-word)&window] = 1
		}
	}
	scattered := uint32(0)
	for word := range depth {
		e, odd := &found[word%MaxDepth], uint32(0)
		for i, d := range e.degree[:e.n] {
			before := (uint(d)*depth + depth - 1 - word) & window
			alone := uint32(wrong[before]|wrong[before+2]) - 1 // all ones, or zero
			odd, scattered = odd+reaches[e.values[i]]&alone, scattered-alone
		}
		p.odd[word%MaxDepth], p.Corrected = odd, p.Corrected+e.n
	}
	p.OK, p.Scattered = true, int(scattered)
	head, tail := (*[4]uint8)(wrong[c.Len()-3:]), (*[4]uint8)(wrong[1:])
	p.Head, p.Tail = head[3]|head[2]<<1|head[1]<<2|head[0]<<3, tail[0]|tail[1]<<1|tail[2]<<2|tail[3]<<3
	return p
}

func (c *Code) correct(block []byte, s *syndromes, damaged uint64) Result {
	var found corrections
	if c.solve(&found, s, damaged) != 0 {
		return Result{}
	}
	p := c.patternOf(&found)
	if c.doubted(&found, &p) != 0 {
		return Result{}
	}
	c.repair(block, &found)
	return p.Result
}

func (c *Code) repair(block []byte, found *corrections) {
	for word, depth := 0, c.depth; word < depth; word++ {
		e, last := &found[word%MaxDepth], c.place(word, 0)
		for i, d := range e.degree[:e.n] {
			block[last-int(d)*depth] ^= e.values[i]
		}
	}
}
