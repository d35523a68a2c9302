package scenarios_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

// hit returns the units, with every byte wrong for which wrong says so. It is given the place in the codeblock.
func hit(rng *rand.Rand, units [][]byte, wrong func(unit, at int) bool) []byte {
	all := slices.Concat(units...)
	for i := range all {
		if unit, at := i/len(units[0]), i%len(units[0])-4; at >= 0 && wrong(unit, at) {
			all[i] ^= byte(1 + rng.IntN(255))
		}
	}
	return all
}

func TestAPassOfNothingButBurstsIsFoundAndRecovered(t *testing.T) {
	rng, sent := fixtures.Rand(1), onePerFrame(t, sentinel1, downlink.InputCADU, 60)
	got := read(t, bytes.NewReader(hit(rng, sent.units, func(unit, at int) bool { return at >= 32*unit && at < 32*unit+112 })), downlink.Options{})
	require.Equal(t, sent.packets, got.packets)
	require.EqualValues(t, len(sent.units), got.stats.Frames.Recovered)
}

// The code is cyclic, so what is left of a frame that lost its start is a burst away from another codeword.
func TestAFrameThatLostBytesIsNotRecoveredAsAnother(t *testing.T) {
	sent := onePerFrame(t, sentinel1, downlink.InputCADU, 200)
	units := slices.Clone(sent.units)
	for i := 5; i < 195; i += 4 {
		units[i] = slices.Delete(slices.Clone(units[i]), 4+i%8, 4+i%8+65+i/4)
	}
	got := read(t, bytes.NewReader(slices.Concat(units...)), downlink.Options{})
	requireSubset(t, sent.packets, got.packets, "invented")
	require.Len(t, got.packets, 200-48)
}

func TestThreeStationsVote(t *testing.T) {
	rng, sent := fixtures.Rand(2), onePerFrame(t, sentinel1, downlink.InputCADU, 40)
	var stations [3][]byte
	for i := range stations {
		stations[i] = hit(rng, sent.units, func(unit, _ int) bool { return unit%4 != 0 && rng.IntN(19) == 0 })
	}
	require.Less(t, len(merge(t, sentinel1, stations[0], stations[1]).packets), 12)
	got := merge(t, sentinel1, stations[:]...)
	require.Equal(t, sent.packets, got.packets)
	require.EqualValues(t, 30, got.stats.Frames.Recovered)

	got = merge(t, sentinel1, append(stations[:], bytes.Join(sent.units, nil))...)
	require.Equal(t, []downlink.StationStats{{Received: 10}, {Received: 10}, {Received: 10}, {Received: 40, Only: 30}}, got.stats.Stations)
}
