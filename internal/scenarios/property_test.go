package scenarios_test

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/kernel/tier"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/simulate"
)

// TestMain seeds the properties. -rapid.seed and -rapid.checks override that.
func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", fixtures.Pick("10", "60"))
	_ = flag.Set("rapid.nofailfile", "true")
	_ = flag.Set("rapid.shrinktime", "0s")            // a seed does not shrink
	debug.SetGCPercent(400)                           // detection makes much garbage
	if err := os.Chdir(fixtures.Root()); err != nil { // for testdata
		log.Fatal(err)
	}
	os.Exit(m.Run())
}

var sentinel1, _ = downlink.BuiltinProfile("sentinel1")

// A pass is packets, and the CADUs or other units that carry them.
type pass struct{ packets, units [][]byte }

func (p pass) bytes() []byte { return bytes.Join(p.units, nil) }

// transmit sends at least size bytes of packets of any length, on three channels.
func transmit(t require.TestingT, rng *rand.Rand, profile *downlink.Profile, kind downlink.Input, size int) (p pass) {
	tx, err := simulate.NewTransmitter(profile, kind, func(unit []byte) { p.units = append(p.units, bytes.Clone(unit)) })
	require.NoError(t, err)
	var seq [3]uint16
	for size > 0 {
		vc, n := rng.IntN(3), 1+rng.IntN([]int{8, 100, 100, 100, 100, 3000, 3000, min(size, 65536)}[rng.IntN(8)])
		packet, err := ccsds.Header{APID: uint16(0x120 + vc), Flags: ccsds.Standalone, Seq: 16380 + seq[vc]}.AppendPacket(nil, fixtures.Noise(rng, n))
		require.NoError(t, err)
		tx.Send(uint8(vc), packet)
		p.packets, size, seq[vc] = append(p.packets, packet), size-len(packet), seq[vc]+1
	}
	tx.Flush()
	return p
}

func drawProfile(t *rapid.T, coded bool) *downlink.Profile {
	p := &downlink.Profile{Coding: cadu.Coding{Randomised: rapid.Bool().Draw(t, "randomised")}}
	if coded || rapid.IntRange(0, 3).Draw(t, "coded") > 0 {
		p.E, p.Depth = rapid.SampledFrom([]int{8, 16}).Draw(t, "E"), rapid.IntRange(1, 8).Draw(t, "depth")
		p.Fill, p.Conventional = rapid.SampledFrom([]int{0, 0, 0, 3, 100}).Draw(t, "fill"), rapid.Bool().Draw(t, "conventional")
	} else {
		p.FrameLength = rapid.IntRange(200, 2000).Draw(t, "length")
	}
	if p.Fill == 0 && p.E != 0 {
		p.Envelope = rapid.SampledFrom([]int{0, 0, 0, 68}).Draw(t, "envelope")
	}
	p.Format = frame.Format{TM: rapid.Bool().Draw(t, "TM"), OCF: rapid.Bool().Draw(t, "OCF"), CRC: rapid.Bool().Draw(t, "CRC")}
	if !p.TM {
		p.HeaderCheck, p.InsertZone = rapid.Bool().Draw(t, "check"), rapid.SampledFrom([]int{0, 0, 1, 10}).Draw(t, "insert")
	}
	return p
}

func set(packets [][]byte) map[string]bool {
	all := make(map[string]bool)
	for _, p := range packets {
		all[string(p)] = true
	}
	return all
}

func requireSubset(t require.TestingT, all, some [][]byte, why string) {
	known := set(all)
	for i, p := range some {
		require.True(t, known[string(p)], "%s: packet %d of %d, % x", why, i, len(some), p[:6])
	}
}

func TestAnyLinkIsWorkedOut(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		profile, rng := drawProfile(t, false), fixtures.Rand(rapid.Uint64().Draw(t, "seed"))
		sent := transmit(t, rng, profile, downlink.InputCADU, 150_000)
		recording := bytes.NewBuffer(fixtures.Noise(rng, rng.IntN(2)*rng.IntN(5000)))
		channel := simulate.NewChannel(recording, simulate.Damage{Delay: rng.IntN(8), Invert: rng.IntN(2) == 0}, 0)
		channel.Send(sent.bytes())
		channel.Close()
		got := read(t, recording, downlink.Options{})
		// A link that is framed as Sentinel-1's is given its SCID too.
		profile.ShortSCID = profile.Coding == sentinel1.Coding && profile.HeaderCheck && !profile.CRC
		require.Equal(t, [2]any{profile.Coding, profile.Format}, [2]any{got.stats.Profile.Coding, got.stats.Profile.Format})
		require.Len(t, got.packets, len(sent.packets), "%v\n%v", got.losses, got.stats.Changes)
		requireSubset(t, sent.packets, got.packets, "invented")
	})
}

// spoil puts n symbol errors into each word of a CADU, and some into its marker.
func spoil(rng *rand.Rand, c cadu.Coding, unit []byte, n int) []byte {
	unit = bytes.Clone(unit)
	for word := range c.Depth {
		for _, symbol := range rng.Perm(255 - c.Fill)[:n] {
			unit[4+symbol*c.Depth+word] ^= byte(1 + rng.IntN(255))
		}
	}
	for range rng.IntN(4) {
		unit[rng.IntN(4)] ^= 1 << rng.IntN(8)
	}
	return unit
}

// damaged returns a recording with every kind of damage, and the CADUs that are still correctable.
func damaged(rng *rand.Rand, c cadu.Coding, units [][]byte) (recording []byte, intact [][]byte) {
	var out bytes.Buffer
	channel := simulate.NewChannel(&out, simulate.Damage{Delay: rng.IntN(8)}, 0)
	for _, unit := range units {
		switch kind := rng.IntN(40); kind {
		case 0: // gone
		case 1:
			channel.Send(spoil(rng, c, unit, 3*c.E))
		case 2: // cut short, perhaps inside its marker
			channel.Send(unit[:1+rng.IntN([]int{6, c.Len() - 1}[rng.IntN(2)])])
		case 3: // bytes lost near the start, which the code's cycle would hide
			at := 4 + rng.IntN(8)
			channel.Send(slices.Delete(bytes.Clone(unit), at, at+1+rng.IntN(8)))
		case 4: // and gained
			channel.Send(slices.Insert(bytes.Clone(unit), 4+rng.IntN(8), fixtures.Noise(rng, 1+rng.IntN(8))...))
		case 5: // a dropout that the receiver filled
			channel.Send(append(unit[:4:4], make([]byte, len(unit)-4)...))
		case 6, 7:
			channel.Send(fixtures.Noise(rng, 1+rng.IntN([]int{12, 3000}[kind-6])))
			fallthrough
		default:
			channel.Send(spoil(rng, c, unit, rng.IntN(c.E+1)))
			intact = append(intact, unit)
		}
	}
	channel.Close()
	return out.Bytes(), intact
}

type choppyReader struct {
	io.Reader
	rng *rand.Rand
}

func (r choppyReader) Read(p []byte) (int, error) {
	return r.Reader.Read(p[:min(len(p), 1+r.rng.IntN(5000))])
}

func TestDamageNeverInventsAndNeverCostsMore(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		profile, rng := drawProfile(t, true), fixtures.Rand(rapid.Uint64().Draw(t, "seed"))
		if rapid.Bool().Draw(t, "sentinel1") {
			profile = sentinel1
		}
		sent, opts := transmit(t, rng, profile, downlink.InputCADU, 400*profile.FrameLen()), downlink.Options{Input: downlink.InputCADU, Profile: profile}
		recording, intact := damaged(rng, profile.Coding, sent.units)
		got := read(t, bytes.NewReader(recording), opts)
		requireSubset(t, sent.packets, got.packets, "invented")
		// A TM count has 8 bits, so after 256 frames' worth of damage a quiet channel's open packet is given up.
		if !strings.Contains(fmt.Sprint(got.losses), "full circle") {
			requireSubset(t, got.packets, read(t, bytes.NewReader(bytes.Join(intact, nil)), opts).packets, "lost though correctable")
		}

		opts.Jobs = 1 + rng.IntN(4)
		defer tier.Force(tier.Tier(rng.IntN(int(tier.AVX512))))()
		require.Equal(t, got, read(t, choppyReader{bytes.NewReader(recording), rng}, opts), "chunks, jobs and kernels change nothing")
	})
}

func TestRangesGiveEachPacketOnce(t *testing.T) {
	fixtures.OnlyIfLong(t)
	t.Parallel()
	rng := fixtures.Rand(5)
	recording, _ := damaged(rng, sentinel1.Coding, transmit(t, rng, sentinel1, downlink.InputCADU, 5<<20).units)
	whole, size := read(t, bytes.NewReader(recording), downlink.Options{}), int64(len(recording))
	for _, most := range []int64{200_000, 3 << 20} {
		var parts result
		for start := int64(0); start < size; {
			end := min(start+rng.Int64N(most), size)
			r, err := downlink.NewRangeReader(t.Context(), bytes.NewReader(recording), size, start, end, downlink.Options{OnLoss: parts.lose})
			require.NoError(t, err)
			parts.collect(t, r)
			start = end
		}
		require.Len(t, parts.packets, len(whole.packets))
		requireSubset(t, parts.packets, whole.packets, "in no range")
		require.ElementsMatch(t, whole.losses, parts.losses)
	}
}

func TestMergeRestoresWhatAnyStationHas(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		profile, rng := drawProfile(t, true), fixtures.Rand(rapid.Uint64().Draw(t, "seed"))
		sent := transmit(t, rng, profile, downlink.InputCADU, 900*profile.FrameLen())
		byPacket := rapid.Bool().Draw(t, "packets")
		if byPacket {
			sent.units = sent.packets
		}
		stations := make([][]byte, 2+rng.IntN(2))
		for units := sent.units; len(units) > 0; {
			n, blind := min(1+rng.IntN(40), len(units)), rng.IntN(len(stations)+2)
			for i := range stations {
				if i != blind || stations[i] == nil {
					stations[i] = append(stations[i], bytes.Join(units[:n], nil)...)
				}
			}
			units = units[n:]
		}
		got := merge(t, profile, stations...)
		require.Empty(t, got.losses)
		require.Len(t, got.packets, len(sent.packets))
		requireSubset(t, sent.packets, got.packets, "invented")
	})
}

func TestPacketFilesSurviveGarbage(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rng := fixtures.Rand(rapid.Uint64().Draw(t, "seed"))
		sent := transmit(t, rng, sentinel1, downlink.InputCADU, 300_000).packets
		opts := downlink.Options{Prefix: rng.IntN(2) * 12, Suffix: rng.IntN(2) * 4, Input: downlink.InputPackets}
		var file []byte
		var whole [][]byte
		for i, p := range sent {
			record := slices.Concat(fixtures.Noise(rng, opts.Prefix), p, fixtures.Noise(rng, opts.Suffix))
			switch spoilable := i > 40 && i%10 == 0 && i < len(sent)-5; {
			case spoilable && rng.IntN(2) == 0 && len(p) > 7:
				file = append(file, record[:opts.Prefix+6+rng.IntN(len(p)-7)]...)
				continue
			case spoilable:
				file = append(file, fixtures.Noise(rng, 1+rng.IntN(500))...)
			}
			file, whole = append(file, record...), append(whole, p)
		}
		got := read(t, bytes.NewReader(file), opts)
		requireSubset(t, whole, got.packets, "invented")
		requireSubset(t, got.packets, whole, "lost")
		require.Equal(t, got, read(t, choppyReader{bytes.NewReader(file), rng}, opts))
	})
}

func TestLIAULossCostsOnlyWhatItTouches(t *testing.T) {
	rng := fixtures.Rand(6)
	sent := transmit(t, rng, sentinel1, downlink.InputLIAU, 600_000)
	clean := read(t, bytes.NewReader(sent.bytes()), downlink.Options{})
	require.Equal(t, downlink.InputLIAU, clean.stats.Input)
	require.Len(t, clean.packets, len(sent.packets))
	require.Empty(t, clean.losses)
	for _, n := range []int{1, 16, 32} {
		got := read(t, bytes.NewReader(bytes.Join(slices.Delete(slices.Clone(sent.units), 100, 100+n), nil)), downlink.Options{})
		requireSubset(t, sent.packets, got.packets, "invented")
		require.LessOrEqual(t, clean.stats.Frames.Total-(got.stats.Frames.Total-got.stats.Frames.Uncorrectable), int64(n+2))
	}
}

// FuzzMerge gives two stations any choice of the units of a pass, in any order.
func FuzzMerge(f *testing.F) {
	sent := transmit(f, fixtures.Rand(8), sentinel1, downlink.InputCADU, 60_000)
	f.Add([]byte{0, 1, 2, 5, 6, 6}, []byte{2, 3, 4, 0, 7}, true)
	f.Fuzz(func(t *testing.T, first, second []byte, byFrame bool) {
		units, opts := sent.packets, downlink.Options{Input: downlink.InputPackets}
		if byFrame {
			units, opts = sent.units, downlink.Options{Input: downlink.InputCADU, Profile: sentinel1}
		}
		var stations []*downlink.Reader
		for _, choice := range [][]byte{first, second} {
			recording := bytes.Clone(units[0])
			for _, i := range choice[:min(len(choice), 200)] {
				recording = append(recording, units[int(i)%len(units)]...)
			}
			r, err := downlink.NewReader(bytes.NewReader(recording), opts)
			require.NoError(t, err)
			stations = append(stations, r)
		}
		r, err := downlink.Merge(stations, downlink.Options{})
		require.NoError(t, err)
		var got result
		got.collect(t, r)
		requireSubset(t, sent.packets, got.packets, "invented")
	})
}

func FuzzReader(f *testing.F) {
	for _, kind := range []downlink.Input{downlink.InputCADU, downlink.InputLIAU, downlink.InputFrames, downlink.InputPackets, downlink.InputDDS} {
		var seed bytes.Buffer
		require.NoError(f, simulate.Write(&seed, simulate.Config{Kind: kind, Size: 2500, Quads: 256, LinesPerSecond: 3}))
		f.Add(seed.Bytes(), uint8(0))
		for _, wrapped := range wrappings(f, seed.Bytes()) {
			f.Add(wrapped, uint8(0))
		}
	}
	inputs := []downlink.Input{"auto", "cadu", "liau", "frames", "packets", "annotated", "dds", "hex", "pcap"}
	f.Fuzz(func(t *testing.T, data []byte, choice uint8) {
		opts := downlink.Options{Input: inputs[int(choice&15)%len(inputs)], Prefix: int(choice >> 5)}
		if choice&16 != 0 {
			opts.Profile = sentinel1
		}
		r, err := downlink.NewReader(io.LimitReader(bytes.NewReader(data), 1<<16), opts)
		if err != nil {
			return
		}
		router := downlink.NewRouter(nil)
		for p, readErr := range r.Packets() {
			err = readErr
			if err == nil {
				require.Len(t, p.Data, ccsds.Len(p.Data))
				_, _ = router.Decode(p)
			}
		}
		if r.Input() == downlink.InputDDS {
			err = nil
			for _, readErr := range r.DDS() {
				err = readErr
			}
		}
		if s := r.Stats(); err == nil {
			require.Equal(t, s.Bytes, s.SkippedBytes+s.Usage.Total())
			require.True(t, s.Containers != nil || s.Bytes == int64(min(len(data), 1<<16)))
		}
	})
}
