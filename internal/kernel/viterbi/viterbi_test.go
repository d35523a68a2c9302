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
	for seed := range uint64(20) {
		rng := fixtures.Rand(seed)
		groups, stride := 1+rng.IntN(30), rng.IntN(400)
		symbols := fixtures.Noise(rng, viterbi.Lanes*stride+16*groups)
		pairs := viterbi.Pairs{Swap: seed&1 != 0, InvertG2: seed&2 != 0, Clip: 1 + rng.IntN(128)}
		var want [][viterbi.Lanes]byte
		for _, each := range tier.Tiers() {
			restore := tier.Force(each)
			var trellis viterbi.Trellis
			trellis.Forward(symbols, stride, groups, pairs)
			trellis.TraceBack()
			restore()
			got := slices.Concat(trellis.Costs, trellis.Bits)
			if want == nil {
				want = got
			}
			require.True(t, slices.Equal(want, got), "seed %d, %s", seed, each)
		}
	}
}

func BenchmarkTrellis(b *testing.B) {
	const groups = 280
	symbols := fixtures.Noise(fixtures.Rand(1), viterbi.Lanes*16*groups)
	fixtures.EachTier(b, func(b *testing.B) {
		var trellis viterbi.Trellis
		b.SetBytes(int64(len(symbols)))
		for b.Loop() {
			trellis.Forward(symbols, 16*groups, groups, viterbi.Pairs{Clip: 64})
			trellis.TraceBack()
		}
	})
}
