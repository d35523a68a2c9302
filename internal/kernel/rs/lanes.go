package rs

import (
	"encoding/binary"
	"runtime"
	"slices"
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
type factors [2][maxPairs][16]byte

const maxPairs = 8 // of roots, in one pass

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

// A part is what a pass reads. At a root whose order divides 85, a word of 255 symbols has the value of the sum of its
// thirds A, B and C. At any other, x^170 is x^85 + 1, and it has that of A+B followed by A+C. That halves the work.
type part uint8

const (
	wholeBlock part = iota
	twoThirds
	oneThird
)

const third = 255 / 3 // symbols

// A lanePass evaluates a part at some pairs of roots.
type lanePass struct {
	shape laneShape
	// With s = root^(symbols in a step): s + 1/s for Goertzel's recurrence, 1/s and s
	// to end it, and for each fold a factor for the root and one for its inverse.
	factors [3 + 2*4]factors
	folds   [4][2][16]byte // pick the earlier and the later half of the symbols that are left
	part    part
	first   int // of its pairs, in the order of all passes
	kernel  func(shape *laneShape, factors *[16]byte, folds *[2][16]byte, block *byte, roots, inverses *[MaxDepth]byte)
}

type laneTables struct {
	passes   []lanePass
	byThirds bool
	order    []int // of the pairs, each by the index of its first root
}

// pick returns the shuffle that brings n bytes from one place to another, and clears the rest.
func pick(to, from, n int) (shuffle [16]byte) {
	for i := range shuffle {
		shuffle[i] = 0x80
		if i >= to && i < to+n {
			shuffle[i] = byte(from + i - to)
		}
	}
	return shuffle
}

func newLaneTables(c *Code) *laneTables {
	// With GFNI each step waits for the one before, so fewer roots in a pass would save nothing.
	t := &laneTables{byThirds: c.symbols == 255 && !tier.HasGFNI()}
	perChain, chains, tablesOf, scalings := 2, 3, nibblesOf, &c.basis.byNibbles
	if tier.HasGFNI() {
		chains, tablesOf, scalings = 4, matricesOf, &c.basis.byMatrix
	} else if runtime.GOARCH == "arm64" {
		perChain = 1
	}
	scalings.once.Do(func() {
		for k := range scalings.by {
			scalings.by[k] = tablesOf(func(v byte) byte { return c.basis.out[mul(c.basis.in[v], byte(k))] })
		}
	})
	var pairs [oneThird + 1][]int
	for j := range c.e {
		p := wholeBlock
		if t.byThirds && (c.firstRoot+j)%3 == 0 {
			p = oneThird
		} else if t.byThirds {
			p = twoThirds
		}
		pairs[p] = append(pairs[p], j)
	}
	toField := tablesOf(func(v byte) byte { return c.basis.in[v] })
	t.passes = make([]lanePass, 0, c.e/(chains*perChain)+2)
	for p, symbols := range [...]int{wholeBlock: c.symbols, twoThirds: 2 * third, oneThird: third} {
		for some := range slices.Chunk(pairs[p], chains*perChain) {
			t.passes = append(t.passes, lanePass{part: part(p), first: len(t.order), kernel: syndromeLanes})
			t.order = append(t.order, some...)
			pass := &t.passes[len(t.passes)-1]
			pass.prepare(c, symbols, some, scalings)
			pass.shape.toField = toField
			if tier.HasGFNI() {
				pass.kernel = syndromeAffine
			} else if len(some) <= (chains-1)*perChain {
				pass.kernel = fewSyndromeLanes
			}
		}
	}
	return t
}

// prepare fills in the tables for words of so many symbols, and some pairs of roots.
func (p *lanePass) prepare(c *Code, symbols int, pairs []int, scalings *scalings) {
	perStep := 16 / c.depth
	steps := (symbols - 1) / perStep
	lead := (symbols - steps*perStep) * c.depth
	p.shape = laneShape{
		step: int64(perStep * c.depth), second: int64(lead + perStep*c.depth - 16), rounds: int64(steps+1) / 2, odd: int64(steps % 2),
		first: [2][16]byte{pick(0, 0, 0), pick(0, 0, 0)},
	}
	p.shape.first[1-steps%2] = pick(16-lead, 0, lead)
	fill := func(f *factors, factor func(root int) byte) {
		for i, j := range pairs {
			table := &scalings.by[factor(c.firstRoot+j)]
			f[0][i], f[1][i] = table[0], table[1]
		}
	}
	both := func(at, exponent int) {
		fill(&p.factors[at], func(root int) byte { return power(root * exponent) })
		fill(&p.factors[at+1], func(root int) byte { return power(-root * exponent) })
	}
	fill(&p.factors[0], func(root int) byte { return power(root*perStep) ^ power(-root*perStep) })
	both(1, -perStep)
	for n, from := perStep, 16%c.depth; n > 1; n, from = (n+1)/2, 0 {
		earlier, later := n/2*c.depth, (n+1)/2*c.depth
		p.folds[p.shape.folds] = [2][16]byte{pick(later-earlier, from, earlier), pick(0, from+earlier, later)}
		both(3+2*int(p.shape.folds), (n+1)/2)
		p.shape.folds++
	}
}

// laneSyndromes is check for AVX2 and NEON.
func (c *Code) laneSyndromes(s *syndromes, dst, src []byte, shift uint, mask []byte) (damaged uint64) {
	t, w := c.lanes, c.work
	switch {
	case t.byThirds && shift == 0:
		_ = src[len(dst)-1] // the assembly checks no bounds
		thirdsLanes(&w.thirds[0], &dst[0], &src[0], &mask[0], third*c.depth)
	case t.byThirds:
		Extract(dst, src, shift, mask)
		thirdsLanes(&w.thirds[0], &dst[0], &dst[0], &noMask[0], third*c.depth)
	default:
		Extract(dst, src, shift, mask)
	}
	parts := [...]*byte{wholeBlock: &dst[0], twoThirds: &w.thirds[0], oneThird: &w.thirds[2*third*c.depth]}
	for i := range t.passes {
		p := &t.passes[i]
		p.kernel(&p.shape, &p.factors[0][0][0], &p.folds[0], parts[p.part], &w.values[p.first], &w.values[len(w.values)-1-p.first])
	}
	// A pass also stores values for the pairs that it has room for but lacks. The next overwrites them.
	roots, inverses := w.values[:c.e], w.values[len(w.values)-c.e:]
	for k := range roots {
		damaged |= binary.LittleEndian.Uint64(roots[k][:]) | binary.LittleEndian.Uint64(inverses[k][:])
	}
	if damaged != 0 {
		for k, j := range t.order {
			s[j], s[2*c.e-1-j] = roots[k], inverses[c.e-1-k]
		}
	}
	return damaged
}
