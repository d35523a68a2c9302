package packetfile

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func scan(file []byte) (packets [][]byte) {
	s := NewScanner(stream.New(bytes.NewReader(file), 0), Layout{HasCRC: func([]byte) bool { return false }})
	for item := s.Next(); item.Kind != End; item = s.Next() {
		if item.Kind == Packet {
			packets = append(packets, bytes.Clone(item.Data))
		}
	}
	return packets
}

// series returns n packets of an APID, whose count has the given step.
func series(t *testing.T, apid uint16, n, step int, payload func(i int) []byte) (packets [][]byte) {
	t.Helper()
	for i := range n {
		packet, err := ccsds.Header{APID: apid, HasSecondary: true, Flags: ccsds.Standalone, Seq: uint16(7 + i*step)}.AppendPacket(nil, payload(i))
		require.NoError(t, err)
		packets = append(packets, packet)
	}
	return packets
}

func TestDamageCostsOnlyWhatItTouches(t *testing.T) {
	rng := fixtures.Rand(1)
	noise := func(int) []byte { return fixtures.Noise(rng, 40+rng.IntN(100)) }
	carried := slices.Concat(series(t, 9, 400, 1, noise)...)
	files := map[string][][]byte{
		"a count that steps":        series(t, 5, 40, 1, noise),
		"a count that stands still": series(t, 5, 40, 0, noise),
		"a count that skips":        series(t, 5, 40, 700, noise),
		"payloads of small numbers": series(t, 5, 40, 1, func(int) []byte {
			return append(bytes.Repeat([]byte{0, 0, 0, 0, 0, 3, 0, 0, 0, 1}, 30), 0xff, 0xff)
		}),
		"payloads that carry packets": series(t, 5, 40, 1, func(i int) []byte { return carried[800*i:][:800] }),
	}
	for name, packets := range files {
		before, hit, after := slices.Concat(packets[:20]...), packets[20], slices.Concat(packets[21:]...)
		others := slices.Concat(packets[:20], packets[21:])
		garbage := append([]byte{0xa0}, fixtures.Noise(rng, 70_000)...)
		require.Equal(t, packets, scan(slices.Concat(before, garbage, hit, after)), "garbage, with %s", name)
		require.Equal(t, packets, scan(slices.Concat(before, make([]byte, 1001), hit, after)), "zeros, with %s", name)
		require.Equal(t, others, scan(slices.Concat(before, hit[:len(hit)/3], after)), "a cut, with %s", name)
		require.Equal(t, packets[:20], scan(slices.Concat(before, hit[:len(hit)-1])), "an early end, with %s", name)
	}
}

func TestANewAPIDAfterPaddingIsRead(t *testing.T) {
	var file []byte
	var sent [][]byte
	for apid := range uint16(30) {
		sent = append(sent, series(t, 1+apid, 1, 0, func(int) []byte { return []byte("telemetry") })...)
		file = append(file, sent[apid]...)
		if apid == 14 {
			file = append(file, make([]byte, 100)...)
		}
	}
	require.Equal(t, sent, scan(file))
}
