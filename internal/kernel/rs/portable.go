package rs

import (
	"crypto/subtle"
	"encoding/binary"
	"sync"

	"github.com/downlink/downlink/internal/kernel/tier"
)

// Extract fills dst with the bits that start shift bits into src, XORed with mask.
func Extract(dst, src []byte, shift uint, mask []byte) {
	n := len(dst)
	shift &= 7
	if n >= 32 && tier.HasLanes() {
		_, _ = src[n-1+int(min(shift, 1))], mask[n-1]
		extractLanes(&dst[0], &src[0], &mask[0], n&^31, shift)
		dst, src, mask, n = dst[n&^31:], src[n&^31:], mask[n&^31:], n&31
	}
	if shift == 0 {
		subtle.XORBytes(dst, src[:n], mask[:n])
		return
	}
	src = src[:n+1]
	high := 0x0101010101010101 * uint64(byte(0xff<<shift))
	i := 0
	for ; i+8 <= n; i += 8 {
		s := src[i : i+9]
		a, b := binary.LittleEndian.Uint64(s), binary.LittleEndian.Uint64(s[1:])
		binary.LittleEndian.PutUint64(dst[i:], a<<shift&high|b>>(8-shift)&^high)
	}
	for ; i < n; i++ {
		dst[i] = src[i]<<shift | src[i+1]>>(8-shift)
	}
	subtle.XORBytes(dst, dst, mask[:n])
}

// sliceTables divide by the generator eight symbols at a time, as a
// slicing-by-8 CRC does. Entry [i][v] is the remainder that symbol v leaves
// from place i of the eight: its first 16 symbols in front, the rest in back.
type sliceTables struct{ front, back [8][256][2]uint64 }

var sliceCache [2][2]struct {
	once   sync.Once
	tables *sliceTables
}

func sliceTablesFor(e int, b *basis) *sliceTables {
	slot := &sliceCache[e/maxE][0]
	if b == &dual {
		slot = &sliceCache[e/maxE][1]
	}
	slot.once.Do(func() { slot.tables = newSliceTables(e, b) })
	return slot.tables
}

func newSliceTables(e int, b *basis) *sliceTables {
	generator := [2*maxE + 1]byte{1} // highest degree first
	for j := range 2 * e {
		for i := j + 1; i > 0; i-- {
			generator[i] ^= mul(generator[i-1], power(128-e+j))
		}
	}
	t := new(sliceTables)
	for v := range 256 {
		var r [2*maxE + 1]byte
		feedback := b.in[v]
		for place := 7; place >= 0; place-- {
			var wire [2 * maxE]byte
			for j := range 2 * e {
				r[j] = r[j+1] ^ mul(feedback, generator[j+1])
				wire[j] = b.out[r[j]]
			}
			feedback = r[0]
			le := binary.LittleEndian
			t.front[place][v] = [2]uint64{le.Uint64(wire[:]), le.Uint64(wire[8:])}
			t.back[place][v] = [2]uint64{le.Uint64(wire[16:]), le.Uint64(wire[24:])}
		}
	}
	return t
}

// remainders holds the parity symbols of each word, and eight zeros after them.
type remainders [MaxDepth][2*maxE + 8]byte

// divide finds the parity that each word's data should have. The words advance
// side by side, so that their table look-ups overlap.
func (c *Code) divide(r *remainders, block []byte) {
	// Leading zeros change nothing, so they pad the words to whole groups of
	// eight. The slack at the end lets a byte index a window unchecked.
	var padded [240*MaxDepth + 256]byte
	count := c.symbols - 2*c.e
	copy(padded[-count&7*c.depth:], block[:c.DataLen()])
	le, front, back, d := binary.LittleEndian, &c.slices.front, &c.slices.back, byte(c.depth)
	for at := 0; at < c.DataLen(); at += 8 * c.depth {
		window := (*[256]byte)(padded[at:])
		for word := range d {
			s := &r[word%MaxDepth]
			var backLo, backHi uint64
			if c.e == maxE {
				for i, from := 0, word; i < 8; i, from = i+1, from+d {
					t := &back[i][s[i]^window[from]]
					backLo, backHi = backLo^t[0], backHi^t[1]
				}
			}
			t := &front[0][s[0]^window[word]]
			lo, hi, from := le.Uint64(s[8:])^t[0], le.Uint64(s[16:])^t[1], word+d
			t, from = &front[1][s[1]^window[from]], from+d
			lo, hi = lo^t[0], hi^t[1]
			t, from = &front[2][s[2]^window[from]], from+d
			lo, hi = lo^t[0], hi^t[1]
			t, from = &front[3][s[3]^window[from]], from+d
			lo, hi = lo^t[0], hi^t[1]
			t, from = &front[4][s[4]^window[from]], from+d
			lo, hi = lo^t[0], hi^t[1]
			t, from = &front[5][s[5]^window[from]], from+d
			lo, hi = lo^t[0], hi^t[1]
			t, from = &front[6][s[6]^window[from]], from+d
			lo, hi = lo^t[0], hi^t[1]
			t = &front[7][s[7]^window[from]]
			le.PutUint64(s[:], lo^t[0])
			le.PutUint64(s[8:], hi^t[1])
			if c.e == maxE {
				le.PutUint64(s[16:], le.Uint64(s[24:])^backLo)
				le.PutUint64(s[24:], backHi)
			}
		}
	}
}

// rising holds γ^(l + i·j) at [i][l][j].
var rising = sync.OnceValue(func() *[2 * maxE][255][2 * maxE]byte {
	t := new([2 * maxE][255][2 * maxE]byte)
	for i := range t {
		for l := range t[i] {
			for j := range t[i][l] {
				t[i][l][j] = exp[(l+i*j)%255]
			}
		}
	}
	return t
})

// portableSyndromes is the pure-Go twin of the vector kernel.
func (c *Code) portableSyndromes(s *syndromes, block []byte) (damaged uint64) {
	var all remainders
	c.divide(&all, block)
	parity := block[c.DataLen():]
	for word := range c.depth {
		r := all[word][:2*c.e]
		var differs byte
		for j := range r {
			r[j] ^= parity[j*c.depth+word]
			differs |= r[j]
		}
		if differs == 0 {
			continue
		}
		damaged |= 1 << (8 * word)
		// The word and its remainder agree at the generator's roots.
		var sums [2 * maxE]byte
		for i, symbol := range r {
			degree := len(r) - 1 - i
			if element := c.basis.in[symbol]; element != 0 {
				powers := &rising()[degree][(int(log[element])+degree*c.firstRoot)%255]
				for j := 0; j < len(r); j += 8 {
					binary.LittleEndian.PutUint64(sums[j:], binary.LittleEndian.Uint64(sums[j:])^binary.LittleEndian.Uint64(powers[j:]))
				}
			}
		}
		for j := range r {
			s[j][word] = sums[j]
		}
	}
	return damaged
}
