package scenarios_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/ccsds/ldpc"
	"github.com/downlink/downlink/ccsds/turbo"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/simulate"
)

// A softPass is the packets of a pass, and the symbols of its turbo or LDPC code.
type softPass struct {
	packets [][]byte
	symbols []byte
	period  int
}

// softPassOf sends a packet in each frame. All passes with one length of frame have the same packets.
func softPassOf(t *testing.T, c cadu.Coding, hasCRC bool, frames int, ebN0 float64, damage simulate.Damage, seed uint64) softPass {
	t.Helper()
	sent := onePerFrame(t, &downlink.Profile{Coding: cadu.Coding{FrameLength: c.FrameLength}, Format: frame.Format{CRC: hasCRC}}, downlink.InputFrames, frames)
	var out bytes.Buffer
	m, err := simulate.NewSoftModulator(&out, c, ebN0, damage, seed)
	require.NoError(t, err)
	for _, unit := range sent.units {
		_, _ = m.Write(unit)
	}
	require.NoError(t, m.Close())
	return softPass{sent.packets, out.Bytes(), c.Period()}
}

func gaussian(rng *rand.Rand, n int) []byte {
	noise := make([]byte, n)
	for i := range noise {
		noise[i] = byte(int8(min(max(30*rng.NormFloat64(), -127), 127)))
	}
	return noise
}

// turned applies one of the eight things that QPSK can do to pairs of symbols.
func turned(symbols []byte, how int) []byte {
	out := slices.Clone(symbols)
	for at := 0; at+1 < len(out); at += 2 {
		out[at], out[at+1] = out[at+how&1]*byte(1-how&2), out[at+1-how&1]*byte(1-how>>1&2)
	}
	return out
}

func requireAccounted(t *testing.T, got result, size int) {
	t.Helper()
	u := got.stats.Usage
	require.EqualValues(t, size, got.stats.Bytes)
	require.EqualValues(t, size, u.Delivered+u.Framing+u.Idle+u.Duplicate+u.Dropped+got.stats.SkippedBytes)
}

func allSoftCodings() (all []cadu.Coding) {
	for _, c := range turbo.Codes() {
		all = append(all, cadu.Coding{Turbo: c.Rate, FrameLength: c.FrameLength})
	}
	for i, c := range ldpc.Codes() {
		sliced := cadu.Coding{LDPC: c.Rate, FrameLength: 300 + 211*i, Sliced: 1 + 3*i%8, SliceLength: c.FrameLength}
		if i%2 == 0 {
			sliced.Marker = "352ef853"
		}
		all = append(all, cadu.Coding{LDPC: c.Rate, FrameLength: c.FrameLength}, sliced)
	}
	return all
}

func TestEveryTurboAndLDPCLinkIsFound(t *testing.T) {
	t.Parallel()
	for i, c := range allSoftCodings() {
		if !fixtures.IsLong() && c.Period() > 30_000 {
			continue
		}
		rng := fixtures.Rand(uint64(i))
		c.Randomised, c.LongRandomiser = i%3 > 0, i%3 > 1
		ebN0 := map[string]float64{"": 2, "1/2": 3, "2/3": 3.5, "4/5": 4.5, "7/8": 4.5}[c.LDPC]
		sent := softPassOf(t, c, c.Turbo != "" || i%4 == 0, 8, ebN0, simulate.Damage{}, 1)
		recording := turned(slices.Concat(gaussian(rng, rng.IntN(9000)), sent.symbols, gaussian(rng, 2+rng.IntN(300))), i)
		got := read(t, bytes.NewReader(recording), downlink.Options{Jobs: 1 + i%2})
		require.Equal(t, c, got.stats.Profile.Coding)
		require.Equal(t, digest(sent.packets), digest(got.packets), "%v: %v", c, got.losses)
		require.Equal(t, downlink.ProofParity, got.stats.Proof)
		requireAccounted(t, got, len(recording))
		again := read(t, bytes.NewReader(recording), downlink.Options{Profile: givenBack(t, got.stats)})
		require.Equal(t, digest(sent.packets), digest(again.packets), "%v, stated", c)
		require.Equal(t, digest(sent.packets), digest(pushed(t, recording, 5000, downlink.Options{})), "%v, live", c)
	}
}

func TestSoftLockIsRegained(t *testing.T) {
	t.Parallel()
	const frames = 150
	for i, c := range []cadu.Coding{
		{Turbo: "1/3", FrameLength: 223, Randomised: true}, {LDPC: "7/8", FrameLength: 892}, {LDPC: "1/2", FrameLength: 128},
		{LDPC: "2/3", FrameLength: 128, Randomised: true}, {LDPC: "4/5", FrameLength: 200, Sliced: 2, SliceLength: 128, Randomised: true},
	} {
		for seed := range uint64(fixtures.Pick(1, 20)) {
			rng := fixtures.Rand(seed)
			sent := softPassOf(t, c, c.Turbo != "", frames, 4.6, simulate.Damage{Slips: 0.04, Dropouts: 0.02, Bursts: 0.02}, seed+uint64(i))
			var recording []byte
			for part := range slices.Chunk(sent.symbols, 40*sent.period+2*rng.IntN(500)) {
				recording = slices.Concat(recording, turned(part, rng.IntN(8)), gaussian(rng, rng.IntN(2)*rng.IntN(5*sent.period)))
			}
			got := read(t, bytes.NewReader(recording), downlink.Options{Jobs: 1})
			requireSubset(t, sent.packets, got.packets, "invented")
			require.Greater(t, len(got.packets), frames*3/4, "%v, seed %d", c, seed)
			require.Positive(t, got.stats.Signal.Relocks)
			requireAccounted(t, got, len(recording))
			parallel := read(t, iotest.HalfReader(bytes.NewReader(recording)), downlink.Options{Jobs: 3})
			require.Equal(t, got.origins, parallel.origins, "%v, seed %d", c, seed)
			require.Equal(t, got.stats.Frames, parallel.stats.Frames, "%v, seed %d", c, seed)
		}
	}
}

// The codes are quasi-cyclic, so a word with a symbol missing at its start is close to another.
func TestASlipAfterTheMarkerGivesNoWrongFrame(t *testing.T) {
	sent := softPassOf(t, cadu.Coding{LDPC: "1/2", FrameLength: 512}, false, 12, 6, simulate.Damage{}, 1)
	recording := slices.Delete(slices.Clone(sent.symbols), 5*sent.period+70, 5*sent.period+71)
	got := read(t, bytes.NewReader(recording), downlink.Options{})
	require.Equal(t, sent.packets, got.packets, "the next marker shows where the word lies")
	require.Zero(t, got.stats.Frames.Uncorrectable)
}

func TestSoftSymbolsOfEveryWidth(t *testing.T) {
	t.Parallel()
	sent := softPassOf(t, cadu.Coding{Turbo: "1/3", FrameLength: 223, Randomised: true}, true, 9, 4, simulate.Damage{}, 1)
	files := map[string][]byte{"": make([]byte, (len(sent.symbols)+7)/8)}
	for i, s := range sent.symbols {
		files["uint8"] = append(files["uint8"], s^0x80)
		files["uint3"] = append(files["uint3"], (s^0x80)>>5)
		files["uint6"] = append(files["uint6"], (s^0x80)>>2)
		files["bits"] = append(files["bits"], ^s>>7)
		files["int16"] = binary.LittleEndian.AppendUint16(files["int16"], uint16(37*int16(int8(s))))
		files["float32"] = binary.LittleEndian.AppendUint32(files["float32"], math.Float32bits(float32(int8(s))/1000))
		files[""][i/8] |= ^s & 0x80 >> (i % 8)
	}
	for name, file := range files {
		got := read(t, bytes.NewReader(file), downlink.Options{})
		require.Equal(t, name, got.stats.Profile.Symbols)
		require.Equal(t, digest(sent.packets), digest(got.packets), name)
		require.Empty(t, got.losses, name)
		requireAccounted(t, got, len(file))
	}
}

func TestTurboWithNoFECFMustBeStated(t *testing.T) {
	sent := softPassOf(t, cadu.Coding{Turbo: "1/4", FrameLength: 223, Randomised: true}, false, 6, 2, simulate.Damage{}, 1)
	for _, profile := range []string{`{}`, `{"turbo": "1/4"}`} {
		_, err := downlink.NewReader(bytes.NewReader(sent.symbols), downlink.Options{Profile: profileOf(t, []byte(profile))})
		require.ErrorContains(t, err, `"frame_crc": false`)
	}
	got := read(t, bytes.NewReader(sent.symbols), downlink.Options{Profile: profileOf(t, []byte(`{"frame_crc": false}`))})
	require.Equal(t, sent.packets, got.packets)
	require.Equal(t, sent.packets, read(t, bytes.NewReader(sent.symbols), downlink.Options{Profile: givenBack(t, got.stats)}).packets)
}

func TestATurboLinkMayChangeItsRate(t *testing.T) {
	first := softPassOf(t, cadu.Coding{Turbo: "1/2", FrameLength: 223, Randomised: true}, true, 60, 2, simulate.Damage{}, 1)
	second := softPassOf(t, cadu.Coding{Turbo: "1/4", FrameLength: 223, Randomised: true}, true, 60, 2, simulate.Damage{}, 2)
	got := read(t, bytes.NewReader(slices.Concat(first.symbols[:30*first.period], second.symbols[30*second.period:])), downlink.Options{})
	require.Equal(t, digest(first.packets), digest(got.packets), got.losses)
}

func TestWeakStationsFillEachOthersGaps(t *testing.T) {
	t.Parallel()
	c := cadu.Coding{LDPC: "7/8", FrameLength: 892, Randomised: true}
	a, b := softPassOf(t, c, false, 100, 3.5, simulate.Damage{}, 1), softPassOf(t, c, false, 100, 3.5, simulate.Damage{}, 2)
	alone, both := read(t, bytes.NewReader(a.symbols), downlink.Options{}), merge(t, nil, a.symbols, b.symbols)
	require.EqualValues(t, 100-len(alone.packets), alone.stats.Frames.Uncorrectable)
	require.InDelta(t, 3.5, alone.stats.Signal.EbN0, 0.2)
	require.Greater(t, len(both.packets), len(alone.packets))
	requireSubset(t, a.packets, both.packets, "invented")
}

func TestALoneCodewordIsRead(t *testing.T) {
	rng := fixtures.Rand(1)
	sent := softPassOf(t, cadu.Coding{Turbo: "1/4", FrameLength: 223, Randomised: true}, true, 1, 2, simulate.Damage{}, 1)
	got := read(t, bytes.NewReader(slices.Concat(gaussian(rng, 20_000), sent.symbols, gaussian(rng, 20_000))), downlink.Options{})
	require.Equal(t, sent.packets, got.packets)
}

func FuzzSoftSync(f *testing.F) {
	codings := []cadu.Coding{{LDPC: "4/5", FrameLength: 128}, {LDPC: "4/5", FrameLength: 50, Sliced: 2, SliceLength: 128, Randomised: true}}
	for i, c := range codings {
		var out bytes.Buffer
		m, _ := simulate.NewSoftModulator(&out, c, 6, simulate.Damage{Slips: 0.2, Dropouts: 0.2}, 1)
		for _, unit := range onePerFrame(f, &downlink.Profile{Coding: cadu.Coding{FrameLength: c.FrameLength}}, downlink.InputFrames, 6+20*i).units {
			_, _ = m.Write(unit)
		}
		f.Add(out.Bytes(), uint8(i))
	}
	f.Fuzz(func(t *testing.T, symbols []byte, which uint8) {
		profile := &downlink.Profile{Coding: codings[which%2], Symbols: "int8"}
		r, err := downlink.NewReader(bytes.NewReader(symbols), downlink.Options{Input: downlink.InputCADU, Profile: profile})
		if err != nil {
			return
		}
		var got result
		got.collect(t, r)
		requireAccounted(t, got, len(symbols))
	})
}
