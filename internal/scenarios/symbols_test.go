package scenarios_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/input/symbols"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/simulate"
)

func framesOf(t *testing.T, data []byte, opts downlink.Options) (frames [][]byte, stats downlink.Stats) {
	t.Helper()
	r, err := downlink.NewReader(bytes.NewReader(data), opts)
	require.NoError(t, err, evidenceOf(err))
	for f, err := range r.Frames() {
		require.NoError(t, err)
		frames = append(frames, bytes.Clone(f.Data))
	}
	return frames, r.Stats()
}

func TestRealSymbolsGiveTheFramesThatLibfecFinds(t *testing.T) {
	type symbolCase struct {
		File            string
		FrameLength     int `json:"frame_length"`
		Frames, Packets int64
	}
	for _, want := range fixtures.JSON[symbolCase](t, "real/symbols/expected.jsonl") {
		t.Run(want.File, func(t *testing.T) {
			t.Parallel()
			data := fixtures.Read(t, "real/symbols/"+want.File)
			frames, stats := framesOf(t, data, downlink.Options{})
			t.Logf("%d frames for libfec's %d, %d recovered; %s; %v", len(frames), want.Frames, stats.Frames.Recovered, stats.Profile, stats.Containers)
			requireSubset(t, frames, slices.Collect(slices.Chunk(fixtures.Read(t, "real/symbols/"+want.File+".frames"), want.FrameLength)), "lost")
			require.GreaterOrEqual(t, int64(len(frames)), want.Frames)
			require.GreaterOrEqual(t, stats.Packets.Total, want.Packets)
			require.Equal(t, want.Packets == 0, stats.Packets.Total == 0)
			again, _ := framesOf(t, data, downlink.Options{Profile: givenBack(t, stats), Jobs: 2})
			require.Len(t, again, len(frames))
			require.Equal(t, digest(frames), digest(again))
		})
	}
}

var deep = &downlink.Profile{Coding: cadu.Coding{E: 16, Depth: 4, Randomised: true}}

func modulated(t *testing.T, data []byte, rate symbols.Rate, ebN0 float64) []byte {
	t.Helper()
	var out bytes.Buffer
	_, err := simulate.NewModulator(&out, rate, ebN0, 1).Write(data)
	require.NoError(t, err)
	return out.Bytes()
}

func TestWeakSymbolsAreDecodedAgainWithPins(t *testing.T) {
	t.Parallel()
	const frames = 900
	sent := onePerFrame(t, deep, downlink.InputCADU, frames)
	got := read(t, bytes.NewReader(modulated(t, sent.bytes(), "1/2", 1.4)), downlink.Options{})
	requireSubset(t, sent.packets, got.packets, "invented")
	t.Log(got.stats.Frames, got.stats.Signal.Relocks)
	require.Greater(t, got.stats.Frames.Recovered, int64(frames/10))
	require.Greater(t, len(got.packets), frames-frames/15, "a third of the fifth that libfec loses")
	require.InDelta(t, 1.4, got.stats.Signal.EbN0, 0.2)
	require.InDelta(t, 0.12, got.stats.Signal.ErrorRate, 0.01)
}

func TestEachBurstIsFoundWhateverItsConventions(t *testing.T) {
	t.Parallel()
	for i, rate := range symbols.Rates {
		rng, sent := fixtures.Rand(uint64(i)), onePerFrame(t, deep, downlink.InputCADU, 24)
		var recording []byte
		for burst := range slices.Chunk(sent.units, 1+i) {
			soft := modulated(t, slices.Concat([]byte{0x55, 0x55}, slices.Concat(burst...), []byte{0x55, 0x55, 0x55}), rate, 4.5+float64(i)/2)
			swap, invert := rng.IntN(2), rng.IntN(4)
			for at := 0; at+1 < len(soft); at += 2 {
				soft[at], soft[at+1] = soft[at+swap]*byte(1-invert&1*2), soft[at+1-swap]*byte(1-invert&2)
			}
			for range rng.IntN(2)*rng.IntN(40_000) + rng.IntN(3) {
				recording = append(recording, byte(int8(25*rng.NormFloat64())))
			}
			recording = append(recording, soft...)
		}
		got := read(t, bytes.NewReader(recording), downlink.Options{})
		require.Len(t, got.packets, len(sent.packets), "%s: %v", rate, got.losses)
		require.Equal(t, sent.packets, got.packets, rate)
		require.Equal(t, digest(sent.packets), digest(pushed(t, recording, 30_000, downlink.Options{})), "%s, live", rate)
	}
}

func TestSymbolsAreFoundAfterLongNoise(t *testing.T) {
	fixtures.OnlyIfLong(t)
	t.Parallel()
	rng, sent := fixtures.Rand(1), onePerFrame(t, deep, downlink.InputCADU, 100)
	noise := make([]byte, 10<<20+1)
	for i := range noise {
		noise[i] = byte(int8(25 * rng.NormFloat64()))
	}
	recording := slices.Concat(noise, modulated(t, sent.bytes(), "1/2", 3.5))
	for _, jobs := range []int{1, 2} {
		got := read(t, bytes.NewReader(recording), downlink.Options{Jobs: jobs})
		require.Equal(t, sent.packets, got.packets)
		require.InDelta(t, len(noise)/16, got.stats.SkippedBytes, 30_000)
	}
	_, err := downlink.NewReader(bytes.NewReader(noise[:1<<20]), downlink.Options{})
	require.ErrorIs(t, err, downlink.ErrUnrecognised)
}

func TestTurboMarkersAreNamed(t *testing.T) {
	rng := fixtures.Rand(1)
	var recording []byte
	for range 20 {
		recording = slices.Concat(recording, fixtures.Unsealed("034776c7272895b0"), fixtures.Noise(rng, 447))
	}
	_, err := downlink.NewReader(bytes.NewReader(recording), downlink.Options{})
	require.ErrorContains(t, err, "turbo or LDPC")
}
