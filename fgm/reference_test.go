package fgm_test

import (
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func each(tb testing.TB, data []byte, f func(*fgm.Record)) (totals fgm.Totals, losses []ccsds.Loss) {
	tb.Helper()
	r := fgm.NewReader(bytes.NewReader(data), func(l ccsds.Loss) { losses = append(losses, l) })
	for record, err := range r.Records() {
		require.NoError(tb, err)
		f(record)
	}
	totals = r.Totals()
	require.EqualValues(tb, len(data), totals.FormatBytes+totals.HeaderBytes+totals.ForeignBytes+totals.SkippedBytes)
	return totals, losses
}

func quads[V fgm.Vector | fgm.EventVector](vectors []V) [][4]int {
	all := [][4]int{}
	for _, each := range vectors {
		v := fgm.Vector(each)
		all = append(all, [4]int{int(v.X), int(v.Y), int(v.Z), int(v.Range)})
	}
	return all
}

type referenceFormat struct {
	Resets, Option     int
	Primary, Secondary [][4]int
}

type referenceBlock struct {
	Header  [6]uint16 `json:"rescnt_resclk_hfclk_sunclk_swstat_tmstat"`
	Vectors [][4]int
}

type referenceOptions struct {
	Formats      []referenceFormat
	Housekeeping []map[string]int
	Blocks       []referenceBlock `json:"msa_blocks"`
	Foreign      int64            `json:"foreign_records"`
}

// word packs flags and small fields, most significant first, so that a named flag is checked against its bit.
func word(fields ...any) (w int) {
	for _, f := range fields {
		switch f := f.(type) {
		case bool:
			w <<= 1
			if f {
				w++
			}
		case [2]int:
			w = w<<f[1] | f[0]
		}
	}
	return w
}

func asReference(h *fgm.Housekeeping) map[string]int {
	bits := func(v uint8, n int) [2]int { return [2]int{int(v), n} }
	return map[string]int{
		"error": word(h.ParameterCountOverflow, h.InterfaceFault, h.RAMCheckFailure, h.MSAFault, h.ADCReset, h.ADCTimeout, h.ADCBusAck, h.NoStartupWord,
			h.NoResetPulse, h.CodePatchFail, h.DPUFault, h.IELFail, h.SumCheckFailure, h.SpareError, h.WrongVectorCount, h.CorruptData),
		"software_status": word(h.PrimaryMount == fgm.Outboard, h.SecondaryMount == fgm.Outboard, h.SEUMonitor, h.BootedAuto, h.Filtered, h.PrimaryAutorange,
			h.EventTriggered, h.SecondaryAutorange, h.BootedOnPrimaryBus, h.EventRecognition, h.Interface1FastIEL, h.Interface2FastIEL,
			h.OutboardCal, h.InboardCal, h.OutboardFlip, h.InboardFlip),
		"hardware_status": word(h.Interface1Power, h.Interface2Power, h.OutboardEnable, h.InboardEnable, h.IELEnable, h.Sync60Enable, h.DPUResetEnable,
			h.TMDataEnable, h.ADC2Power, h.ADC1Power, h.MSAPower, h.InterfacePower, h.DPU2Power, h.DPU1Power, h.DPU2Reset, h.DPU1Reset),
		"instrument_status": word(h.ConfigIntMSB, h.ConfigIntLSB, h.ConfigADCMSB, h.ConfigADCLSB, bits(h.TestSequence, 3), h.MSAFiltered,
			bits(h.CalibrationSequence, 2), h.MemoryDump, h.CodePatch, bits(uint8(h.Option), 4)),
		"tc_count": word(h.ParameterBaseUpdated, bits(h.ParameterBytes, 7), bits(h.TCCount, 8)),
		"plus_12v": int(h.Plus12V), "minus_12v": int(h.Minus12V), "psu_temp": int(h.PSUTemp), "plus_5v": int(h.Plus5V), "dpu_id": int(h.DPUID),
		"resets": int(h.Resets), "keyhole": int(h.Keyhole), "seu_monitor": int(h.SEUCount)<<9 | int(h.SEUAddress),
		"primary_x": int(h.PrimaryX), "primary_y": int(h.PrimaryY), "primary_z": int(h.PrimaryZ), "primary_range": int(h.PrimaryRange),
		"secondary_x": int(h.SecondaryX), "secondary_y": int(h.SecondaryY), "secondary_z": int(h.SecondaryZ), "secondary_range": int(h.SecondaryRange),
	}
}

func TestEveryOption(t *testing.T) {
	var got referenceOptions
	msa := fgm.MSAReader{OnEvent: func(b *fgm.EventBlock) {
		require.False(t, b.Unterminated || b.Stale)
		got.Blocks = append(got.Blocks, referenceBlock{[6]uint16{b.Rescnt, b.Resclk, b.Hfclk, b.Sunclk, b.Swstat, b.Tmstat}, quads(b.Vectors)})
	}}
	totals, losses := each(t, fixtures.Read(t, "data/fgm/options.dds"), func(r *fgm.Record) {
		if f := r.Format; f != nil {
			got.Formats = append(got.Formats, referenceFormat{int(f.Resets), int(f.Option), quads(f.Vectors[0]), quads(f.Vectors[1])})
			msa.Add(f)
		} else {
			got.Housekeeping = append(got.Housekeeping, asReference(r.Housekeeping))
		}
	})
	msa.Flush()
	got.Foreign = totals.Foreign
	require.Equal(t, fixtures.JSON[referenceOptions](t, "data/fgm/options.json")[0], got)
	require.Empty(t, losses, "the reset counter wraps, with no gap")
}

type digest struct {
	Count             int
	First, Last, Sums [4]int
}

func digestOf(vectors []fgm.Vector) (d digest) {
	for i, q := range quads(vectors) {
		d.Count, d.Last = i+1, q
		if i == 0 {
			d.First = q
		}
		for j := range q {
			d.Sums[j] += q[j]
		}
	}
	return d
}

func TestFlightRecords(t *testing.T) {
	type summary struct {
		Status             uint16
		Primary, Secondary digest
	}
	for _, name := range []string{"C1_010402_B_part", "C1_010627_B"} {
		var got []summary
		var due ccsds.GPSTime
		var worst time.Duration
		joins := 0
		each(t, fixtures.Read(t, "real/cluster/"+name+".BS"), func(r *fgm.Record) {
			f := r.Format
			encoded, err := f.AppendBinary(nil)
			require.NoError(t, err)
			got = append(got, summary{binary.BigEndian.Uint16(encoded), digestOf(f.Vectors[0]), digestOf(f.Vectors[1])})
			steady := len(f.Vectors[0]) > 0 && !f.CorruptData && !r.OptionChanged
			if steady && due != 0 && r.Missing == 0 {
				joins, worst = joins+1, max(worst, f.VectorTime(r.Time, fgm.Primary, 0).Sub(due).Abs())
			}
			due = 0
			if steady {
				due = f.VectorTime(r.Time, fgm.Primary, len(f.Vectors[0]))
			}
		})
		require.Equal(t, fixtures.JSON[summary](t, "data/fgm/"+name+".jsonl"), got)
		t.Logf("%s: %d joins, the worst off by %v", name, joins, worst)
		require.Greater(t, joins, 40)
		require.Less(t, worst, time.Millisecond)
	}
}

func extended(t *testing.T, name string, skip func(*fgm.Record) bool) (vectors []fgm.ExtendedVector, stale int64) {
	t.Helper()
	msa := fgm.MSAReader{OnExtended: func(v fgm.ExtendedVector) { vectors = append(vectors, v) }}
	each(t, fixtures.Read(t, "real/cluster/"+name), func(r *fgm.Record) {
		if !skip(r) {
			msa.Add(r.Format)
		}
	})
	msa.Flush()
	return vectors, msa.StaleWords
}

func TestExtendedModeEqualsThePublishedDecode(t *testing.T) {
	vectors, stale := extended(t, "C1_010326_B.BS", func(*fgm.Record) bool { return false })
	rows, err := csv.NewReader(bytes.NewReader(fixtures.Read(t, "real/cluster/C1_20010326_extended_mode.csv"))).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 1+4287)
	for i, row := range rows[1:] {
		v := vectors[i]
		require.Equal(t, fmt.Sprint(row[2:]), fmt.Sprintf("[%d.0 %d %d.0 %d.0 %d.0]", v.Reset, v.Range, v.X, v.Y, v.Z))
	}
	require.Len(t, vectors, 13015)
	require.EqualValues(t, 68*1778-4*(13015+5906), stale)

	// The second lap has what a lost format took from the first.
	gapped, _ := extended(t, "C1_010326_B.BS", func(r *fgm.Record) bool { return r.Format.Resets == 26466 })
	require.Equal(t, vectors, gapped)
}

func spins(t *testing.T, name string, skip func(*fgm.Record) bool) (runs [][]fgm.Spin, totals fgm.Totals) {
	t.Helper()
	msa := fgm.MSAReader{OnSpin: func(s fgm.Spin) {
		if s.Run == len(runs) {
			runs = append(runs, nil)
		}
		runs[s.Run] = append(runs[s.Run], s)
	}}
	totals, _ = each(t, bytes.Repeat(fixtures.Read(t, "real/cluster/"+name), 2), func(r *fgm.Record) {
		if skip == nil || !skip(r) {
			msa.AddRecord(r)
		}
	})
	msa.Flush()
	return runs, totals
}

// Each file is read twice over, which must add nothing.
func TestEveryRunIsGivenOnce(t *testing.T) {
	for name, want := range map[string][]string{
		"C1_010326_B.BS":      {"dump 0: 13015 from 3963 to 499, earlier false, suspect false true"},
		"C1_010405_B.BS":      {"dump 0: 5282 from 3128 to 3385, earlier false, suspect false false"},
		"C1_010402_B_part.BS": {"dump 0: 889 from 660 to 704, earlier false, suspect false false"},
		"C1_010627_B.BS": {
			"dump 0: 171 from 1662 to 1670, earlier true, suspect true false", "dump 0: 16932 from 2166 to 2992, earlier false, suspect false false",
			"dump 1: 3230 from 3215 to 3373, earlier false, suspect false false",
		},
	} {
		var got []string
		runs, _ := spins(t, name, nil)
		for _, r := range runs {
			a, z := r[0], r[len(r)-1]
			got = append(got, fmt.Sprintf("dump %d: %d from %d to %d, earlier %t, suspect %t %t", a.Dump, len(r), a.Reset, z.Reset, a.Earlier, a.Suspect, z.Suspect))
			require.InDelta(t, 4.01, z.Time.Sub(a.Time).Seconds()/float64(z.Index), 0.03, "the spin period")
		}
		require.Equal(t, want, got, name)
	}
}

func TestTheIndexSkipsAHole(t *testing.T) {
	runs, _ := spins(t, "C1_010405_B.BS", func(r *fgm.Record) bool { return r.Format.Resets == 54300 })
	require.Len(t, runs, 1)
	require.Len(t, runs[0], 5282-445)
	require.Equal(t, 5281, runs[0][5282-446].Index)
}

func TestExtendedModeEndsWhereScienceBegins(t *testing.T) {
	var science ccsds.GPSTime
	runs, totals := spins(t, "C1_010627_B.BS", func(r *fgm.Record) bool {
		if r.Format.Resets == 54007 {
			science = r.Time
		}
		return false
	})
	last := runs[len(runs)-1]
	t.Log(science.Sub(last[len(last)-1].Time))
	require.InDelta(t, 0, science.Sub(last[len(last)-1].Time).Seconds(), 200)
	require.EqualValues(t, 2*1, totals.Missing, "the hours between dumps are no loss")
}

// The documents give no scale for extended mode. The science format just after its end does.
func TestExtendedScaleMeetsScienceVectors(t *testing.T) {
	var science [3]float64
	vectors, _ := extended(t, "C1_010627_B.BS", func(r *fgm.Record) bool {
		if r.Format.Resets == 54007 {
			science = r.Format.Vectors[fgm.Primary][0].NT()
		}
		return r.Format.Resets > 54115 || r.Format.Resets < 54007
	})
	last := vectors[len(vectors)-1].NT()
	require.InEpsilon(t, science[0], last[0], 0.05)
	require.InEpsilon(t, math.Hypot(science[1], science[2]), math.Hypot(last[1], last[2]), 0.1)
}
