package scenarios_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/simulate"
	"github.com/downlink/downlink/str"
)

// shortPackets is a pass of many packets to a frame, whose counts now and then do anything.
func shortPackets(t *testing.T, seed uint64) []byte {
	rng := fixtures.Rand(seed)
	var dump bytes.Buffer
	channel := simulate.NewChannel(&dump, simulate.Damage{Dropouts: 0.02}, seed)
	tx, err := simulate.NewTransmitter(sentinel1, downlink.InputCADU, channel.Send)
	require.NoError(t, err)
	var counts [4]uint16
	for i := range 20_000 {
		n := rng.IntN(1 + int(seed%4))
		counts[n%(2+int(seed%3))]++
		if rng.IntN(300) == 0 {
			counts[n] += uint16(rng.IntN(9) - 4)
		}
		packet, err := ccsds.Header{APID: uint16(0x100 + n), Flags: ccsds.Standalone, Seq: counts[n%(2+int(seed%3))]}.AppendPacket(nil, fixtures.Noise(rng, 1+rng.IntN(80)))
		if i%50 == 0 {
			adb := new(str.ADB)
			adb.Seq = uint16(i / 50)
			packet, err = adb.AppendBinary(nil)
			packet[30] ^= byte(rng.IntN(10) / 9)
		}
		require.NoError(t, err)
		for range 1 + rng.IntN(200)/199 {
			tx.Send(uint8(1+rng.IntN(1000)/999), packet)
		}
	}
	tx.Flush()
	return dump.Bytes()
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestWriteToGivesWhatPacketsDoes(t *testing.T) {
	for seed := range uint64(12) {
		data := shortPackets(t, seed)
		want := read(t, bytes.NewReader(data), downlink.Options{Dedupe: seed == 5})
		var got result
		r, err := downlink.NewReader(bytes.NewReader(data), downlink.Options{Dedupe: seed == 5, OnLoss: got.lose})
		require.NoError(t, err)
		var out []byte
		writes, errFull := 0, errors.New("full")
		sink := writerFunc(func(p []byte) (int, error) {
			out, writes = append(out, p...), writes+1
			if writes == 500 {
				return len(p), errFull
			}
			return len(p), nil
		})
		first, err := r.WriteTo(sink)
		require.ErrorIs(t, err, errFull)
		rest, err := r.WriteTo(sink)
		require.NoError(t, err)
		require.EqualValues(t, len(out), first+rest)
		require.True(t, bytes.Equal(slices.Concat(want.packets...), out))
		require.Equal(t, want.losses, got.losses)
		require.Equal(t, want.stats, r.Stats())
		if seed == 0 {
			require.Less(t, writes, len(want.packets)*3/4, "runs are written in one piece")
		}
	}
}
