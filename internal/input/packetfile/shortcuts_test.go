package packetfile

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

// damagedFile has packets on a few APIDs, of which the even ones have a CRC, with garbage, cuts and wrong bits.
func damagedFile(t *testing.T, seed uint64) (file []byte) {
	t.Helper()
	rng := fixtures.Rand(seed)
	var counts [8]uint16
	first, apids := rng.IntN(2), 1+rng.IntN(2)*rng.IntN(5)
	for range 300 {
		apid := first + rng.IntN(apids)
		counts[apid]++
		packet, err := ccsds.Header{APID: uint16(100 + apid), Flags: ccsds.Standalone, Seq: counts[apid]}.AppendPacket(nil, fixtures.Noise(rng, 8+rng.IntN(80)))
		require.NoError(t, err)
		if apid%2 == 0 {
			packet = fixtures.Seal(packet)
		}
		switch rng.IntN(100) {
		case 0:
			file = append(file, fixtures.Noise(rng, rng.IntN(500))...)
		case 1:
			packet = packet[:rng.IntN(len(packet))]
		case 2:
			packet[rng.IntN(len(packet))] ^= 1 << rng.IntN(8)
		}
		file = append(file, packet...)
	}
	return file
}

func TestSureTakesOnlyWhatNextWould(t *testing.T) {
	layout, shortcuts := Layout{HasCRC: func(packet []byte) bool { return packet[0]&7 == 0 && packet[1]>>4 == 6 && packet[1]%2 == 0 }}, 0
	for seed := range uint64(300) {
		file := damagedFile(t, seed)
		quick, plain := NewScanner(stream.New(bytes.NewReader(file), 0), layout), NewScanner(stream.New(bytes.NewReader(file), 0), layout)
		for want := plain.Next(); want.Kind != End; want = plain.Next() {
			got := Item{Kind: Packet, Offset: quick.w.Offset()}
			got.Data, _ = quick.Sure(0)
			if len(got.Data) > 0 {
				got.Size, shortcuts = int64(len(got.Data)), shortcuts+1
			} else {
				got = quick.Next()
			}
			require.Equal(t, want, got, "seed %d", seed)
		}
	}
	require.Greater(t, shortcuts, 30_000)
}
