package detect

import (
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/kernel/crc16"
	"github.com/downlink/downlink/internal/kernel/rs"
)

// A candidate is a coding, and the evidence of its parity.
type candidate struct {
	cadu.Coding
	bits float64
}

// variants returns a coding with a marker and each randomiser, as far as the hints allow.
func (s sample) variants(c cadu.Coding, sync string) (all []cadu.Coding) {
	for v := range 3 {
		if c.Marker, c.Randomised, c.LongRandomiser = sync, v != 1, v == 2; c.Validate() == nil && s.allows(c) {
			all = append(all, c)
		}
	}
	return all
}

// fittest returns the variants of shapes to which weigh gives most, if that reaches floor.
// weigh may give up on one that cannot reach the floor that it is told.
func (s sample) fittest(shapes []cadu.Coding, sync string, floor float64, weigh func(c cadu.Coding, floor float64) float64) (best []candidate) {
	for _, shape := range shapes {
		for _, c := range s.variants(shape, sync) {
			switch bits := weigh(c, floor); {
			case bits < floor:
			case len(best) == 0 || bits > floor:
				best, floor = []candidate{{c, bits}}, bits
			case c.E == best[0].E && c.Depth == best[0].Depth:
				best = append(best, candidate{c, bits})
			}
		}
	}
	return best
}

// codingsOf returns the codings whose parity fits blocks best; or, if none does, those that have no parity.
func (s sample) codingsOf(blocks [][]byte, n int, sync string) []candidate {
	all := shapes(n, s.Coding.Envelope, sync != cadu.NoMarker)
	byParity := func(blocks [][]byte, floor float64) []candidate {
		return s.fittest(all, sync, floor, func(c cadu.Coding, floor float64) float64 { return parityBits(c, blocks, floor) })
	}
	// What fits one block most likely fits all, and spares the others most of their trial.
	floor := float64(beyondChance)
	if len(blocks) > 4 {
		if likely := byParity(blocks[len(blocks)/2:][:1], floor); len(likely) > 0 {
			floor = max(floor, parityBits(likely[0].Coding, blocks, floor))
		}
	}
	best := byParity(blocks, floor)
	if len(best) == 0 && sync != cadu.NoMarker {
		best = s.fittest(all, sync, beyondChance, func(c cadu.Coding, _ float64) float64 { return jointBits(c, blocks) })
	}
	if len(best) == 0 {
		for _, c := range s.variants(cadu.Coding{FrameLength: n - s.Coding.Envelope, Envelope: s.Coding.Envelope}, sync) {
			best = append(best, candidate{Coding: c})
		}
	}
	return best
}

// enveloped returns the codings whose checks end short of blocks of n bytes, the rest being an
// envelope: a shortened code, or else a frame's CRC. Their lengths do not show that, as a whole code's does.
func (s sample) enveloped(blocks [][]byte, n int, sync string) []candidate {
	var coded, plain []cadu.Coding
	for envelope := min(maxEnvelope, n-1); envelope > 0; envelope-- {
		coded, plain = append(coded, shapes(n, envelope, false)...), append(plain, cadu.Coding{FrameLength: n - envelope, Envelope: envelope})
	}
	best := s.fittest(coded, sync, beyondChance, func(c cadu.Coding, floor float64) float64 {
		if parityBits(c, blocks[:min(len(blocks), 3)], 0) == 0 {
			return 0
		}
		return parityBits(c, blocks, floor)
	})
	if len(best) == 0 {
		best = s.fittest(plain, sync, beyondChance, func(c cadu.Coding, _ float64) float64 { return crcBits(c, blocks) })
	}
	return best[:min(len(best), 3)]
}

// crcBits weighs the different frames whose CRC holds.
func crcBits(c cadu.Coding, blocks [][]byte) float64 {
	out, mask, good := make([]byte, c.FrameLength), c.Mask(c.FrameLength), map[string]bool{}
	for _, block := range blocks {
		if rs.Extract(out, block, 0, mask); crc16.Sum(out) == 0 {
			good[string(out)] = true
		}
	}
	return float64(16 * len(good))
}

// shapes lists the codes that fit in n bytes: shortened beside the given envelope, or whole with one to spare.
func shapes(n, envelope int, mayWrap bool) (all []cadu.Coding) {
	for _, e := range []int{16, 8} {
		for depth := rs.MaxDepth; depth >= 1; depth-- {
			for _, conventional := range []bool{false, true} {
				if (n-envelope)%depth == 0 {
					all = append(all, cadu.Coding{E: e, Depth: depth, Fill: 255 - (n-envelope)/depth, Envelope: envelope, Conventional: conventional})
				}
				if mayWrap && envelope == 0 && n > 255*depth {
					all = append(all, cadu.Coding{E: e, Depth: depth, Envelope: n - 255*depth, Conventional: conventional})
				}
			}
		}
	}
	return all
}

// parityBits weighs the checks that are left over when the blocks have been corrected.
// Every E=16 word is an E=8 word too, but has more of them. It gives 0 once floor is out of reach.
func parityBits(c cadu.Coding, blocks [][]byte, floor float64) (bits float64) {
	perBlock := 16 * c.E * c.Depth
	if float64(perBlock*len(blocks)) < floor {
		return 0
	}
	code := rs.New(c.E, c.Depth, c.Fill, c.Conventional)
	out, mask := make([]byte, code.Len()), c.Mask(code.Len())
	good := 0
	for i, block := range blocks {
		if bits+float64(perBlock*(len(blocks)-i)) < floor {
			return 0
		}
		if result := code.Decode(out, block, 0, mask); result.OK && !isFill(out, mask, c.Depth) {
			bits, good = bits+float64(perBlock-14*result.Corrected), good+1
		}
	}
	if good == 1 && len(blocks) > 4 && bits < 100 { // one word of noise in 50,000 decodes
		return 0
	}
	return bits
}

// jointBits is parityBits for a link on which every block has a burst.
func jointBits(c cadu.Coding, blocks [][]byte) (bits float64) {
	code := rs.New(c.E, c.Depth, c.Fill, c.Conventional)
	out, mask := make([]byte, code.Len()), c.Mask(code.Len())
	for _, block := range blocks[:min(len(blocks), 4)] {
		rs.Extract(out, block, 0, mask)
		if code.Recover(out, 0).OK && !isFill(out, mask, c.Depth) {
			bits += float64(4 * c.E)
		}
	}
	return bits
}

// isFill reports whether a block has been corrected to mere fill. The usual randomiser's sequence is
// a codeword wherever it is cut, and over a fill of 0x55 it even holds something close to the marker.
// So idle frames would fit codes that the link does not have.
func isFill(block, mask []byte, depth int) bool {
	// The randomiser's polynomial takes its sequence away, from bytes as from bits.
	rest := func(i int) byte { return block[i] ^ block[i+3] ^ block[i+5] ^ block[i+7] ^ block[i+8] }
	for i := depth; i+8 < len(block); i++ {
		if rest(i) != rest(i-depth) {
			return rs.Hollow(block, mask, depth)
		}
	}
	return true
}
