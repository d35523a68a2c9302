package cli_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/str"
)

func TestRealHousekeeping(t *testing.T) {
	all := rows(t, into(t, "decode", fixtures.Path(t, "real/cluster/C1_020227_B_part.HK")), "fgm_housekeeping")
	for column, want := range map[string][2]string{
		"minus_12v": {"-109", "-109"}, "dpu": {"F9 DPU 1", "F9 DPU 1"}, "extended_mode": {"false", "true"},
		"primary_mount": {"outboard", ""}, "adc1_power": {"true", ""}, "primary_z_nt": {"-16.5", ""}, "resets": {"26390", "27789"},
	} {
		require.Equal(t, want, [2]string{all[0][column], all[1398][column]}, column)
	}
}

func TestALateRunHasItsTimes(t *testing.T) {
	all := rows(t, into(t, "decode", fixtures.Path(t, "real/cluster/C1_010405_B.BS"), "--strict"), "fgm_extended")
	require.Len(t, all, 5282)
	require.True(t, slices.IsSorted(column(all, "time")))
	require.Equal(t, []string{"2001-04-05", "true", "0"}, []string{all[5281]["time"][:10], all[0]["time_estimated"], all[0]["dump"]})
}

func TestFormatsWithoutScienceHaveATable(t *testing.T) {
	var file [][]byte
	for i, activity := range []fgm.Activity{{Option: 0xc}, {Option: 0xc}, {TestSequence: 3}, {Option: 0xe}} {
		f := &fgm.Format{Words: bytes.Repeat([]byte{0, 2}, 389)}
		f.Activity, f.Resets = activity, uint16(2*i) // it steps twice in one period
		file = append(file, encoded(t, &fgm.Record{Time: 7e17 + 5152220000*ccsds.GPSTime(i), Spacecraft: 1, Format: f}))
	}
	kinds := column(rows(t, into(t, "decode", save(t, "in", file...), "--strict"), "fgm_words"), "kind")
	require.Len(t, kinds, 2*389)
	require.Equal(t, []string{"test_sequence_3", "extended_mode"}, slices.Compact(kinds))
}

func TestCodesHaveNames(t *testing.T) {
	failed, dump, rejected := &str.EventSelftestFailed{ReqTests: 0xc0, Results: 0x40}, new(str.PreprocessorDump), new(str.Rejected)
	dump.LimitMode, rejected.FID, rejected.Params = 2, 0x180, []uint32{0, 1}
	dir := into(t, "decode", save(t, "in", encoded(t, failed), encoded(t, dump), encoded(t, rejected)), "--input", "packets")
	tables, _ := filepath.Glob(filepath.Join(dir, "*selftest_failed.csv"))
	require.Contains(t, string(load(t, tables[0])), ",192,64,bootHandler|application,application\n")
	require.Equal(t, "positive", rows(t, dir, "str_preprocessor_dump")[0]["limit_mode_name"])
	require.Equal(t, str.OpMode(1).String(), rows(t, dir, "str_acks")[0]["param2_label"])
}

func lines(t *testing.T, from, to uint32, edit func(*sar.Packet)) (all []byte) {
	t.Helper()
	for count := from; count < to; count++ {
		all = append(all, line(t, count, edit)...)
	}
	return all
}

func TestALongGapIsOneLoss(t *testing.T) {
	losses := rows(t, into(t, "sar", save(t, "in", lines(t, 1, 50, nil), lines(t, 9050, 9100, nil))), "losses")
	require.Equal(t, []string{"9000"}, column(losses, "missing"))
}

func TestSlicesThatOverlapAndTwoPolarisationsLoseNothing(t *testing.T) {
	cycle, err := sar.AppendCycle(nil, &sar.Orbit{PosX: 7e6}, new(sar.Attitude), new(sar.Temperatures))
	require.NoError(t, err)
	product := filepath.Join(t.TempDir(), "S1A.SAFE")
	require.NoError(t, os.Mkdir(product, 0o700))
	for name, channel := range map[string]sar.RxChannel{"vh.dat": sar.RxH, "vv.dat": sar.RxV} {
		edit := func(p *sar.Packet) {
			i := p.PacketCount % 64
			p.RxChannel, p.AncillaryIndex, p.AncillaryWord = channel, uint8(i+1), uint16(cycle[2*i])<<8|uint16(cycle[2*i+1])
			if i == 3 {
				p.AncillaryWord = uint16(p.PacketCount / 640)
			}
		}
		require.NoError(t, os.WriteFile(filepath.Join(product, name), append(lines(t, 0, 12800, edit), lines(t, 3000, 19200, edit)...), 0o600))
	}
	dir := into(t, "sar", product, "--strict")
	require.Len(t, rows(t, dir, "sar_orbit"), 30)
	arrays, _ := filepath.Glob(filepath.Join(dir, "*.npy"))
	require.Len(t, arrays, 2)
	require.Len(t, fixtures.NPY(t, load(t, arrays[1])), 2*19200)
}

func TestATOPSArrayIsOneBurst(t *testing.T) {
	sweep := func(p *sar.Packet) { p.ECC, p.AzimuthBeam = 8, uint16(p.PacketCount%300) }
	data := slices.Concat(lines(t, 0, 40, sweep), lines(t, 45, 100, sweep), lines(t, 300, 400, sweep))
	dir, got := into(t, "sar", save(t, "in", data)), [][2]int{}
	descriptions, _ := filepath.Glob(filepath.Join(dir, "0*.json"))
	for _, file := range descriptions {
		var d struct{ Burst, Lines int }
		require.NoError(t, json.Unmarshal(load(t, file), &d))
		got = append(got, [2]int{d.Burst, d.Lines})
	}
	require.Equal(t, [][2]int{{0, 100}, {1, 100}}, got)

	var library [][2]int
	for b, err := range sar.Bursts(func(yield func(*sar.Packet, error) bool) {
		var p sar.Packet
		for packet := range slices.Chunk(data, len(data)/195) {
			yield(&p, p.DecodeFromBytes(packet))
		}
	}) {
		require.NoError(t, err)
		library = append(library, [2]int{b.Number, b.Lines[len(b.Lines)-1].Row + 1})
	}
	require.Equal(t, got, library)
}

func TestPointTargetsPeakAtTheirRange(t *testing.T) {
	dir, name := into(t, "sar", samplePass, "--range-compress"), "0002_take1_swath2_vv_echo"
	var d struct {
		Samples  int
		Rate     float64 `json:"sampling_rate_hz"`
		Ramp     float64 `json:"chirp_ramp_rate_hz_s"`
		Length   float64 `json:"chirp_length_s"`
		Orbit    []json.RawMessage
		Attitude []json.RawMessage
	}
	require.NoError(t, json.Unmarshal(load(t, dir, name+".json"), &d))
	require.Len(t, d.Orbit, len(rows(t, dir, "sar_orbit")))
	require.Len(t, d.Attitude, len(rows(t, dir, "sar_attitude")))
	echo := fixtures.NPY(t, load(t, dir, name+".npy"))[43*d.Samples:][:d.Samples]
	// Between its samples the line is what a sinc interpolates.
	size := func(x float64) float64 {
		var sum complex128
		for i, s := range echo {
			u := math.Pi*(x-float64(i)) + 1e-9
			sum += complex128(s) * complex(math.Sin(u)/u, 0)
		}
		return cmplx.Abs(sum)
	}
	for place, amplitude := range map[float64]float64{0.15: 40, 0.6: 25} {
		at, width := math.Floor(place*float64(d.Samples)), 0.0
		require.InEpsilon(t, amplitude, size(at), 0.1)
		for x := -3.0; x < 3; x += 0.01 {
			if size(at+x) > size(at)/math.Sqrt2 {
				width += 0.01
			}
		}
		require.InEpsilon(t, 0.886*d.Rate/(d.Ramp*d.Length), width, 0.1, "the width at half power")
	}
}

func TestExportsUseTheTimeOfTheMeasurement(t *testing.T) {
	pass := save(t, "in", []byte(mustRun(t, "simulate", "--size", "300k", "-o", "-")))
	require.Equal(t, "2024-07-14T13:46:00.000000000Z", rows(t, into(t, "decode", pass), "str_adb")[0]["time"])
	require.Contains(t, mustRun(t, "export", "aem", pass, "--source", "str1", "-o", "-"), "START_TIME = 2024-07-14T13:45:59.875")
	require.Contains(t, mustRun(t, "export", "oem", pass, "--source", "gpsr-a", "-o", "-"), "START_TIME = 2024-07-14T13:45:59.000")
}

func TestAMovingWindowIsMarked(t *testing.T) {
	for _, step := range []uint32{0, 1} {
		dir := into(t, "sar", save(t, "in", lines(t, 0, 40, func(p *sar.Packet) { p.SWST = step * (p.PacketCount / 20) })))
		descriptions, _ := filepath.Glob(filepath.Join(dir, "0*.json"))
		require.Contains(t, string(load(t, descriptions[0])), fmt.Sprint(`"timing_varies": `, step > 0))
	}
}
