package fgm_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func burstFormat(resets uint16) *fgm.Format {
	f, rng := new(fgm.Format), fixtures.Rand(uint64(resets))
	f.Option, f.Resets = 0xd, resets
	for s, n := range []int{347, 40} {
		for range n {
			f.Vectors[s] = append(f.Vectors[s], fgm.Vector{X: int16(rng.IntN(16384) - 8192), Y: -8192, Z: 8191, Range: uint8(1 + rng.IntN(7))})
		}
	}
	return f
}

func records(tb testing.TB, resets ...uint16) (all [][]byte) {
	tb.Helper()
	start := ccsds.FromUTC(time.Date(2001, 3, 26, 0, 0, 0, 0, time.UTC))
	for i, n := range resets {
		data, err := (&fgm.Record{Time: start.Add(time.Duration(i) * time.Minute), Spacecraft: 4, Burst: true, Format: burstFormat(n)}).AppendBinary(nil)
		require.NoError(tb, err)
		all = append(all, data)
	}
	return all
}

func TestDamagedDDS(t *testing.T) {
	all := records(t, 65533, 65534, 65535, 0, 1, 2, 3, 4, 5)
	all[1][0] = 0xff                          // its date
	all[3][10], all[3][11] = 0x11, 0x7f       // its length, which now ends where the record after next begins
	all[6], all[8] = all[6][:99], all[8][:99] // cut short
	var got []uint16
	totals, losses := each(t, bytes.Join(all, nil), func(r *fgm.Record) {
		require.Equal(t, burstFormat(r.Format.Resets).Vectors, r.Format.Vectors)
		got = append(got, r.Format.Resets)
	})
	require.Equal(t, []uint16{65533, 65535, 1, 2, 4}, got)
	require.EqualValues(t, 3, totals.Missing)
	require.Equal(t, ccsds.CutOff, losses[len(losses)-1].Cause)
}

func TestOnlyScienceGivesVectors(t *testing.T) {
	data, err := burstFormat(1).AppendBinary(nil)
	require.NoError(t, err)
	var f fgm.Format
	for _, status := range [][2]byte{{0x02, 0x0d}, {0x08, 0x0d}, {0, 0x1d}, {0, 0x2d}} {
		copy(data, status[:])
		require.NoError(t, f.DecodeFromBytes(data))
		require.Empty(t, slices.Concat(f.Vectors[:]...))
	}
	copy(data[2:], []byte{0xff, 0xff, 0, 3, 0, 2})
	words, err := f.MemoryWords(2)
	require.NoError(t, err)
	require.Equal(t, []uint16{0xffff, 3}, words)
	_, err = f.MemoryWords(1)
	require.ErrorIs(t, err, fgm.ErrSum)

	data[1] = 0x05
	require.ErrorIs(t, f.DecodeFromBytes(data), fgm.ErrOption)
	data[1] = 0x0f
	require.ErrorIs(t, f.DecodeFromBytes(data), ccsds.ErrLength)
}

func TestFlagsFollowTheirSensor(t *testing.T) {
	aux := fgm.Aux{SecondaryMount: fgm.Outboard, OutboardCal: true}
	aux.CalibrationSequence = 2
	cal, flip := aux.Stimulus(fgm.Primary)
	require.True(t, !cal && flip)
	cal, flip = aux.Stimulus(fgm.Secondary)
	require.True(t, cal && !flip)
}

func TestCommands(t *testing.T) {
	named := map[string]bool{}
	for word := range 1 << 17 {
		c, err := fgm.ParseCommand(fgm.Line(1+word>>16), uint16(word))
		require.NoError(t, err)
		built, err := fgm.NewCommand(c.Name, c.Data)
		require.NoError(t, err)
		require.Equal(t, c, built)
		named[c.Name] = true
	}
	require.Len(t, named, 27+30)
	c, err := fgm.NewCommand("TM_SELECT", 0xd)
	require.NoError(t, err)
	require.EqualValues(t, 0x201d, c.Word)
	_, err = fgm.NewCommand("ZEF2TMMS", 5)
	require.ErrorIs(t, err, ccsds.ErrRange)

	patch := fgm.Patch{CodeSum: 0xabcd, Addr: 0xff00, Code: []uint16{0x100, 5}}
	words, err := patch.Words()
	require.NoError(t, err)
	require.Equal(t, []uint16{0x2040, 0xabcd, 7, 0xff00, 2, 0x100, 5}, words)
	parsed, _, err := fgm.ParsePatch(words)
	require.NoError(t, err)
	require.Equal(t, patch, parsed)
	words[6]++
	_, _, err = fgm.ParsePatch(words)
	require.ErrorIs(t, err, fgm.ErrSum)
}

const (
	calibrationJSON = `{"calibrations": [{"sensor": "outboard", "range": 2, "offset": [1, 0, 0.5], "matrix": [[2, 0, 0], [0, 0, 1], [0, 1, 0]]}]}`
	calibrationCSV  = "sensor,range,offset_x,offset_y,offset_z,m11,m12,m13,m21,m22,m23,m31,m32,m33\noutboard,2,1,0,0.5,2,0,0,0,0,1,0,1,0\n"
)

func TestCalibration(t *testing.T) {
	european := "\ufeffOrbit 93\r\n\r\n" + strings.NewReplacer(",", "; ", ".", ",", "\n", "\r\n", "outboard", `"Outboard"`).Replace(calibrationCSV)
	for _, text := range []string{calibrationJSON, calibrationCSV, european} {
		c, err := fgm.ReadCalibration(strings.NewReader(text))
		require.NoError(t, err)
		field, ok := c.Apply(1, fgm.Outboard, 2, [3]float64{4, 5, 6})
		require.True(t, ok)
		require.Equal(t, [3]float64{6, 5.5, 5}, field)
		_, ok = c.Apply(1, fgm.Inboard, 2, field)
		require.False(t, ok)
	}
	for text, why := range map[string]string{
		strings.Replace(calibrationCSV, "0.5", "", 1):           `line 2: offset_z is missing`,
		strings.Replace(calibrationCSV, "0.5", "0,5", 1):        "line 2: 15 cells",
		strings.Replace(calibrationJSON, "[2, 0, 0]", "[2]", 1): "entry 1: offset needs 3 numbers",
		"x,y\n1,2\n": "no line has the columns",
	} {
		_, err := fgm.ReadCalibration(strings.NewReader(text))
		require.ErrorContains(t, err, why)
	}
}

func FuzzCalibration(f *testing.F) {
	f.Add(calibrationJSON)
	f.Add(calibrationCSV)
	f.Fuzz(func(t *testing.T, text string) {
		c, err := fgm.ReadCalibration(strings.NewReader(text))
		applied := 0
		for i := range 5 * 2 * 8 {
			if _, ok := c.Apply(uint8(i/16), fgm.Mount(i/8%2), uint8(i%8), [3]float64{1, 2, 3}); ok {
				applied++
			}
		}
		require.Equal(t, err == nil, applied > 0)
	})
}

func FuzzCommands(f *testing.F) {
	words, err := (&fgm.Patch{CodeSum: 7, Addr: 0x100, Code: []uint16{1, 2, 3}}).Words()
	require.NoError(f, err)
	seed, _ := binary.Append(nil, binary.BigEndian, words)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		words := make([]uint16, len(data)/2)
		_, _ = binary.Decode(data, binary.BigEndian, words)
		if patch, rest, err := fgm.ParsePatch(words); err == nil {
			again, err := patch.Words()
			require.NoError(t, err)
			require.Equal(t, words, append(again, rest...))
		}
		for i, word := range words {
			if c, err := fgm.ParseCommand([]fgm.Line{fgm.ML1, fgm.ML2}[i%2], word); err == nil {
				built, err := fgm.NewCommand(c.Name, c.Data)
				require.NoError(t, err)
				require.Equal(t, c, built)
			}
		}
	})
}

func FuzzDDS(f *testing.F) {
	f.Add(bytes.Join(records(f, 1, 2), nil))
	for _, words := range []string{"123456789abcdef0" + strings.Repeat("0103", 30), strings.Repeat("0001000200032f7b", 20)} {
		format := fgm.Format{MSA: fixtures.Unsealed(words)}
		format.Option = 2
		seed, err := (&fgm.Record{Time: 7e17, Spacecraft: 1, Format: &format}).AppendBinary(nil)
		require.NoError(f, err)
		seed, err = (&fgm.Record{Time: 7e17, Spacecraft: 1, Housekeeping: new(fgm.Housekeeping)}).AppendBinary(seed)
		require.NoError(f, err)
		f.Add(slices.Concat(seed, seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var msa fgm.MSAReader
		each(t, data, func(r *fgm.Record) {
			if r.Format == nil {
				fixtures.RoundTrip(t, r.Housekeeping, data[r.Offset+15:][:fgm.HousekeepingLen])
				return
			}
			// Bits past the last valid vector are not kept, so the values have to agree rather than the bytes.
			encoded, err := r.Format.AppendBinary(nil)
			require.NoError(t, err)
			var again fgm.Format
			require.NoError(t, again.DecodeFromBytes(encoded))
			require.Equal(t, fmt.Sprint(*r.Format), fmt.Sprint(again))
			msa.Add(r.Format)
		})
		msa.Flush()
	})
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	fixtures.NotUnderRace(t)
	data, f := records(t, 1)[0][15:], new(fgm.Format)
	require.Zero(t, testing.AllocsPerRun(100, func() { _ = f.DecodeFromBytes(data) }))
}

func BenchmarkVectors(b *testing.B) {
	all, f, vectors := records(b, 1, 2, 3, 4, 5, 6, 7, 8), new(fgm.Format), 0
	b.SetBytes(int64(len(all[0])))
	for i := 0; b.Loop(); i++ {
		if err := f.DecodeFromBytes(all[i%len(all)][15:]); err != nil {
			b.Fatal(err)
		}
		vectors += len(f.Vectors[fgm.Primary]) + len(f.Vectors[fgm.Secondary])
	}
	b.ReportMetric(float64(vectors)/b.Elapsed().Seconds()/1e6, "Mvectors/s")
}

func Example() {
	var sent fgm.Format
	sent.Option, sent.Vectors[fgm.Primary] = 0xc, []fgm.Vector{{X: 128, Y: -64, Z: 8191, Range: 2}}
	data, _ := sent.AppendBinary(nil)

	var format fgm.Format
	err := format.DecodeFromBytes(data)
	fmt.Println(format.Vectors[fgm.Primary][0].NT(), err)
	// Output: [1 -0.5 63.9921875] <nil>
}
