package rs

import (
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/sim/fixtures"
)

func inColumns(rng *rand.Rand, c *Code, block []byte, columns int) []byte {
	block = slices.Clone(block)
	for _, column := range rng.Perm(c.symbols)[:columns] {
		for word := range c.depth {
			block[column*c.depth+word] ^= byte(1 + rng.IntN(255))
		}
	}
	return block
}

func TestJointDecodingGoesAsFarAsIsSafe(t *testing.T) {
	fixtures.EachTier(t, func(t *testing.T) {
		rng := fixtures.Rand(4)
		for _, shape := range []struct{ e, depth, most int }{{8, 8, 14}, {8, 5, 13}, {8, 2, 9}, {16, 8, 28}, {16, 5, 26}, {16, 4, 25}, {16, 1, 16}} {
			c := New(shape.e, shape.depth, 0, false)
			for columns := shape.e + 1; columns <= 2*shape.e+4; columns++ {
				block := codeblock(rng, c)
				received := inColumns(rng, c, block, columns)
				got := slices.Clone(received)
				res := c.Recover(got, 0)
				require.Equal(t, columns <= shape.most, res.OK, "%v: %d columns", shape, columns)
				if res.OK {
					received = block
				}
				require.Equal(t, received, got)
			}
		}
	})
}

func TestScatteredErrorsAskForMoreChecks(t *testing.T) {
	rng, c := fixtures.Rand(5), New(8, 8, 0, false)
	require.False(t, c.Recover(inColumns(rng, c, codeblock(rng, c), 14), 3).OK)
	require.True(t, c.Recover(inColumns(rng, c, codeblock(rng, c), 10), 3).OK)
}

// Three bursts begin in the last word. Its three columns of its own are one more than the checks left.
func TestTheEdgesOfBurstsAreNotTakenOnTrust(t *testing.T) {
	rng, c := fixtures.Rand(8), New(8, 8, 0, false)
	block := codeblock(rng, c)
	for _, burst := range [][2]int{{8 * 20, 37}, {8 * 90, 35}, {8 * 150, 30}} {
		for i := range burst[1] {
			block[burst[0]+i] ^= byte(1 + rng.IntN(255))
		}
	}
	require.False(t, c.Recover(block, 0).OK, "this block is what a wrong result would look like")
}

// nearAnother puts nine errors into word 0 that leave it eight from another codeword.
func nearAnother(rng *rand.Rand, c *Code, block []byte) {
	lightest := make([]byte, c.Len())
	lightest[c.DataLen()-c.depth] = byte(1 + rng.IntN(255))
	c.Encode(lightest)
	for _, i := range rng.Perm(17)[:9] {
		at := c.DataLen() + (i-1)*c.depth
		block[at] ^= lightest[at]
	}
}

func TestACorrectionUnlikeTheChannelIsRefused(t *testing.T) {
	rng, c := fixtures.Rand(6), New(8, 8, 0, false)
	flip := func(block []byte, word, n int) {
		for _, i := range rng.Perm(200)[:n] {
			block[i*c.depth+word] ^= 1 << rng.IntN(8)
		}
	}
	passed := 0
	for range 500 {
		right, got := codeblock(rng, c), make([]byte, c.Len())
		for word := 1; word < c.depth; word++ {
			flip(right, word, 2)
		}
		wrong := slices.Clone(right)
		flip(right, 0, 8)
		nearAnother(rng, c, wrong)
		require.True(t, c.Decode(got, right, 0, noMask[:]).OK)
		if c.Decode(got, wrong, 0, noMask[:]).OK || c.Recover(got, 14).OK {
			passed++
		}
	}
	require.LessOrEqual(t, passed, 5, "the values of these errors come in equal pairs, so a few look like the channel's")
}

// Word 7 has errors in three columns of its own, and by chance fits the other words' 14 as well.
func TestAWordThatDecodesAloneIsNotOverruledOnTrust(t *testing.T) {
	c := New(8, 8, 0, false)
	block := make([]byte, c.Len())
	for at, burst := range map[int]string{
		72: "0246be9f02a3b488fb3ad111fb", 225: "174fdc084a", 285: "2f10c0", 721: "01ab3d", 764: "3e50", 1226: "2985f7cbc0", 1297: "01fa80",
		1365: "2e0e84", 1775: "0d2f36902fbdfd90df1f4aca292d40", 1826: "01f65080", 1839: "01e0", 1983: "60",
	} {
		_, err := hex.Decode(block[at:], []byte(burst))
		require.NoError(t, err)
	}
	if c.Recover(block, 2).OK {
		require.Equal(t, make([]byte, c.Len()), block)
	}
	require.NotEqual(t, byte(0x6f), block[87])
}

func TestWideErrorsAreDoubtedAmongShortBursts(t *testing.T) {
	c := New(8, 8, 0, false)
	doubted := func(values ...byte) uint8 {
		var found corrections
		for word := range c.depth {
			channel := []byte{0x01, 0x06, 0x10, 0x80, 0xa0, 0x04}
			if word == 3 {
				channel = values
			}
			found[word].n = copy(found[word].values[:], channel)
			for i := range channel {
				found[word].degree[i] = uint8(30*word + 3*i)
			}
		}
		p := c.patternOf(&found)
		return c.doubted(&found, &p)
	}
	require.Zero(t, doubted(0x03, 0x0e, 0x50, 0x60, 0x01, 0x18, 0x02, 0x40))
	require.EqualValues(t, 1<<3, doubted(0x83, 0x4e, 0x51, 0x65, 0x01, 0x18, 0x02, 0x40))
}

func TestWordsOfDifferentBlocksAreNotPutTogether(t *testing.T) {
	rng, c := fixtures.Rand(7), New(8, 2, 0, false)
	spoil := func(block []byte, word int) []byte {
		block = slices.Clone(block)
		for _, i := range rng.Perm(255)[:20] {
			block[2*i+word] ^= 0x55
		}
		return block
	}
	a, got := codeblock(rng, c), make([]byte, c.Len())
	b := slices.Clone(a)
	b[4], b[5] = ^b[4], ^b[5]
	c.Encode(b)
	require.False(t, c.Restore(got, [][]byte{spoil(a, 0), spoil(b, 1)}))
	require.True(t, c.Restore(got, [][]byte{spoil(a, 0), spoil(a, 1)}))
	require.Equal(t, a, got)
}
