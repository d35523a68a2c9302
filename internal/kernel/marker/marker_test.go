package marker

import (
	"encoding/binary"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestFindAgreesWithTestingEveryBit(t *testing.T) {
	rng := fixtures.Rand(1)
	data := fixtures.Noise(rng, 1<<16)
	for at := 0; at < len(data); at += 64 {
		word := uint32(Word) ^ -rng.Uint32N(2)
		for range rng.IntN(7) {
			word ^= 1 << rng.IntN(32)
		}
		binary.BigEndian.PutUint64(data[at+56:], uint64(word)<<rng.IntN(33))
	}
	next, _, _ := For(Word).Find(data, 0)
	for bit := 0; bit+32 <= 8*len(data); bit++ {
		n := For(Word).Errors(data, bit, false)
		require.Equal(t, min(n, 32-n) <= Tolerance, bit == next, "bit %d", bit)
		if bit == next {
			next, _, _ = For(Word).Find(data, bit+1)
		}
	}
}
