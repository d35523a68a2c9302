package ldpc_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/ldpc"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestCodewordsAreThoseOfTheReference(t *testing.T) {
	vectors := fixtures.CodeVectors(t, "ldpc")
	require.Len(t, vectors, len(ldpc.Codes()))
	for _, v := range vectors {
		e, err := ldpc.NewEncoder(ldpc.Code{Rate: v.Rate, FrameLength: len(v.Frame)})
		require.NoError(t, err)
		symbols, err := e.Append(nil, v.Frame)
		require.NoError(t, err)
		require.Equal(t, v.Digest, fixtures.SymbolDigest(symbols), "%s, %d bytes", v.Rate, len(v.Frame))
	}
}

func codeword(tb testing.TB, rng *rand.Rand, c ldpc.Code) (frame []byte, symbols []int8) {
	e, err := ldpc.NewEncoder(c)
	require.NoError(tb, err)
	frame = fixtures.Noise(rng, c.FrameLength)
	symbols, err = e.Append(nil, frame)
	require.NoError(tb, err)
	return frame, symbols
}

func TestEveryTierGivesTheSameBytes(t *testing.T) {
	for _, c := range ldpc.Codes() {
		rng := fixtures.Rand(uint64(c.Len()))
		frame, clean := codeword(t, rng, c)
		weak := fixtures.Noisy(rng, clean, len(frame), map[string]float64{"7/8": 4.2, "1/2": 2.2, "2/3": 3.1, "4/5": 4}[c.Rate])
		hopeless := fixtures.Noisy(rng, clean, len(frame), -2)
		wrong := 0
		for i := range weak {
			if weak[i] > 0 != (clean[i] > 0) {
				wrong++
			}
		}
		var astray []byte
		fixtures.EachTier(t, func(t *testing.T) {
			d, err := ldpc.NewDecoder(c)
			require.NoError(t, err)
			got := make([]byte, len(frame))
			if c.FrameLength < 1000 { // what a failure leaves shows any difference in the arithmetic
				_, err = d.Decode(got, hopeless)
				require.ErrorIs(t, err, ldpc.ErrUncorrectable, c)
				if astray == nil {
					astray = slices.Clone(got)
				}
				require.Equal(t, astray, got, c)
			}
			corrected, err := d.Decode(got, weak)
			require.NoError(t, err, c)
			require.Equal(t, frame, got, c)
			require.InEpsilon(t, wrong, corrected, 0.1, c) // the weakest are rounded to zero
		})
	}
}

func TestSilenceIsNoFrame(t *testing.T) {
	for _, c := range ldpc.Codes() {
		d, _ := ldpc.NewDecoder(c)
		symbols := make([]int8, c.Len())
		for _, heard := range []int{0, 100} {
			copy(symbols, slices.Repeat([]int8{-50}, heard))
			_, err := d.Decode(make([]byte, c.FrameLength), symbols)
			require.ErrorIs(t, err, ldpc.ErrUncorrectable, c)
		}
	}
}

// The complement of an AR4JA word is close to another word, and that of C2 satisfies all but its known zeros.
func TestAnInvertedWordIsRefused(t *testing.T) {
	rng := fixtures.Rand(1)
	for _, c := range ldpc.Codes() {
		frame, symbols := codeword(t, rng, c)
		for i := range symbols {
			symbols[i] = -symbols[i]
		}
		d, _ := ldpc.NewDecoder(c)
		_, err := d.Decode(frame, fixtures.Noisy(rng, symbols, len(frame), 6))
		require.ErrorIs(t, err, ldpc.ErrUncorrectable, c)
	}
}

func TestMisuseIsAnError(t *testing.T) {
	_, err := ldpc.NewDecoder(ldpc.Code{Rate: "1/2", FrameLength: 100})
	require.ErrorIs(t, err, ldpc.ErrCode)
	d, _ := ldpc.NewDecoder(ldpc.Codes()[0])
	_, err = d.Decode(nil, nil)
	require.ErrorIs(t, err, ccsds.ErrLength)
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	c := ldpc.Codes()[0]
	frame, symbols := codeword(t, fixtures.Rand(1), c)
	d, _ := ldpc.NewDecoder(c)
	require.Zero(t, testing.AllocsPerRun(3, func() { _, _ = d.Decode(frame, symbols) }))
}

func BenchmarkDecode(b *testing.B) {
	c, ebN0 := ldpc.Code{Rate: "7/8", FrameLength: 892}, 4.0
	rng := fixtures.Rand(1)
	frame, clean := codeword(b, rng, c)
	var words [64][]int8
	for i := range words {
		words[i] = fixtures.Noisy(rng, clean, len(frame), ebN0)
	}
	fixtures.EachTier(b, func(b *testing.B) {
		d, _ := ldpc.NewDecoder(c)
		for i := 0; b.Loop(); i++ {
			_, _ = d.Decode(frame, words[i%len(words)])
		}
		b.ReportMetric(float64(8*len(frame)*b.N)/1e6/b.Elapsed().Seconds(), "Mbit/s")
	})
}

func Example() {
	code := ldpc.Code{Rate: "1/2", FrameLength: 128}
	encoder, err := ldpc.NewEncoder(code)
	if err != nil {
		log.Fatal(err)
	}
	frame := make([]byte, code.FrameLength)
	copy(frame, "far away")
	symbols, err := encoder.Append(nil, frame)
	if err != nil {
		log.Fatal(err)
	}
	for i := 0; i < len(symbols); i += 25 {
		symbols[i] = -symbols[i]
	}

	decoder, err := ldpc.NewDecoder(code)
	if err != nil {
		log.Fatal(err)
	}
	decoded := make([]byte, code.FrameLength)
	corrected, err := decoder.Decode(decoded, symbols)
	fmt.Printf("%s %d %v\n", decoded[:8], corrected, err)
	// Output: far away 82 <nil>
}
