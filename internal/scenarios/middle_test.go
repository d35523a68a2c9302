package scenarios_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/simulate"
)

// longPackets returns n packets on one channel, each of which fills ten frames.
func longPackets(t require.TestingT, profile *downlink.Profile, vc uint8, n int) (p pass) {
	tx, err := simulate.NewTransmitter(profile, downlink.InputCADU, func(unit []byte) { p.units = append(p.units, bytes.Clone(unit)) })
	require.NoError(t, err)
	rng := fixtures.Rand(uint64(vc))
	for i := range n {
		header := ccsds.Header{APID: 0x120 + uint16(vc), Flags: ccsds.Standalone, Seq: uint16(i)}
		packet, err := header.AppendPacket(nil, fixtures.Noise(rng, 10*profile.ZoneLen(profile.FrameLen())-ccsds.HeaderLen))
		require.NoError(t, err)
		tx.Send(vc, packet)
		p.packets = append(p.packets, packet)
	}
	return p
}

// Frames from the middle of a packet take a short way, which must notice whatever the long one does.
func TestNothingSlipsThroughInTheMiddleOfAPacket(t *testing.T) {
	const at = 45 // in the fifth packet
	sent, other := longPackets(t, sentinel1, 1, 8), longPackets(t, sentinel1, 2, 8)
	without := slices.Delete(slices.Clone(sent.packets), 4, 5)
	noise := fixtures.Noise(fixtures.Rand(1), sentinel1.Len())
	for name, c := range map[string]struct {
		instead            [][]byte
		packets            [][]byte
		missing, duplicate int64
		corrected          int
	}{
		"errors":                       {[][]byte{spoil(fixtures.Rand(1), sentinel1.Coding, sent.units[at], 2)}, sent.packets, 0, 0, 16},
		"a gap":                        {nil, without, 1, 0, 0},
		"a repeat":                     {[][]byte{sent.units[at], sent.units[at]}, sent.packets, 0, 1, 0},
		"an earlier frame again":       {[][]byte{sent.units[at-2], sent.units[at]}, sent.packets, 0, 1, 0},
		"noise in its place":           {[][]byte{noise}, without, 1, 0, 0},
		"noise before it":              {[][]byte{noise, sent.units[at]}, sent.packets, 0, 0, 0},
		"its count on another channel": {[][]byte{other.units[at], sent.units[at]}, sent.packets, 0, 0, 0},
	} {
		recording := bytes.Join(slices.Concat(sent.units[:at], c.instead, sent.units[at+1:]), nil)
		got := read(t, bytes.NewReader(recording), downlink.Options{})
		require.Equal(t, digest(c.packets), digest(got.packets), name)
		require.Equal(t, c.missing, got.stats.Frames.Missing, name)
		require.Equal(t, c.duplicate, got.stats.Frames.Duplicate, name)
		require.Equal(t, [2]int{10, c.corrected}, [2]int{got.origins[4].Frames, got.origins[4].Corrected}, name)
	}
}

// BenchmarkMiddleFrames shows what the short way gains. A count that channels may share rules it out.
func BenchmarkMiddleFrames(b *testing.B) {
	data := longPackets(b, sentinel1, 1, 2500).bytes()
	for _, shortWay := range []bool{true, false} {
		b.Run(fmt.Sprint("short=", shortWay), func(b *testing.B) {
			profile := *sentinel1
			profile.SharedCount = !shortWay
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				r, err := downlink.NewReader(bytes.NewReader(data), downlink.Options{Profile: &profile})
				require.NoError(b, err)
				_, err = r.WriteTo(io.Discard)
				require.NoError(b, err)
			}
		})
	}
}
