package rs

import "math/bits"

// vectorPass holds the constants for eight roots and their inverses, which are
// roots too. With s = root^(symbols in a vector), Goertzel's recurrence
// u = (s + 1/s)·u' + u" + symbols serves both with one multiplication.
type vectorPass struct {
	sum [8][64]byte // s + 1/s, in every lane
	// What u and u' each lack in every lane when the block ends: for the root, then for its inverse.
	weight [8][4][64]byte
}

// vectorShape says how a block maps onto 64-byte vectors. The kernel reads
// these fields by the offsets in go_asm.h.
type vectorShape struct {
	toField  uint64 // the basis change, as a GFNI matrix
	depth    uint64
	step     uint64 // bytes per vector: whole symbols of every word
	full     uint64 // vectors before the last
	fullMask uint64
	lastMask uint64
	folds    uint64
	foldMask [6]uint64
	foldFrom [6][64]byte // permutations that add the upper half to the lower
}

type vectorTables struct {
	passes []vectorPass
	shape  vectorShape
	solver solverTables
}

// GFNI matrices that shift each byte left by i, and right by 8-i.
var leftBy, rightBy = func() (left, right [8]uint64) {
	for shift := range 8 {
		left[shift] = matrix(func(v byte) byte { return v << shift })
		right[shift] = matrix(func(v byte) byte { return v >> (8 - shift) })
	}
	return left, right
}()

// matrix expresses a linear map on bytes as GF2P8AFFINEQB wants it.
func matrix(f func(byte) byte) (m uint64) {
	for in := range 8 {
		image := f(1 << in)
		for out := range 8 {
			m |= uint64(image>>out&1) << (8*(7-out) + in)
		}
	}
	return m
}

func newVectorTables(c *Code) *vectorTables {
	perVector := 64 / c.depth
	vectors := (c.symbols + perVector - 1) / perVector
	padding := vectors*perVector - c.symbols
	step := perVector * c.depth

	t := &vectorTables{passes: make([]vectorPass, c.e/8)}
	t.shape = vectorShape{
		toField:  matrix(func(v byte) byte { return c.basis.in[v] }),
		depth:    uint64(c.depth),
		step:     uint64(step),
		full:     uint64(vectors - 1),
		fullMask: 1<<step - 1,
		lastMask: 1<<(step-padding*c.depth) - 1,
		folds:    uint64(bits.Len(uint(perVector - 1))),
	}
	for f := range int(t.shape.folds) {
		half := c.depth << (int(t.shape.folds) - 1 - f)
		t.shape.foldMask[f] = 1<<(64-half) - 1
		for lane := range 64 {
			t.shape.foldFrom[f][lane] = byte(lane + half)
		}
	}
	for j := range c.e {
		pass, root := &t.passes[j/8], c.firstRoot+j
		sum := power(root*perVector) ^ power(-root*perVector)
		for symbol := range perVector {
			lacks := perVector - 1 - symbol - padding
			own, earlier := power(root*lacks), power(root*(lacks-perVector))
			w, ownInverse, earlierInverse := &pass.weight[j%8], exp[255-log[own]], exp[255-log[earlier]]
			for lane := symbol * c.depth; lane < (symbol+1)*c.depth; lane++ {
				pass.sum[j%8][lane], w[0][lane], w[1][lane], w[2][lane], w[3][lane] = sum, own, earlier, ownInverse, earlierInverse
			}
		}
	}
	t.solver.fill(c)
	return t
}

func (c *Code) vectorSyndromes(s *syndromes, dst, src []byte, shift uint, mask []byte) (damaged uint64) {
	t := c.vector
	next := src[min(shift, 1):][:len(dst)] // the bytes that supply the low bits
	for i := range t.passes {
		damaged |= syndromesGFNI(&t.shape, &t.passes[i], &s[8*i], &s[2*c.e-8*i-8],
			&dst[0], &src[0], &next[0], &mask[0], leftBy[shift&7], rightBy[shift&7])
	}
	return damaged & (1<<(8*c.depth) - 1)
}
