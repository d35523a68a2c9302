package viterbi_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/kernel/tier"
	"github.com/downlink/downlink/internal/kernel/viterbi"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestTiersAgreeOnAnySymbols(t *testing.T) {
	for seed := range uint64(48) {
		rng := fixtures.Rand(seed)
		s := viterbi.Stretches{Lanes: viterbi.Lanes >> (seed / 4 % 2), Stride: rng.IntN(400), Groups: 1 + rng.IntN(60)}
		s.Symbols = fixtures.Noise(rng, (s.Lanes-1)*s.Stride+16*s.Groups)
		s.Pairs = viterbi.Pairs{Swap: seed&1 != 0, InvertG2: seed&2 != 0, Clip: 1 + rng.IntN(200)}
		if seed%3 == 0 { // every symbol has its full weight, so the metrics come nearest to overflowing
			s.Clip = 1
		}
		skip := rng.IntN(s.Groups)
		var wantBits []byte
		var wantFits []int32
		for _, each := range tier.Tiers() {
			restore := tier.Force(each)
			var trellis viterbi.Trellis
			bits := make([]byte, s.Lanes*((s.Groups-skip)&^15))
			trellis.Decode(bits, s, skip)
			restore()
			var fits []int32
			for i := range s.Lanes * s.Groups {
				cost, weight := trellis.Fit(i%s.Lanes, i/s.Lanes, i/s.Lanes+1)
				fits = append(fits, cost, weight)
			}
			if wantFits == nil {
				wantBits, wantFits = bits, fits
			}
			require.True(t, slices.Equal(wantFits, fits), "seed %d, %s", seed, each)
			require.True(t, slices.Equal(wantBits, bits), "seed %d, %s", seed, each)
		}
	}
}

func BenchmarkTrellis(b *testing.B) {
	s := viterbi.Stretches{Lanes: viterbi.Lanes, Stride: 16 * 240, Groups: 256, Pairs: viterbi.Pairs{Clip: 64}}
	s.Symbols = fixtures.Noise(fixtures.Rand(1), s.Lanes*16*s.Groups)
	fixtures.EachTier(b, func(b *testing.B) {
		var trellis viterbi.Trellis
		bits := make([]byte, s.Lanes*240)
		b.SetBytes(int64(len(s.Symbols)))
		for b.Loop() {
			trellis.Decode(bits, s, 8)
		}
	})
}
