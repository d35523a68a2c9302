// Package rs checks, corrects and encodes the interleaved Reed-Solomon
// codeblocks of CCSDS 131.0-B.
package rs

//go:generate go run -C ../../../tools ./kernels $PWD

import (
	"bytes"

	"github.com/downlink/downlink/internal/kernel/tier"
)

const (
	// MaxDepth is the deepest interleaving.
	MaxDepth = 8
	maxE     = 16
)

// A Code is one shape of codeblock. Only Encode is safe for concurrent use; give each other goroutine a Clone.
type Code struct {
	e, depth  int
	symbols   int // per word, virtual fill left out
	firstRoot int
	basis     *basis
	slices    *sliceTables
	vector    *vectorTables // nil without AVX-512
	lanes     *laneTables   // nil without AVX2 or NEON, and with AVX-512
	simd      bool
	sent      [32]byte // a bit for each degree that is not virtual fill, as in evaluation.roots
	work      *workspace
}

// A workspace is the memory for decoding one block. On the stack it would be cleared for each, which is a tenth of the work.
type workspace struct {
	thirds     [255 * MaxDepth]byte
	values     [2 * (maxE + maxPairs)][MaxDepth]byte // at the roots, and from the end at their inverses
	syndromes  syndromes
	found      corrections
	solvers    [MaxDepth]solver
	evaluation evaluation
	// wrong is stamp for each byte of the block that has an error, by its distance from the end, from 1.
	wrong [wrongMask + 3]uint8
	stamp uint8
}

// Clone returns the same code, with memory of its own.
func (c *Code) Clone() *Code {
	clone := *c
	clone.work = new(workspace)
	return &clone
}

// New returns the code that corrects e (8 or 16) errors in each of depth
// words, each shortened by fill symbols. The caller checks the ranges.
func New(e, depth, fill int, conventionalBasis bool) *Code {
	c := &Code{e: e, depth: depth, symbols: 255 - fill, firstRoot: 128 - e, basis: &dual, work: new(workspace)}
	if conventionalBasis {
		c.basis = &conventional
	}
	for d := range c.symbols {
		c.sent[d%32] |= 1 << (d / 32)
	}
	c.slices = sliceTablesFor(e, c.basis)
	c.simd = tier.HasLanes()
	if tier.HasAVX512() {
		c.vector = newVectorTables(c)
	} else if c.simd {
		c.lanes = newLaneTables(c)
	}
	return c
}

// Len is the length of a codeblock, parity included.
func (c *Code) Len() int { return c.symbols * c.depth }

// DataLen is the length of a codeblock without its parity.
func (c *Code) DataLen() int { return (c.symbols - 2*c.e) * c.depth }

// A Result says what decoding did to a codeblock. One that is not OK is left as it came.
type Result struct {
	OK        bool
	Corrected int
	// Scattered counts the corrections with no other in the byte before or after.
	Scattered int
	Edges     // apart, since the compiler keeps a struct of up to four fields in registers
}

// Edges have a bit for each of the first and last four bytes that was corrected, the outermost in
// bit 0. The code is cyclic, so a block read a few bytes early or late decodes too, with errors just there.
type Edges struct{ Head, Tail uint8 }

// Blend returns a running mean of Scattered, over some 32 blocks.
func (r *Result) Blend(mean float64) float64 {
	mean += (float64(r.Scattered) - mean) / 32
	if mean < 1e-9 {
		return 0 // denormal numbers are slow
	}
	return mean
}

// syndromes holds syndrome j of word w at [j][w].
type syndromes [2 * maxE][MaxDepth]byte

// check extracts a block, and returns a non-zero byte for each word with errors.
func (c *Code) check(s *syndromes, dst, src []byte, shift uint, mask []byte) (damaged uint64) {
	if c.vector != nil {
		return c.vectorSyndromes(s, dst, src, shift, mask)
	}
	if c.lanes != nil {
		return c.laneSyndromes(s, dst, src, shift, mask)
	}
	Extract(dst, src, shift, mask)
	return c.portableSyndromes(s, dst)
}

// Decode copies the codeblock that starts shift bits into src to dst, XORs it
// with mask and corrects each word by itself. dst and src must not overlap.
func (c *Code) Decode(dst, src []byte, shift uint, mask []byte) Result {
	dst, mask = dst[:c.Len()], mask[:c.Len()]
	s := &c.work.syndromes
	damaged := c.check(s, dst, src, shift, mask)
	if damaged == 0 {
		return Result{OK: true}
	}
	return c.correct(dst, s, damaged)
}

// Hollow reports whether every word of a block is one symbol over and over, with or without the mask.
// That fits every code: a dropout filled with zeros does, and the fill of an idle frame is easily corrected to it.
func Hollow(block, mask []byte, depth int) bool {
	if block[0] == block[depth] && bytes.Equal(block[depth:], block[:len(block)-depth]) {
		return true
	}
	for i := depth; i < len(block); i++ {
		if block[i]^mask[i] != block[i-depth]^mask[i-depth] {
			return false
		}
	}
	return true
}

// Encode fills in the parity of block from its data.
func (c *Code) Encode(block []byte) {
	parity := block[c.DataLen():c.Len()]
	var r remainders
	c.divide(&r, block)
	for word := range c.depth {
		for j := range 2 * c.e {
			parity[j*c.depth+word] = r[word][j]
		}
	}
}
