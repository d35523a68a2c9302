package turbo_test

import (
	"encoding/binary"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/turbo"
	"github.com/downlink/downlink/internal/kernel/crc16"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestCodewordsAreThoseOfTheReference(t *testing.T) {
	vectors := fixtures.CodeVectors(t, "turbo")
	require.Len(t, vectors, len(turbo.Codes()))
	for _, v := range vectors {
		e, err := turbo.NewEncoder(turbo.Code{Rate: v.Rate, FrameLength: len(v.Frame)})
		require.NoError(t, err)
		symbols, err := e.Append(nil, v.Frame)
		require.NoError(t, err)
		require.Equal(t, v.Digest, fixtures.SymbolDigest(symbols), "%s, %d bytes", v.Rate, len(v.Frame))
	}
}

func codeword(tb testing.TB, rng *rand.Rand, c turbo.Code) (frame []byte, symbols []int8) {
	e, err := turbo.NewEncoder(c)
	require.NoError(tb, err)
	frame = sealed(fixtures.Noise(rng, c.FrameLength))
	symbols, err = e.Append(nil, frame)
	require.NoError(tb, err)
	return frame, symbols
}

func TestEveryTierGivesTheSameBytes(t *testing.T) {
	for _, c := range turbo.Codes() {
		rng := fixtures.Rand(uint64(c.Len()))
		frame, clean := codeword(t, rng, c)
		weak := fixtures.Noisy(rng, clean, len(frame), map[string]float64{"1/2": 1.8, "1/3": 1.2, "1/4": 1, "1/6": 0.7}[c.Rate])
		hopeless := fixtures.Noisy(rng, clean, len(frame), -2)
		wrong := 0
		for i := range weak {
			if weak[i] > 0 != (clean[i] > 0) {
				wrong++
			}
		}
		fixtures.EachTier(t, func(t *testing.T) {
			d, err := turbo.NewDecoder(c)
			require.NoError(t, err)
			got := make([]byte, len(frame))
			_, err = d.Decode(got, hopeless)
			require.ErrorIs(t, err, turbo.ErrUncorrectable, c)
			corrected, err := d.Decode(got, weak)
			require.NoError(t, err, c)
			require.Equal(t, frame, got, c)
			require.InEpsilon(t, wrong, corrected, 0.1, c) // the weakest are rounded to zero
		})
	}
}

func TestSilenceIsNoFrame(t *testing.T) {
	for _, c := range turbo.Codes() {
		d, _ := turbo.NewDecoder(c)
		symbols := make([]int8, c.Len())
		for _, heard := range []int{0, 100} {
			copy(symbols, slices.Repeat([]int8{-50}, heard))
			_, err := d.Decode(make([]byte, c.FrameLength), symbols)
			require.ErrorIs(t, err, turbo.ErrUncorrectable, c)
		}
	}
}

func sealed(frame []byte) []byte {
	n := len(frame) - 2
	return binary.BigEndian.AppendUint16(frame[:n], crc16.Sum(frame[:n]))
}

func TestAFrameWithNoFECFNeedsLeave(t *testing.T) {
	rng, c := fixtures.Rand(1), turbo.Code{Rate: "1/4", FrameLength: 223}
	e, _ := turbo.NewEncoder(c)
	d, _ := turbo.NewDecoder(c)
	frame, got := fixtures.Noise(rng, c.FrameLength), make([]byte, c.FrameLength)
	symbols, _ := e.Append(nil, frame)
	symbols = fixtures.Noisy(rng, symbols, len(frame), 1.5)
	_, err := d.Decode(got, symbols)
	require.ErrorIs(t, err, turbo.ErrUncorrectable)
	d.NoFECF = true
	_, err = d.Decode(got, symbols)
	require.NoError(t, err)
	require.Equal(t, frame, got)
}

func TestMisuseIsAnError(t *testing.T) {
	_, err := turbo.NewDecoder(turbo.Code{Rate: "1/2", FrameLength: 100})
	require.ErrorIs(t, err, turbo.ErrCode)
	d, _ := turbo.NewDecoder(turbo.Codes()[0])
	_, err = d.Decode(nil, nil)
	require.ErrorIs(t, err, ccsds.ErrLength)
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	c := turbo.Codes()[0]
	frame, symbols := codeword(t, fixtures.Rand(1), c)
	d, _ := turbo.NewDecoder(c)
	require.Zero(t, testing.AllocsPerRun(3, func() { _, _ = d.Decode(frame, symbols) }))
}

func BenchmarkDecode(b *testing.B) {
	c, ebN0 := turbo.Code{Rate: "1/2", FrameLength: 1115}, 1.3
	rng := fixtures.Rand(1)
	frame, clean := codeword(b, rng, c)
	var words [64][]int8
	for i := range words {
		words[i] = fixtures.Noisy(rng, clean, len(frame), ebN0)
	}
	fixtures.EachTier(b, func(b *testing.B) {
		d, _ := turbo.NewDecoder(c)
		for i := 0; b.Loop(); i++ {
			_, _ = d.Decode(frame, words[i%len(words)])
		}
		b.ReportMetric(float64(8*len(frame)*b.N)/1e6/b.Elapsed().Seconds(), "Mbit/s")
	})
}

func Example() {
	code := turbo.Code{Rate: "1/2", FrameLength: 223}
	encoder, err := turbo.NewEncoder(code)
	if err != nil {
		log.Fatal(err)
	}
	frame := make([]byte, code.FrameLength)
	copy(frame, "far away")
	frame = sealed(frame) // with its FECF
	symbols, err := encoder.Append(nil, frame)
	if err != nil {
		log.Fatal(err)
	}
	for i := 0; i < len(symbols); i += 25 {
		symbols[i] = -symbols[i]
	}

	decoder, err := turbo.NewDecoder(code)
	if err != nil {
		log.Fatal(err)
	}
	decoded := make([]byte, code.FrameLength)
	corrected, err := decoder.Decode(decoded, symbols)
	fmt.Printf("%s %d %v\n", decoded[:8], corrected, err)
	// Output: far away 144 <nil>
}
