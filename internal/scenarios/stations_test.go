package scenarios_test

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

var (
	shortTM  = &downlink.Profile{Coding: cadu.Coding{FrameLength: 108}, Format: frame.Format{TM: true, CRC: true}}
	shortAOS = &downlink.Profile{Coding: cadu.Coding{FrameLength: 110}, Format: frame.Format{CRC: true}}
)

// A longPass has packets of one length, so that a splice would fit.
type longPass struct {
	profile               *downlink.Profile // nil for bare packets
	channels, idlePercent int
	stuckSequence         bool
}

func (l longPass) units(t *testing.T, rng *rand.Rand, n int) (units [][]byte) {
	var counts, seqs [3]int
	var waiting [3][]byte
	packet := func(vc int) []byte {
		if !l.stuckSequence {
			seqs[vc]++
		}
		p, err := ccsds.Header{APID: uint16(0x120 + vc), Flags: ccsds.Standalone, Seq: uint16(seqs[vc])}.AppendPacket(nil, fixtures.Noise(rng, 34))
		require.NoError(t, err)
		return p
	}
	for i := range n {
		vc := rng.IntN(1+9*(l.channels-1)) / 9
		if l.profile == nil {
			units = append(units, packet(vc))
			continue
		}
		f := frame.Frame{Format: l.profile.Format, SCID: 7, Pointer: frame.IdleOnly, Zone: bytes.Repeat([]byte{0x55}, 100)}
		if rng.IntN(100) < l.idlePercent {
			vc = 2
		} else {
			for f.Pointer = uint16(len(waiting[vc])); len(waiting[vc]) < 100; {
				waiting[vc] = append(waiting[vc], packet(vc)...)
			}
			f.Zone, waiting[vc] = waiting[vc][:100], waiting[vc][100:]
		}
		f.VCID, f.Count = uint8(vc), uint32(counts[vc])
		counts[vc]++
		if l.profile.TM {
			f.Signal, f.Status = uint8(i), 3
		} else if vc == 2 {
			f.VCID, f.Count = 63, 0
		}
		unit, err := f.AppendBinary([]byte{0x1a, 0xcf, 0xfc, 0x1d})
		require.NoError(t, err)
		units = append(units, unit)
	}
	return units
}

// In a handover one station begins long after the other, and either may be blind for many laps of a count.
func TestMergeAcrossLapsOfTheCounts(t *testing.T) {
	t.Parallel()
	for seed := range uint64(*links / 30) {
		rng, size, profile := fixtures.Rand(seed), 16_000, []*downlink.Profile{nil, shortTM, shortTM, shortAOS}[seed%4]
		if profile == nil {
			size = 60_000
		}
		units := longPass{profile: profile, channels: 1 + rng.IntN(2), idlePercent: 40 * rng.IntN(3)}.units(t, rng, size)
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
		assert.Zero(t, len(want.packets)-len(set(got.packets)), "%s: lost", name)
		assert.Zero(t, len(got.packets)-len(set(got.packets)), "%s: twice", name)
		assert.Len(t, got.losses, len(want.losses), name)

		got = merge(t, profile, copies[1], copies[0])
		requireSubset(t, want.packets, got.packets, name)
		if profile != shortTM {
			assert.Zero(t, len(want.packets)-len(set(got.packets)), "%s: lost, in the wrong order", name)
		}
	}
}

func TestMergeSplicesNothingAcrossAWholeLap(t *testing.T) {
	rng := fixtures.Rand(1)
	units := longPass{profile: shortTM, channels: 1, stuckSequence: true}.units(t, rng, 1000)
	sent := read(t, bytes.NewReader(bytes.Join(units, nil)), downlink.Options{Profile: shortTM}).packets
	before, after := bytes.Join(units[:301], nil), bytes.Join(units[301+256:], nil)
	faded := bytes.Join([][]byte{before, after}, fixtures.Noise(rng, 256*len(units[0])))
	for _, got := range []result{merge(t, shortTM, faded, faded), merge(t, shortTM, before, after)} {
		requireSubset(t, sent, got.packets, "spliced")
		require.Len(t, got.packets, len(sent)-641)
	}
}
