package soft

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/kernel/tier"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

// requireTiersAgree has each tier compute something from the same random numbers.
func requireTiersAgree[T any](t *testing.T, compute func(*rand.Rand) T) {
	for seed := range uint64(5) {
		restore := tier.Force(tier.Portable)
		want := compute(fixtures.Rand(seed))
		restore()
		fixtures.EachTier(t, func(t *testing.T) { require.Equal(t, want, compute(fixtures.Rand(seed))) })
	}
}

func TestGainsAgree(t *testing.T) {
	requireTiersAgree(t, func(rng *rand.Rand) []int8 {
		var g Gain
		g.Set(3*rng.Float64(), 100)
		out := make([]int8, 1000+rng.IntN(64))
		g.Apply(out, Symbols(fixtures.Noise(rng, len(out))), slices.Repeat([]int8{0, Flip, Flip}, len(out)))
		return out
	})
}

func TestCorrelatorsAgreeAndFindAMarker(t *testing.T) {
	requireTiersAgree(t, func(rng *rand.Rand) []int {
		marker, symbols := fixtures.Noise(rng, 24), Symbols(fixtures.Noise(rng, Span))
		place := rng.IntN(Span - 200)
		for i := range 8 * len(marker) {
			symbols[Margin+place+i] = int8(marker[i/8]<<(i%8))&Flip - 64
		}
		places := NewCorrelator(marker, 3).Places(nil, symbols)
		require.Contains(t, places, place)
		return places
	})
}

func TestMinSumsAgree(t *testing.T) {
	requireTiersAgree(t, func(rng *rand.Rand) []int8 {
		m := &Matrix{Size: []int{32, 64, 511}[rng.IntN(3)], Columns: 8, Tuning: Tuning{Mean: 60, Ceiling: 48, Slope: 0.3, Iterations: 3}}
		m.Sent, m.FrameBits = 7*m.Size, 64
		for range 3 {
			var layer []Circulant
			for edge := range 16 {
				layer = append(layer, Circulant{edge / 2, rng.IntN(m.Size)})
			}
			m.Layers = append(m.Layers, layer)
		}
		d := NewMinSum(m)
		d.Decode(make([]byte, 8), Symbols(fixtures.Noise(rng, m.Sent)))
		return d.decided
	})
}

func TestTrellisesAgree(t *testing.T) {
	requireTiersAgree(t, func(rng *rand.Rand) []int16 {
		sent := []Output{{0, 0}, {0, 1}, {0, 2}, {0, 3}, {1, 1}}
		d := NewTurboDecoder(NewTurbo(rng.Perm(8*223), [2][]Output{sent, sent}))
		d.Decode(make([]byte, 223), Symbols(fixtures.Noise(rng, d.Len())), nil)
		return slices.Concat(d.posterior[:], d.passed[:])
	})
}
