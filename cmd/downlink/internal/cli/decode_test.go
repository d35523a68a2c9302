package cli_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"image/png"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/str"
)

type reference struct {
	Kind, Hex  string
	APID, Seq  int
	OBTSeconds float64 `json:"obt_seconds"`
	Raw        map[string]json.RawMessage
}

// plain makes the documents' names and ours comparable.
func plain(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

// cellsOf gathers all that the tables say of one packet, under plain names. A
// group's cells are named with their index.
func cellsOf(t *testing.T, dir string, want reference) row {
	t.Helper()
	cells := row{}
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, file := range files {
		table, isTable := strings.CutSuffix(file.Name(), ".csv")
		if !isTable || strings.HasPrefix(table, "str_dumps") {
			continue
		}
		n := 0
		for _, r := range rows(t, dir, table) {
			if r["apid"] != strconv.Itoa(want.APID) || r["seq"] != strconv.Itoa(want.Seq) {
				continue
			}
			for name, cell := range r {
				cells[fmt.Sprint(plain(name), "#", n)] = cell
				if _, inGroup := r["index"]; !inGroup && table != "str_pdb_pixels" {
					cells[plain(name)] = cell
				}
			}
			n++
		}
	}
	return cells
}

var numbered = regexp.MustCompile(`^(?:S(\d+)_(\w+)|defect(\d+)_(\w+)|(pv)(\d+))$`)

// wanted names the reference values as cellsOf does.
func wanted(t *testing.T, want reference) row {
	t.Helper()
	cells := row{}
	for name, raw := range want.Raw {
		var list []json.RawMessage
		if m := numbered.FindStringSubmatch(name); m != nil {
			n, _ := strconv.Atoi(m[1] + m[3] + m[6])
			if m[5] == "" {
				n--
			}
			cells[fmt.Sprint(plain(m[2]+m[4]+m[5]), "#", n)] = string(raw)
		} else if json.Unmarshal(raw, &list) != nil {
			cells[plain(name)] = strings.Trim(string(raw), `"`)
		}
		for i, item := range list {
			if name == "params" {
				cells[fmt.Sprint("param", i+1)] = string(item)
				continue
			}
			members := strings.Split(strings.NewReplacer("eids", "eid", "gscIndices", "gscindex").Replace(name), "_")
			for j, value := range strings.Split(strings.Trim(string(item), "[]"), ",") {
				cells[fmt.Sprint(plain(members[j]), "#", i)] = strings.TrimSpace(value)
			}
		}
	}
	return cells
}

func TestEveryReferenceValue(t *testing.T) {
	dir, values := into(t, "decode", fixtures.Path(t, "data/packets/all.dat"), "--raw", "--strict"), 0
	for _, want := range fixtures.JSON[reference](t, "data/packets/expected.jsonl") {
		got := cellsOf(t, dir, want)
		require.Equal(t, strconv.FormatFloat(want.OBTSeconds*(1<<24), 'f', 0, 64), got["obt"], want.Kind)
		for name, value := range wanted(t, want) {
			if x, err := strconv.ParseFloat(got[name], 32); err == nil && strings.Contains(value, ".") {
				y, _ := strconv.ParseFloat(value, 64)
				require.InDelta(t, y, x, 0, "%s %s", want.Kind, name)
			} else {
				require.Equal(t, value, got[name], "%s %s", want.Kind, name)
			}
			values++
		}
		data, err := hex.DecodeString(want.Hex)
		require.NoError(t, err)
		var record str.Record
		record, err = str.Decode(data)
		if want.APID>>4 >= gpsr.PRIDA {
			record, err = gpsr.Decode(data)
		}
		require.NoError(t, err)
		require.Equal(t, want.Kind, record.Name())
		fixtures.RoundTrip(t, record, data)
	}
	require.Equal(t, 2399, values)
}

// scales restates the unit column of the documents: engineering value = count × factor.
var scales = map[string]float64{
	`^(sgm_)?q(v\d|s)$`: 1. / (1 << 30), `^(sgm_)?rate_[xyz]_deg_s$`: 1. / (1 << 11), `^velocity_vector_sci_._m_s$`: 299792458. / (1 << 22),
	`time_stamp_s$`: 1. / (1 << 16), `^(obt|.*obt_(at|for)_.*)_s$`: 1. / (1 << 24), `^t[ab]$`: 1. / (1 << 24), `^mag_mi$`: 0.1,
	`^(temperature_(detector|optics|housing)|(default_)?target_temperature)_degc$`: 0.1, `^period_s$`: 0.1, `^default_rate_limit_deg_s$`: 1. / 32,
	`^[gpt]dop$`: 0.01, `^(pos_._m|vel_._m_s|delta_[xyz]_m|delta_v_._m_s|delta_f_hz)$`: 1e-3, `^delta_t_s$`: 1e-9, `^height_m$`: 0.01,
	`^vertspeed_m_s$`: 1e-5, `^(longitude|latitude)_deg$`: 1e-7, `^cpu_load_pct$`: 0.01, `^column_amplifier_offset_v$`: 137e-6, `^amplifier_offset_v$`: 0.016,
}

func TestEveryScale(t *testing.T) {
	input := fixtures.Path(t, "data/packets/all.dat")
	raw, engineering, used := into(t, "decode", input, "--raw"), into(t, "decode", input), map[string]bool{}
	files, err := os.ReadDir(raw)
	require.NoError(t, err)
	for _, file := range files {
		table, isTable := strings.CutSuffix(file.Name(), ".csv")
		if !isTable {
			continue
		}
		counts := rows(t, raw, table)
		for i, r := range rows(t, engineering, table) {
			for name, cell := range r {
				bare := name
				for _, ok := counts[i][bare]; !ok && strings.Contains(bare, "_"); _, ok = counts[i][bare] {
					bare = bare[:strings.LastIndex(bare, "_")]
				}
				count, _ := strconv.ParseFloat(counts[i][bare], 64)
				factor := 1.0
				for pattern, f := range scales {
					if regexp.MustCompile(pattern).MatchString(name) {
						factor, used[pattern] = f, true
					}
				}
				if name == "amplifier_offset_v" {
					count += 0.8 / factor
				}
				if value, err := strconv.ParseFloat(cell, 64); err == nil && !math.IsInf(value, 0) {
					require.InDelta(t, count*factor, value, 1e-12*math.Abs(value), "%s.%s", table, name)
				} else if factor != 1 {
					require.Contains(t, []float64{65535, math.MaxInt32}, count, "%s.%s is %q", table, name, cell)
				}
			}
			if i > 20 {
				break
			}
		}
	}
	require.Len(t, used, len(scales))
	require.Contains(t, column(rows(t, engineering, "gpsr_nav_sol"), "height_m"), "")
}

func encoded(t *testing.T, records ...interface{ AppendBinary([]byte) ([]byte, error) }) (data []byte) {
	t.Helper()
	for _, r := range records {
		var err error
		data, err = r.AppendBinary(data)
		require.NoError(t, err)
	}
	return data
}

func TestFormatsKeepAwkwardValues(t *testing.T) {
	corr, edb := &gpsr.TimeCorr{IMT: math.MaxUint64 - 1, TDOP: 65535}, &str.EDB{FocusScale: float32(math.NaN()), TCScale: float32(math.Inf(1))}
	corr.OBT = 1167264017<<24 | 1<<23
	input := save(t, "in.dat", encoded(t, corr, edb))

	require.Equal(t, "2016-12-31T23:59:60.500000000Z", rows(t, into(t, "decode", input), "gpsr_time_corr")[0]["time"])
	dir := into(t, "decode", input, "--format", "jsonl")
	require.Contains(t, string(load(t, dir, "gpsr_time_corr.jsonl")), `"tdop":null,"imt":18446744073709551614,`)
	require.True(t, json.Valid(load(t, dir, "str_edb.jsonl")))

	data := load(t, into(t, "decode", input, "--format", "parquet"), "gpsr_time_corr.parquet")
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	require.NoError(t, err)
	unit, _ := file.Lookup("unit:qual_idx_ns")
	require.Equal(t, "ns", unit)
	require.Equal(t, "time", file.Schema().Fields()[0].Name())
	require.Contains(t, file.Schema().Fields()[0].Type().String(), "TIMESTAMP")
	type corrRow struct {
		Time int64    `parquet:"time,optional"`
		IMT  uint64   `parquet:"imt,optional"`
		TDOP *float64 `parquet:"tdop,optional"`
	}
	got, err := parquet.Read[corrRow](bytes.NewReader(data), int64(len(data)))
	require.NoError(t, err)
	require.Equal(t, []corrRow{{time.Date(2017, 1, 1, 0, 0, 0, -1, time.UTC).UnixNano(), math.MaxUint64 - 1, nil}}, got)
}

func TestBadPacketsAreLossesNotRows(t *testing.T) {
	var packets [][]byte
	for seq := range uint16(6) {
		adb := new(str.ADB)
		adb.Seq = seq
		packets = append(packets, encoded(t, adb))
	}
	packets[1][30] ^= 1
	packets[2] = fixtures.Seal(packets[2][:50])
	packets[4][18] = 7
	packets[4] = fixtures.Seal(packets[4][:57])
	dir := into(t, "decode", save(t, "in.dat", packets...))
	require.Equal(t, []string{"0", "3", "5"}, column(rows(t, dir, "str_adb"), "seq"))
	losses := rows(t, dir, "losses")
	require.Equal(t, []string{"bad_crc", "undecodable", "no_decoder"}, column(losses, "cause"))
	require.Equal(t, []string{hex.EncodeToString(packets[1]), hex.EncodeToString(packets[2]), hex.EncodeToString(packets[4])}, column(losses, "data"))
}

func TestSamplePass(t *testing.T) {
	dir := into(t, "decode", samplePass)
	ack := rows(t, dir, "str_acks")[0]
	require.Equal(t, "TC_TEMPERATURE FID_TC_NOT_ENABLED service 224", fmt.Sprint(ack["command"], " ", ack["fid"], " ", ack["param1_name"], " ", ack["param1"]))
	photo, err := png.DecodeConfig(bytes.NewReader(load(t, dir, rows(t, dir, "str_photos")[0]["file"])))
	require.NoError(t, err)
	require.Equal(t, [2]int{90, 60}, [2]int{photo.Width, photo.Height})

	dir = into(t, "decode", samplePass, "--apid", "0x304,599", "--from", "2024-07-14T13:46:10Z", "--to", "2024-07-14T15:46:12+02:00")
	require.Len(t, rows(t, dir, "gpsr_nav_sol"), 3)
	require.NoFileExists(t, dir+"/str_adb.csv")
	require.False(t, slices.Contains(column(rows(t, dir, "losses"), "apid"), "1052"))
}

func TestReportsAreNamedBySID(t *testing.T) {
	dir := into(t, "decode", fixtures.Path(t, "data/link/pass.cadu"), "--strict")
	require.Contains(t, column(rows(t, dir, "gpsr_report"), "sid"), "Carrier Phase")
}
