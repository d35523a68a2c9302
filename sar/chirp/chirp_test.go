package chirp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/sar"
)

func TestBlocksGiveThePlainCorrelation(t *testing.T) {
	var f Filter
	rng, h := rand.New(rand.NewPCG(1, 2)), sar.Header{RangeDecimation: 4, TxPulseLength: 60, TxRampRate: 0x8400, TxStartFrequency: 0x0900}
	for _, n := range []int{1, 50, 256, 2001} {
		in := make([]complex64, n)
		for i := range in {
			in[i] = complex(rng.Float32(), rng.Float32())
		}
		out := slices.Clone(in)
		require.NoError(t, f.Apply(&h, out))
		length := min(107, n) // 60 ticks of 37.5 MHz, sampled at 66.7 MHz
		for at := range out {
			var want complex128
			for i, s := range in[at:min(at+length, n)] {
				since := float64(i) / h.SamplingRate()
				want += complex128(s) * cmplx.Rect(1/float64(length), -2*math.Pi*since*(h.StartFrequency()+h.RampRate()*since/2))
			}
			require.Less(t, cmplx.Abs(want-complex128(out[at])), 1e-6, "sample %d of %d", at, n)
		}
	}
}
