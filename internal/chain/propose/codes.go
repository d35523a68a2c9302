package propose

import (
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/kernel/crc16"
	"github.com/downlink/downlink/internal/kernel/rs"
)

// LeastParity is how many bits of parity must hold for a code to be worth a reading.
const LeastParity = 48

// Randomisers are the codings that differ in nothing else.
var Randomisers = []cadu.Coding{{}, {Randomised: true}, {Randomised: true, LongRandomiser: true}}

// Shapes lists the codes that fit in n bytes: shortened beside the given envelope, or whole with one to spare.
func Shapes(n, envelope int, mayWrap bool) (all []cadu.Coding) {
	for _, e := range []int{16, 8} {
		for depth := rs.MaxDepth; depth >= 1; depth-- {
			for _, conventional := range []bool{false, true} {
				if (n-envelope)%depth == 0 && n-envelope <= 255*depth {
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

// BurstShapes lists the codes that are tried where no distance gives the length: whole ones, and shortened ones of depth 1.
func BurstShapes() (whole, shortened []cadu.Coding) {
	for depth := 1; depth <= rs.MaxDepth; depth++ {
		whole = append(whole, slices.DeleteFunc(Shapes(255*depth, 0, false), func(c cadu.Coding) bool { return c.Fill != 0 })...)
	}
	for n := 48; n < 255; n++ {
		shortened = append(shortened, slices.DeleteFunc(Shapes(n, 0, false), func(c cadu.Coding) bool { return c.Depth != 1 })...)
	}
	return whole, shortened
}

// Fittest returns the codings whose parity fits some blocks best, and whether some block is clean:
// it needs no correction at its edges, where a code that is too long for it would take an envelope for errors.
// If mayBurst, it also tries what only joint decoding can correct.
func Fittest(codings []cadu.Coding, blocks [][]byte, mayBurst bool) (best []cadu.Coding, clean bool) {
	// What fits one block most likely fits all, and spares the others their trial.
	if middle := len(blocks) / 2; len(blocks) > 1 {
		best, clean = fitting(codings, blocks[middle:middle+1])
	}
	if !clean {
		best, clean = fitting(codings, blocks)
	}
	if len(best) == 0 && mayBurst {
		best = slices.DeleteFunc(codings, func(c cadu.Coding) bool { return !recovers(c, blocks) })
	}
	return best[:min(len(best), 4)], clean
}

func fitting(codings []cadu.Coding, blocks [][]byte) (best []cadu.Coding, clean bool) {
	most := float64(LeastParity)
	for _, c := range codings {
		switch bits, isClean := parityBits(c, blocks, most); {
		case bits > most:
			best, most, clean = []cadu.Coding{c}, bits, isClean
		case bits == most && len(best) > 0 && c.E == best[0].E && c.Depth == best[0].Depth:
			best = append(best, c) // the parity cannot always tell the randomiser; the headers will
		}
	}
	return best, clean
}

// Noisy returns the codings under which most single words of some blocks hold, and how many do.
func Noisy(codings []cadu.Coding, blocks [][]byte) (best []cadu.Coding, most int) {
	for _, c := range codings {
		switch words := goodWords(c, blocks); {
		case words > most:
			best, most = []cadu.Coding{c}, words
		case words == most && len(best) > 0 && c.E == best[0].E:
			best = append(best, c)
		}
	}
	return best, most
}

// EndingInCRC shortens one of some codings to the length at which most blocks have a CRC. The rest of each is an envelope.
func EndingInCRC(codings []cadu.Coding, blocks [][]byte) (found []cadu.Coding) {
	most := 1
	for _, c := range codings {
		size := c.FrameLength
		good := map[int][]string{}
		out, mask := make([]byte, size), c.Mask(size)
		for _, block := range blocks {
			rs.Extract(out, block, 0, mask)
			for n := max(size-MaxSurveyed, 16); n < size; n++ {
				if crc16.Sum(out[:n]) == 0 && out[n-1]|out[n-2] != 0 && !slices.Contains(good[n], string(out[:n])) {
					good[n] = append(good[n], string(out[:n]))
				}
			}
		}
		for n := range size {
			if len(good[n]) > most {
				c.FrameLength, c.Envelope = n, size-n
				most, found = len(good[n]), []cadu.Coding{c}
			}
		}
	}
	return found
}

// SpareBits weighs the checks that are left over when a block has been corrected.
func SpareBits(c cadu.Coding, corrected int, jointly bool) float64 {
	if jointly {
		return float64(4 * c.E)
	}
	return float64(16*c.E*c.Depth - 14*corrected)
}

// parityBits weighs the parity of blocks. It gives 0 once least is out of reach.
func parityBits(c cadu.Coding, blocks [][]byte, least float64) (bits float64, clean bool) {
	perBlock := SpareBits(c, 0, false)
	if perBlock*float64(len(blocks)) < least {
		return 0, false
	}
	code := rs.New(c.E, c.Depth, c.Fill, c.Conventional)
	out, mask := make([]byte, code.Len()), c.Mask(code.Len())
	for i, block := range blocks {
		if bits+perBlock*float64(len(blocks)-i) < least {
			return 0, false
		}
		if result := code.Decode(out, block, 0, mask); result.OK && !IsFill(out, mask, c.Depth) {
			bits += SpareBits(c, result.Corrected, false)
			endsInZeros := slices.Max(out[len(out)-c.Depth:]) == 0 // as a shorter word does
			clean = clean || result.Edges == rs.Edges{} && !endsInZeros
		}
	}
	return bits, clean
}

// recovers is parityBits for a link on which every block has a burst.
func recovers(c cadu.Coding, blocks [][]byte) bool {
	code := rs.New(c.E, c.Depth, c.Fill, c.Conventional)
	out, mask := make([]byte, code.Len()), c.Mask(code.Len())
	good := 0
	for _, block := range blocks[:min(len(blocks), 4)] {
		rs.Extract(out, block, 0, mask)
		if c.Depth > 1 && code.Recover(out, 0).OK && !IsFill(out, mask, c.Depth) {
			good++
		}
	}
	return good >= 2
}

// goodWords counts the words of some blocks that can be corrected, with errors to spare, to something that is not fill.
func goodWords(c cadu.Coding, blocks [][]byte) (n int) {
	const leastSymbols = 24 // that differ, which fill and its parity do not have
	code := rs.New(c.E, 1, c.Fill, c.Conventional)
	size := code.Len()
	mask, sequence := c.Mask(size*c.Depth), cadu.Coding{Randomised: true}.Mask(size*c.Depth)
	word, out, zeros := make([]byte, size), make([]byte, size), make([]byte, size)
	for _, block := range blocks {
		for w := range c.Depth {
			for i := range word {
				word[i] = block[i*c.Depth+w] ^ mask[i*c.Depth+w]
			}
			if result := code.Decode(out, word, 0, zeros); !result.OK || c.E == 8 && result.Corrected >= c.E-1 {
				continue
			}
			plain, masked := map[byte]bool{}, map[byte]bool{}
			for i, symbol := range out {
				plain[symbol], masked[symbol^sequence[i*c.Depth+w]] = true, true
			}
			if min(len(plain), len(masked)) >= leastSymbols {
				n++
			}
		}
	}
	return n
}

// IsFill reports whether a block has been corrected to mere fill. The usual randomiser's sequence is
// a codeword wherever it is cut, and over a fill of 0x55 it even holds something close to the marker.
// So idle frames would fit codes that the link does not have.
func IsFill(block, mask []byte, depth int) bool {
	// The randomiser's polynomial takes its sequence away, from bytes as from bits.
	rest := func(i int) byte { return block[i] ^ block[i+3] ^ block[i+5] ^ block[i+7] ^ block[i+8] }
	for i := depth; i+8 < len(block); i++ {
		if rest(i) != rest(i-depth) {
			return mask != nil && rs.Hollow(block, mask, depth)
		}
	}
	return true
}
