package downlink_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

var shortTM = &downlink.Profile{Coding: cadu.Coding{FrameLength: 108}, Format: frame.Format{TM: true, CRC: true}}

// longPass returns n packets, or n TM frames. Their packets all have one length, so that a splice would fit.
func longPass(t *testing.T, rng *rand.Rand, n, channels, idlePercent int, framed bool) (units [][]byte) {
	var counts, seqs [3]int
	var waiting [3][]byte
	packet := func(vc int) []byte {
		seqs[vc]++
		p, err := ccsds.Header{APID: uint16(0x120 + vc), Flags: ccsds.Standalone, Seq: uint16(seqs[vc])}.AppendPacket(nil, fixtures.Noise(rng, 34))
		require.NoError(t, err)
		return p
	}
	for i := range n {
		vc := rng.IntN(1+9*(channels-1)) / 9
		if !framed {
			units = append(units, packet(vc))
			continue
		}
		f := frame.Frame{Format: shortTM.Format, SCID: 7, Signal: uint8(i), Status: 3, Pointer: frame.IdleOnly, Zone: bytes.Repeat([]byte{0x55}, 100)}
		if rng.IntN(100) < idlePercent {
			vc = 2
		} else {
			for f.Pointer = uint16(len(waiting[vc])); len(waiting[vc]) < 100; {
				waiting[vc] = append(waiting[vc], packet(vc)...)
			}
			f.Zone, waiting[vc] = waiting[vc][:100], waiting[vc][100:]
		}
		f.VCID, f.Count = uint8(vc), uint32(counts[vc])
		counts[vc]++
		unit, err := f.AppendBinary([]byte{0x1a, 0xcf, 0xfc, 0x1d})
		require.NoError(t, err)
		units = append(units, unit)
	}
	return units
}

// In a handover one station begins long after the other, and either may be blind for many laps of a count.
func TestMergeAcrossLapsOfTheCounts(t *testing.T) {
	for seed := range uint64(*links / 30) {
		rng, framed := fixtures.Rand(seed), seed%3 > 0
		size, profile := 60_000, (*downlink.Profile)(nil)
		if framed {
			size, profile = 16_000, shortTM
		}
		units := longPass(t, rng, size, 1+rng.IntN(2), 40*rng.IntN(3), framed)
		begin := rng.IntN(size / 2)
		end := begin + size/4 + rng.IntN(size/4)
		var copies [2][]byte
		for i := 0; i < size; {
			n, blind := min(1+rng.IntN([]int{100, 700, size / 3}[rng.IntN(3)]), size-i), rng.IntN(4)
			for j := i; j < i+n; j++ {
				overlap := j > begin+100 && j < end-100 && j >= i+60
				if j < end && (blind != 0 || !overlap) {
					copies[0] = append(copies[0], units[j]...)
				}
				if j >= begin && (blind != 1 || !overlap) {
					copies[1] = append(copies[1], units[j]...)
				}
			}
			i += n
		}
		want, name := read(t, bytes.NewReader(bytes.Join(units, nil)), downlink.Options{Profile: profile}), fmt.Sprint("seed ", seed)
		got := mergeWith(t, downlink.Options{Profile: profile, InOrder: true}, copies[0], copies[1])
		requireSubset(t, want.packets, got.packets, name)
		assert.Equal(t, len(want.packets), len(set(got.packets)), name)
		assert.Equal(t, len(want.packets), len(got.packets), name)
		assert.Len(t, got.losses, len(want.losses), name)

		got = merge(t, profile, copies[1], copies[0])
		requireSubset(t, want.packets, got.packets, name)
		if !framed {
			assert.Equal(t, len(want.packets), len(set(got.packets)), "%s: in the wrong order nothing is lost", name)
		}
	}
}

func TestMergeSplicesNothingAcrossAWholeLap(t *testing.T) {
	rng := fixtures.Rand(1)
	units := longPass(t, rng, 1000, 1, 0, true)
	sent := read(t, bytes.NewReader(bytes.Join(units, nil)), downlink.Options{Profile: shortTM}).packets
	before, after := bytes.Join(units[:301], nil), bytes.Join(units[301+256:], nil)
	faded := bytes.Join([][]byte{before, after}, fixtures.Noise(rng, 256*len(units[0])))
	for _, got := range []result{merge(t, shortTM, faded, faded), merge(t, shortTM, before, after)} {
		requireSubset(t, sent, got.packets, "spliced")
		require.Len(t, got.packets, len(sent)-641)
	}
}
