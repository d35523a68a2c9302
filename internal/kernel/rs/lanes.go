package rs

import (
	"encoding/binary"
	"runtime"
	"sync"

	"github.com/downlink/downlink/internal/kernel/tier"
)

// tools/kernels knows the types of this file by their offsets.

// nibbles is a linear map on bytes, as a table for each half of one.
type nibbles [2][16]byte

var products [256]nibbles // by factor

func nibblesOf(f func(byte) byte) (t nibbles) {
	for v := range byte(16) {
		t[0][v], t[1][v] = f(v), f(v<<4)
	}
	return t
}

// matricesOf puts the map as GFNI wants it in the place of the first table.
func matricesOf(f func(byte) byte) (t nibbles) {
	binary.LittleEndian.PutUint64(t[0][:], matrix(f))
	copy(t[0][8:], t[0][:8])
	return t
}

// scalings multiplies symbols as they are on the wire, by each constant.
type scalings struct {
	once sync.Once
	by   [256]nibbles
}

// factors has the scaling for each pair of roots.
type factors [2][maxE][16]byte

// laneShape says how a block maps onto 16 bytes at a time, of which the last are whole symbols of every word.
type laneShape struct {
	step    int64
	second  int64 // the offset of the second 16 bytes
	rounds  int64 // of two steps
	odd     int64 // the first round has only one
	folds   int64
	first   [2][16]byte // picks the first symbols into one of the two states
	toField nibbles
}

type laneTables struct {
	shape laneShape
	// With s = root^(symbols in a step): s + 1/s for Goertzel's recurrence, 1/s and s
	// to end it, and for each fold a factor for the root and one for its inverse.
	factors [3 + 2*4]factors
	folds   [4][2][16]byte // pick the earlier and the later half of the symbols that are left
	affine  bool           // the maps are matrices
}

// pick returns the shuffle that brings n bytes from one place to another, and clears the rest.
func pick(to, from, n int) (shuffle [16]byte) {
	for i := range shuffle {
		if shuffle[i] = 0x80; i >= to && i < to+n {
			shuffle[i] = byte(from + i - to)
		}
	}
	return shuffle
}

func newLaneTables(c *Code) *laneTables {
	t, perStep, tablesOf, scalings := &laneTables{affine: tier.HasGFNI()}, 16/c.depth, nibblesOf, &c.basis.byNibbles
	if t.affine {
		tablesOf, scalings = matricesOf, &c.basis.byMatrix
	}
	scalings.once.Do(func() {
		for k := range scalings.by {
			scalings.by[k] = tablesOf(func(v byte) byte { return c.basis.out[mul(c.basis.in[v], byte(k))] })
		}
	})
	steps := (c.symbols - 1) / perStep
	lead := (c.symbols - steps*perStep) * c.depth
	t.shape = laneShape{
		step: int64(perStep * c.depth), second: int64(lead + perStep*c.depth - 16), rounds: int64(steps+1) / 2, odd: int64(steps % 2),
		first: [2][16]byte{pick(0, 0, 0), pick(0, 0, 0)}, toField: tablesOf(func(v byte) byte { return c.basis.in[v] }),
	}
	t.shape.first[1-steps%2] = pick(16-lead, 0, lead)
	fill := func(f *factors, factor func(root int) byte) {
		for j := range c.e {
			table := &scalings.by[factor(c.firstRoot+j)]
			f[0][j], f[1][j] = table[0], table[1]
		}
	}
	both := func(at, exponent int) {
		fill(&t.factors[at], func(root int) byte { return power(root * exponent) })
		fill(&t.factors[at+1], func(root int) byte { return power(-root * exponent) })
	}
	fill(&t.factors[0], func(root int) byte { return power(root*perStep) ^ power(-root*perStep) })
	both(1, -perStep)
	for n, from := perStep, 16%c.depth; n > 1; n, from = (n+1)/2, 0 {
		earlier, later := n/2*c.depth, (n+1)/2*c.depth
		t.folds[t.shape.folds] = [2][16]byte{pick(later-earlier, from, earlier), pick(0, from+earlier, later)}
		both(3+2*int(t.shape.folds), (n+1)/2)
		t.shape.folds++
	}
	return t
}

func (c *Code) laneSyndromes(s *syndromes, block []byte) (damaged uint64) {
	t, pairs := c.lanes, 8
	if runtime.GOARCH == "arm64" {
		pairs = 4
	}
	for j := 0; j < c.e; j += pairs {
		if t.affine {
			syndromeAffine(&t.shape, &t.factors[0][0][j], &t.folds[0], &block[0], &s[j], &s[2*c.e-1-j])
		} else {
			syndromeLanes(&t.shape, &t.factors[0][0][j], &t.folds[0], &block[0], &s[j], &s[2*c.e-1-j])
		}
	}
	for j := range 2 * c.e {
		damaged |= binary.LittleEndian.Uint64(s[j][:])
	}
	return damaged
}

// A solver is one word on its way through Berlekamp-Massey. delta starts as its
// syndromes, and ends as the evaluator and then the locator.
type solver struct {
	delta, theta [64]byte
	_            [64]byte // room for the kernel to spill into
	balance      int64    // steps so far, less twice the errors
	_            int64    // the log of one over theta's discrepancy
}

// solveTogether finds the errors of the given words, and returns a bit for each that has too many.
func (c *Code) solveTogether(found *corrections, s *syndromes, words []uint8) (failed uint8) {
	var solvers [MaxDepth]solver
	for i, word := range words {
		v := &solvers[i]
		for j := range 2 * c.e {
			v.delta[j] = s[j][word%MaxDepth]
		}
		v.delta[3*c.e] = 1
		v.theta = v.delta
	}
	if c.e == maxE {
		solveLanes16(&solvers[0], len(words), &log[0], &exp[0], &products[0])
	} else {
		solveLanes8(&solvers[0], len(words), &log[0], &exp[0], &products[0])
	}
	for i, word := range words {
		v := &solvers[i]
		if n := c.e - int(v.balance)/2; n > c.e || !c.locate(&found[word], v.delta[c.e:][:n+1], v.delta[:n]) {
			failed |= 1 << word
		}
	}
	return failed
}
