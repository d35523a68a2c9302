package sar_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/tier"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/sar"
)

var modes = []sar.BAQMode{sar.Bypass, sar.BAQ3, sar.BAQ4, sar.BAQ5, sar.FDBAQ0, sar.FDBAQ1, sar.FDBAQ2}

func decode(tb testing.TB, data []byte) (p sar.Packet, samples []complex64) {
	tb.Helper()
	require.NoError(tb, p.DecodeFromBytes(data))
	samples, err := p.AppendSamples(nil)
	require.NoError(tb, err)
	return p, samples
}

func TestRealLines(t *testing.T) {
	fixtures.EachTier(t, func(t *testing.T) {
		for name, tolerance := range map[string]float64{"echo": 1e-5, "noise": 0, "txcal": 0} {
			data := fixtures.Read(t, "real/sentinel1/"+name+".dat")
			p, got := decode(t, data)
			fixtures.SameSamples(t, fixtures.NPY(t, fixtures.Read(t, "real/sentinel1/"+name+".npy")), got, tolerance)
			again, err := p.AppendBinary(nil)
			require.NoError(t, err)
			require.Equal(t, data, again)
		}
	})
}

func TestRealHeaderIsPhysical(t *testing.T) {
	p, _ := decode(t, fixtures.Read(t, "real/sentinel1/echo.dat"))
	require.Equal(t, "2020-06-15", p.Time().Format(time.DateOnly))
	require.Contains(t, p.ECC.String(), "s3")
	// Stripmap S3 samples at 66.73 MHz, with a chirp of 59.4 MHz centred on the carrier.
	require.InDelta(t, 66.728e6, p.SamplingRate(), 1e3)
	bandwidth := p.RampRate() * p.TxPulseLengthValue()
	require.InDelta(t, 59.4e6, bandwidth, 0.1e6)
	require.InDelta(t, -bandwidth/2, p.StartFrequency(), 0.1e6)
	require.InDelta(t, p.SWLValue()*p.SamplingRate(), 2*float64(p.NQ), 100)
	require.InDelta(t, 1925, 1/p.PRIValue(), 5)
	require.InDelta(t, 256, p.BAQBlockLengthValue(), 0)
}

func TestIndependentLines(t *testing.T) {
	fixtures.EachTier(t, func(t *testing.T) {
		data, want := fixtures.Read(t, "data/sar/lines.dat"), fixtures.Complex(fixtures.Read(t, "data/sar/lines.c64"))
		lines := 0
		for ; len(data) > 0; lines++ {
			n := ccsds.Len(data)
			_, got := decode(t, fixtures.Guarded(t, data[:n], true))
			fixtures.SameSamples(t, want[:len(got)], got, 1e-5)
			data, want = data[n:], want[len(got):]
		}
		require.Equal(t, 49, lines)
		require.Empty(t, want)
	})
}

// line returns a packet of Gaussian noise, and the samples that went in.
func line(tb testing.TB, seed uint64, mode sar.BAQMode, quads int, sigma float64) ([]byte, []complex64) {
	tb.Helper()
	rng, samples := fixtures.Rand(seed), make([]complex64, 2*quads)
	for i := range samples {
		samples[i] = complex64(complex(sigma*rng.NormFloat64(), sigma*rng.NormFloat64()))
	}
	p := sar.Packet{Header: sar.Header{BAQMode: mode}}
	require.NoError(tb, p.SetSamples(samples))
	data, err := p.AppendBinary(nil)
	require.NoError(tb, err)
	return data, samples
}

func TestEveryModeAndLengthStaysInsideItsBuffers(t *testing.T) {
	fixtures.EachTier(t, func(t *testing.T) {
		for _, mode := range modes {
			for _, quads := range []int{0, 1, 7, 8, 16, 63, 64, 127, 128, 129, 256, 1000} {
				data, in := line(t, 1, mode, quads, 60)
				for _, atEnd := range []bool{false, true} {
					var p sar.Packet
					require.NoError(t, p.DecodeFromBytes(data))
					p.Data = fixtures.Guarded(t, p.Data, atEnd)
					out, err := p.AppendSamples(fixtures.AsComplex(fixtures.Guarded(t, make([]byte, 8*len(in)), atEnd))[:0])
					require.NoError(t, err)
					var noise float64
					for i := range in {
						noise += math.Pow(cmplx.Abs(complex128(out[i]-in[i])), 2)
					}
					require.LessOrEqual(t, noise, 0.15*2*60*60*float64(len(in)), "%v, %d quads", mode, quads)
				}
			}
		}
	})
}

func TestBadLinesAreErrors(t *testing.T) {
	for _, mode := range modes {
		data, _ := line(t, 2, mode, 300, 20)
		for name, spoil := range map[string]func(*sar.Packet){
			"NQ too large": func(p *sar.Packet) { p.NQ += 50 },
			"NQ too small": func(p *sar.Packet) { p.NQ -= 100 },
			"NQ over max":  func(p *sar.Packet) { p.NQ = 60000 },
			"short":        func(p *sar.Packet) { p.Data = p.Data[:len(p.Data)-8] },
			"mode":         func(p *sar.Packet) { p.BAQMode = 7 },
			"BRC":          func(p *sar.Packet) { p.BAQMode, p.Data = sar.FDBAQ0, append([]byte{0xe0}, p.Data[1:]...) },
		} {
			p, _ := decode(t, data)
			spoil(&p)
			kept, err := p.AppendSamples([]complex64{7})
			require.ErrorIs(t, err, sar.ErrSamples, "%v: %s", mode, name)
			require.Equal(t, []complex64{7}, kept)
		}
		data[12] ^= 1
		require.ErrorIs(t, new(sar.Packet).DecodeFromBytes(data), sar.ErrSync)
		require.ErrorIs(t, new(sar.Packet).DecodeFromBytes(data[:60]), ccsds.ErrLength)
	}
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	fixtures.NotUnderRace(t)
	for _, mode := range modes {
		data, samples := line(t, 3, mode, 1000, 20)
		require.Zero(t, testing.AllocsPerRun(20, func() {
			var p sar.Packet
			_ = p.DecodeFromBytes(data)
			samples, _ = p.AppendSamples(samples[:0])
		}))
	}
}

func TestRealAncillaryWords(t *testing.T) {
	var orbits []sar.Orbit
	var attitudes []sar.Attitude
	temperatures := 0
	a := sar.Ancillary{
		OnOrbit:    func(o *sar.Orbit) { orbits = append(orbits, *o) },
		OnAttitude: func(q *sar.Attitude) { attitudes = append(attitudes, *q) },
		OnTemperatures: func(r *sar.Temperatures) {
			temperatures++
			require.InDelta(t, 20, r.TGUValue(), 97)
		},
	}
	var h sar.Header
	for word := range slices.Chunk(fixtures.Read(t, "real/sentinel1/ancillary-words.bin"), 3) {
		h.PacketCount, h.AncillaryIndex, h.AncillaryWord = h.PacketCount+1, word[0], binary.BigEndian.Uint16(word[1:])
		a.Add(&h)
	}
	o, q := orbits[0], attitudes[0]
	require.Equal(t, []float64{3946735.9525585165, 2594289.474321776, -5276423.474244852}, []float64{o.PosX, o.PosY, o.PosZ})
	require.InDeltaSlice(t, []float32{5626.380, 1371.657, 4886.464}, []float32{o.VelX, o.VelY, o.VelZ}, 1e-3)
	require.EqualValues(t, 1276273467, o.GPSSeconds)
	require.InDeltaSlice(t, []float32{-0.178806, -0.318558, 0.179788, -0.913360}, []float32{q.Q0, q.Q1, q.Q2, q.Q3}, 1e-6)
	require.InDelta(t, 1276273466.875, float64(q.GPSTime())/1e9, 1e-3)
	require.Greater(t, temperatures, 600)
	// A record mixed from two cycles would be off the orbit.
	for i, next := range orbits[1:] {
		dt := next.GPSTime().Sub(orbits[i].GPSTime()).Seconds()
		require.InDelta(t, orbits[i].PosZ+dt*float64(orbits[i].VelZ+next.VelZ)/2, next.PosZ, 1)
	}
}

func TestAncillaryNeverMixesCycles(t *testing.T) {
	orbits := 0
	a := sar.Ancillary{OnOrbit: func(*sar.Orbit) { orbits++ }}
	for count := range uint32(3 * 64) {
		if count < 10 || count >= 74 { // exactly one cycle is lost
			a.Add(&sar.Header{PacketCount: count, AncillaryIndex: uint8(count%64 + 1)})
		}
	}
	require.Equal(t, 1, orbits)
}

func TestTracker(t *testing.T) {
	var tracker sar.Tracker
	for i, c := range []struct {
		packet, pri uint32
		rx          sar.RxChannel
		want        sar.Step
	}{
		{math.MaxUint32 - 1, math.MaxUint32, sar.RxV, sar.Step{NewTake: true, Starts: true}},
		{500, 500, sar.RxH, sar.Step{NewTake: true, Starts: true}},
		{1, 3, sar.RxV, sar.Step{Lost: 3}},
		{1, 3, sar.RxV, sar.Step{Repeated: true}},
		{501, 501, sar.RxH, sar.Step{}},
		{2, 40, sar.RxV, sar.Step{Burst: 1}},
		{1 << 30, 41, sar.RxV, sar.Step{Burst: 1, Erratic: true, Starts: true}},
	} {
		require.Equal(t, c.want, tracker.Add(&sar.Header{PacketCount: c.packet, PRICount: c.pri, RxChannel: c.rx}), "line %d", i)
	}
}

func FuzzPacket(f *testing.F) {
	for _, mode := range modes {
		data, _ := line(f, 4, mode, 150, 30)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var p sar.Packet
		if p.DecodeFromBytes(data) != nil {
			return
		}
		again, err := p.AppendBinary(nil)
		require.NoError(t, err)
		require.True(t, bytes.HasPrefix(data, again))
		var results []string
		for _, each := range tier.Tiers() {
			restore := tier.Force(each)
			samples, err := p.AppendSamples(nil)
			restore()
			raw, _ := binary.Append(nil, binary.LittleEndian, samples)
			results = append(results, fmt.Sprint(err)+string(raw))
		}
		require.Equal(t, results[0], results[len(results)-1])
	})
}

func benchmarkLines(b *testing.B, lines ...[]byte) {
	var p sar.Packet
	var samples []complex64
	total := 0
	for i := 0; b.Loop(); i++ {
		if err := p.DecodeFromBytes(lines[i%len(lines)]); err != nil {
			b.Fatal(err)
		}
		samples, _ = p.AppendSamples(samples[:0])
		total += len(samples)
	}
	b.SetBytes(int64(len(lines[0])))
	b.ReportMetric(float64(total)/b.Elapsed().Seconds()/1e6, "Msamples/s")
}

func BenchmarkSamples(b *testing.B) {
	fixtures.EachTier(b, func(b *testing.B) {
		b.Run("real-echo", func(b *testing.B) { benchmarkLines(b, fixtures.Read(b, "real/sentinel1/echo.dat")) })
		// The real echo's samples, rotated and quantised again: its statistics, but 256 different bit streams.
		b.Run("256-echoes", func(b *testing.B) {
			p, samples := decode(b, fixtures.Read(b, "real/sentinel1/echo.dat"))
			lines := make([][]byte, 256)
			for i := range lines {
				samples = append(samples[77:], samples[:77]...)
				require.NoError(b, p.SetSamples(samples))
				lines[i], _ = p.AppendBinary(nil)
			}
			benchmarkLines(b, lines...)
		})
		for _, mode := range []sar.BAQMode{sar.FDBAQ2, sar.BAQ3, sar.BAQ5, sar.Bypass} {
			b.Run(mode.String(), func(b *testing.B) {
				lines := make([][]byte, 64)
				for i := range lines {
					lines[i], _ = line(b, uint64(i), mode, 10779, 100)
				}
				benchmarkLines(b, lines...)
			})
		}
	})
}

func ExamplePacket() {
	sent := sar.Packet{Header: sar.Header{BAQMode: sar.Bypass, RangeDecimation: 4}}
	_ = sent.SetSamples([]complex64{1 + 2i, -3 + 4i})
	data, _ := sent.AppendBinary(nil)

	var echo sar.Packet
	if err := echo.DecodeFromBytes(data); err != nil {
		panic(err)
	}
	samples, err := echo.AppendSamples(nil)
	fmt.Printf("%v at %.1f MHz, %v\n", samples, echo.SamplingRate()/1e6, err)
	// Output: [(1+2i) (-3+4i)] at 66.7 MHz, <nil>
}
