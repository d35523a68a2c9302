package rs

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/klauspost/reedsolomon"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/kernel/tier"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestKnownParity(t *testing.T) {
	for conventionalBasis, want := range map[bool]string{
		false: "286d24c56c532d952d536cc5246d2801",
		true:  "a5691b9f6898654a6598689f1b69a501",
	} {
		block := make([]byte, 255)
		block[238] = 1
		New(8, 1, 0, conventionalBasis).Encode(block)
		require.Equal(t, want, hex.EncodeToString(block[239:]))
	}
}

func codeblock(rng *rand.Rand, c *Code) []byte {
	block := fixtures.Noise(rng, c.Len())
	c.Encode(block)
	return block
}

func damage(rng *rand.Rand, c *Code, block []byte, perWord int) []byte {
	block = slices.Clone(block)
	for word := range c.depth {
		for _, i := range rng.Perm(c.symbols)[:perWord] {
			block[i*c.depth+word] ^= byte(1 + rng.IntN(255))
		}
	}
	return block
}

// late masks block and delays it by shift bits.
func late(block, mask []byte, shift uint) []byte {
	out := make([]byte, len(block)+1)
	for i, b := range block {
		out[i] |= (b ^ mask[i]) >> shift
		out[i+1] = (b ^ mask[i]) << (8 - shift)
	}
	return out[:len(block)+int(min(shift, 1))]
}

func TestEveryShapeCorrectsUpToE(t *testing.T) {
	fixtures.EachTier(t, func(t *testing.T) {
		rng := fixtures.Rand(1)
		for _, e := range []int{8, 16} {
			for depth := 1; depth <= MaxDepth; depth++ {
				for _, fill := range []int{0, 1, 23, 200, 254 - 2*e} {
					c := New(e, depth, fill, rng.IntN(2) == 0)
					for errors := 0; errors <= e; errors++ {
						block, mask, shift := codeblock(rng, c), fixtures.Noise(rng, c.Len()), rng.UintN(8)
						got := make([]byte, c.Len())
						res := c.Decode(got, late(damage(rng, c, block, errors), mask, shift), shift, mask)
						require.True(t, res.OK)
						require.Equal(t, errors*depth, res.Corrected)
						require.Equal(t, block, got)
					}
					tooMany := damage(rng, c, codeblock(rng, c), e+1)
					require.False(t, c.Decode(make([]byte, c.Len()), tooMany, 0, make([]byte, c.Len())).OK)
				}
			}
		}
	})
}

func TestKernelStaysInsideItsBuffers(t *testing.T) {
	rng := fixtures.Rand(2)
	for depth := 1; depth <= MaxDepth; depth++ {
		for _, atEnd := range []bool{false, true} {
			for _, shift := range []uint{0, 5} {
				c := New(16, depth, rng.IntN(200), false)
				block, mask := codeblock(rng, c), fixtures.Noise(rng, c.Len())
				dst := fixtures.Guarded(t, mask, atEnd)
				res := c.Decode(dst, fixtures.Guarded(t, late(block, mask, shift), atEnd), shift, fixtures.Guarded(t, mask, atEnd))
				require.Equal(t, Result{OK: true}, res)
				require.Equal(t, block, dst)
			}
		}
	}
}

func FuzzKernelsAgree(f *testing.F) {
	f.Add([]byte("some data"), []byte{0, 0, 1, 9, 9}, uint8(7), uint8(0), uint8(3), false)
	f.Add([]byte{1}, bytes.Repeat([]byte{3, 1, 4, 1, 5}, 20), uint8(10), uint8(23), uint8(0), true)
	f.Fuzz(func(t *testing.T, data, errors []byte, shape, fill, shift uint8, conventionalBasis bool) {
		var results []Result
		var blocks [][]byte
		for _, each := range tier.Tiers() {
			restore := tier.Force(each)
			c := New(8<<(shape>>3&1), int(shape&7)+1, int(fill%222), conventionalBasis)
			restore()
			block, mask, got := make([]byte, c.Len()), bytes.Repeat([]byte{fill}, c.Len()), make([]byte, c.Len())
			copy(block, data)
			c.Encode(block)
			for e := errors; len(e) >= 3; e = e[3:] {
				block[(int(e[0])<<8|int(e[1]))%len(block)] ^= e[2]
			}
			res := c.Decode(got, late(block, mask, uint(shift&7)), uint(shift&7), mask)
			if res.OK {
				again := slices.Clone(got)
				c.Encode(again)
				require.Equal(t, again, got, "what decodes is a codeword")
			}
			results, blocks = append(results, res), append(blocks, got)
		}
		for i := range results {
			require.Equal(t, results[0], results[i])
			require.Equal(t, blocks[0], blocks[i])
		}
	})
}

// matrixChecker checks a batch of RS(255,239) blocks with klauspost/reedsolomon.
// That library works in the field 0x11D, so symbols are mapped there on the way
// into its shards. It is a second opinion on the parity, and the SIMD baseline
// that the portable kernel has to beat.
type matrixChecker struct {
	library reedsolomon.Encoder
	toField [256]byte
	shards  [][]byte
}

func newMatrixChecker(tb testing.TB, blocks int, options ...reedsolomon.Option) *matrixChecker {
	m := new(matrixChecker)
	var low reedsolomon.LowLevel
	times := func(a, b byte) byte {
		out := []byte{0}
		low.GalMulSlice(a, []byte{b}, out)
		return out[0]
	}
	var images [8]byte
	for root := byte(2); ; root++ {
		images[0] = 1
		for i := 1; i < 8; i++ {
			images[i] = times(images[i-1], root)
		}
		if times(images[7], root) == combine(images, aesPoly&0xff) {
			break
		}
	}
	for v := range m.toField {
		m.toField[v] = combine(images, int(dual.in[v]))
	}

	// Column i is x^(254-i) modulo the generator, by plain long division.
	generator := []byte{1}
	for j := range 16 {
		generator = append(generator, 0)
		for i := j + 1; i > 0; i-- {
			generator[i] ^= times(generator[i-1], combine(images, int(power(120+j))))
		}
	}
	rows := make([][]byte, 16)
	column := append(slices.Clone(generator[1:]), 0)
	for range 239 {
		top := column[0]
		for j := range rows {
			rows[j] = slices.Insert(rows[j], 0, column[j])
			column[j] = column[j+1] ^ times(top, generator[j+1])
		}
	}
	var err error
	m.library, err = reedsolomon.New(239, 16, append(options, reedsolomon.WithCustomMatrix(rows), reedsolomon.WithMaxGoroutines(1))...)
	require.NoError(tb, err)
	m.shards = reedsolomon.AllocAligned(255, blocks*MaxDepth)
	return m
}

func (m *matrixChecker) check(blocks [][]byte) bool {
	for i, shard := range m.shards {
		for n, block := range blocks {
			from, to := (*[8]byte)(block[8*i:]), (*[8]byte)(shard[8*n:])
			f := &m.toField
			*to = [8]byte{f[from[0]], f[from[1]], f[from[2]], f[from[3]], f[from[4]], f[from[5]], f[from[6]], f[from[7]]}
		}
	}
	ok, err := m.library.Verify(m.shards)
	return ok && err == nil
}

func batch(c *Code, errors int) [][]byte {
	rng := fixtures.Rand(3)
	blocks := make([][]byte, 64)
	for i := range blocks {
		blocks[i] = damage(rng, c, codeblock(rng, c), errors)
	}
	return blocks
}

func TestParityAgreesWithReedsolomonLibrary(t *testing.T) {
	blocks := batch(New(8, 8, 0, false), 0)
	m := newMatrixChecker(t, len(blocks))
	require.True(t, m.check(blocks))
	blocks[9][99] ^= 1
	require.False(t, m.check(blocks))
}

func BenchmarkCodeblock(b *testing.B) {
	fixtures.EachTier(b, func(b *testing.B) {
		for _, errors := range []int{0, 1, 8} {
			b.Run(fmt.Sprint("errors=", errors), func(b *testing.B) {
				c := New(8, 8, 0, false)
				blocks, dst, mask := batch(c, errors), make([]byte, c.Len()), make([]byte, c.Len())
				b.SetBytes(int64(len(blocks) * c.Len()))
				for b.Loop() {
					for _, block := range blocks {
						c.Decode(dst, block, 0, mask)
					}
				}
			})
		}
	})
	b.Run("reedsolomon-avx2", func(b *testing.B) {
		blocks := batch(New(8, 8, 0, false), 0)
		m := newMatrixChecker(b, len(blocks), reedsolomon.WithGFNI(false), reedsolomon.WithAVXGFNI(false), reedsolomon.WithAVX512(false))
		b.SetBytes(int64(len(blocks) * len(blocks[0])))
		for b.Loop() {
			m.check(blocks)
		}
	})
}

func TestAResultSaysWhereTheErrorsWere(t *testing.T) {
	fixtures.EachTier(t, func(t *testing.T) {
		rng := fixtures.Rand(1)
		for range 300 {
			code := New(maxE, 1+rng.IntN(MaxDepth), rng.IntN(200), false)
			n, want := code.Len(), Result{OK: true}
			block := make([]byte, n) // zeros are a codeword
			for range 1 + rng.IntN(maxE) {
				block[[]int{rng.IntN(6), rng.IntN(n), n - 1 - rng.IntN(6)}[rng.IntN(3)]] = byte(1 + rng.IntN(255))
			}
			for i, b := range block {
				if b == 0 {
					continue
				}
				want.Corrected++
				if (i == 0 || block[i-1] == 0) && (i == n-1 || block[i+1] == 0) {
					want.Scattered++
				}
				want.Head, want.Tail = want.Head|1<<i&15, want.Tail|1<<(n-1-i)&15
			}
			require.Equal(t, want, code.Decode(make([]byte, n), block, 0, make([]byte, n)))
		}
	})
}

func TestALoneErrorMustExplainEverySyndrome(t *testing.T) {
	fixtures.EachTier(t, func(t *testing.T) {
		const word, fill, degree = 2, 55, 100
		for _, e := range []int{8, maxE} {
			code := New(e, 4, fill, false)
			isLone := func(degree, spoilt int) bool {
				var s syndromes
				for j := range 2 * e {
					s[j][word] = power(7 + j*degree)
					if j == spoilt {
						s[j][word] ^= 1
					}
				}
				var found corrections
				return code.solve(&found, &s, 1<<(8*word)) == 0 && found[word].n == 1
			}
			require.True(t, isLone(degree, -1))
			require.False(t, isLone(255-fill, -1), "it is in the virtual fill")
			for spoilt := range 2 * e {
				require.False(t, isLone(degree, spoilt), "syndrome %d of %d", spoilt, 2*e)
			}
		}
	})
}
