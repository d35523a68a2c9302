package cli_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/pus"
)

type jsonRow = map[string]json.RawMessage

func jsonRows(t *testing.T, dir, table string) (all []jsonRow) {
	t.Helper()
	for line := range bytes.Lines(load(t, dir, table+".jsonl")) {
		var r jsonRow
		require.NoError(t, json.Unmarshal(line, &r))
		all = append(all, r)
	}
	return all
}

func sameValue(t *testing.T, want, got, name string) {
	t.Helper()
	plain := strings.NewReplacer("true", "1", "false", "0", " ", "")
	x, errX := strconv.ParseFloat(plain.Replace(want), 64)
	y, errY := strconv.ParseFloat(plain.Replace(got), 64)
	switch {
	case errX != nil || errY != nil:
		require.JSONEq(t, want, got, name)
	case strings.ContainsAny(want+got, ".e"):
		require.InDelta(t, x, y, 1e-6*math.Abs(x), name)
	default:
		require.Equal(t, plain.Replace(want), plain.Replace(got), name)
	}
}

func TestRealDefinitionsGiveThePeersValues(t *testing.T) {
	type forms struct{ Raw, Engineering jsonRow }
	for _, c := range fixtures.JSON[struct {
		Packets            string
		Definitions, Flags []string
		Tables             map[string]struct {
			Rows        int
			First, Last forms
		}
	}](t, "real/definitions/expected.jsonl") {
		args := append([]string{"decode", fixtures.Path(t, "real/definitions/"+c.Packets), "--format", "jsonl"}, c.Flags...)
		// The peers decode the later segments of IMAP-Lo's events as packets, though their values mean nothing.
		args = append(args, "--profile", `{"apids": [{"apid": 706, "whole_segments": true}]}`)
		for _, d := range c.Definitions {
			at := strings.Index(d, "=") + 1
			args = append(args, "--definitions", d[:at]+fixtures.Path(t, "real/definitions/"+d[at:]))
		}
		engineering, raw := into(t, args...), into(t, append(args, "--raw")...)
		files, _ := filepath.Glob(filepath.Join(raw, "*.jsonl"))
		require.Len(t, files, len(c.Tables)+1)
		for name, table := range c.Tables {
			for dir, want := range map[string][2]jsonRow{engineering: {table.First.Engineering, table.Last.Engineering}, raw: {table.First.Raw, table.Last.Raw}} {
				got := jsonRows(t, dir, name)
				require.Len(t, got, table.Rows, name)
				for column := range want[0] {
					sameValue(t, string(want[0][column]), string(got[0][column]), name+" "+column)
					sameValue(t, string(want[1][column]), string(got[len(got)-1][column]), name+" "+column)
				}
			}
		}
	}
}

func TestOurOwnXTCEReadsBackAsTheBuiltInDecoders(t *testing.T) {
	file, packets := save(t, "own.xml", []byte(mustRun(t, "export", "xtce", "-o", "-"))), fixtures.Path(t, "data/packets/all.dat")
	compared := 0
	for _, mode := range []string{"--raw", "--raw=false"} {
		builtIn, defined := into(t, "decode", packets, "--format", "jsonl", mode), into(t, "decode", packets, "--format", "jsonl", mode, "--definitions", file, "--strict")
		files, _ := filepath.Glob(filepath.Join(defined, "*_*.jsonl"))
		for _, path := range files {
			container := strings.TrimSuffix(filepath.Base(path), ".jsonl")
			table := strings.Replace(container, "_tm_", "_", 1)
			if _, err := os.Stat(filepath.Join(builtIn, table+".jsonl")); err != nil {
				continue // acknowledgements and events share tables
			}
			want := jsonRows(t, builtIn, table)
			for i, r := range jsonRows(t, defined, container) {
				for column, value := range r {
					name, own := strings.CutPrefix(column, container+"_")
					for _, unit := range []string{"", "_s", "_m", "_m_s", "_deg", "_deg_s", "_degc", "_px", "_ms", "_lsb"} {
						if cell, ok := want[i][name+unit]; own && ok && string(cell) != "null" {
							sameValue(t, string(cell), string(value), column)
							compared++
							break
						}
					}
				}
			}
		}
	}
	require.Greater(t, compared, 1300)
}

func TestTimeCodesOfAProfile(t *testing.T) {
	report := pus.Report{Data: []byte{0, 0, 7}}
	report.APID, report.Flags, report.Service = 4, ccsds.Standalone, 130
	report.C = pus.HeaderC{Is: true, TimeLength: 6, Time: [16]byte{0, 0, 0, 60, 0x80}}
	packets, err := report.AppendBinary(nil)
	require.NoError(t, err)
	for apid, code := range []string{"5a45000003e80005", "7d2b750040", "3b9aca00"} {
		packets, _ = ccsds.Header{APID: uint16(apid + 1), Flags: ccsds.Standalone}.AppendPacket(packets, fixtures.Unsealed(code))
	}
	profile := save(t, "p.json", []byte(`{"pus_time_length": 6, "epoch": "2000-01-01", "apids": [{"apid": 1, "time": {"format": "CDS", "fine": 2}},
		{"apid": 2, "time": {"format": "cuc", "fine": 1, "epoch": "1958-01-01"}}, {"apid": 3, "time": {"format": "cuc", "epoch": "unix"}}, {"apid": 4, "crc": true, "time": {"format": "cuc", "fine": 2}}]}`))
	list := save(t, "all.csv", []byte("name,data_type,bit_length\n../time,uint,8\n"))
	args := []string{"decode", save(t, "packets", packets), "--input", "packets", "--profile", profile, "--strict"}
	for apid := range 4 {
		args = append(args, "--definitions", fmt.Sprint(apid+1, "=", list))
	}
	require.Equal(t, []string{"2000-01-01T00:01:00.500000000Z", "2021-04-09T00:00:01.000005000Z", "2024-07-18T13:19:23.250000000Z", "2001-09-09T01:46:40.000000000Z"},
		column(rows(t, into(t, args...), "all"), "time"))
	require.Equal(t, []string{"1"}, column(rows(t, into(t, append(args, "--from", "2021-04-09", "--to", "2021-04-09")...), "all"), "apid"))
	_, _, stderr := run(t, append(args, "-o", t.TempDir())...)
	require.Contains(t, stderr, "1958-01-01 is before 1972, so it is read as TAI")
	require.Contains(t, stderr, "4 packets went on after their definition; in bytes, all by 17")
}

func TestNamesCannotLeadOutOfTheFolder(t *testing.T) {
	xml := strings.NewReplacer(`"ATTITUDE"`, `"../../out"`, `"THERMAL"`, `"Losses"`, `"QX"`, `"=1+1"`).Replace(string(load(t, fixtures.Root(), "testdata", "mission.xml")))
	dir := into(t, "decode", samplePass, "--definitions", save(t, "m.xml", []byte(xml)))
	require.Contains(t, rows(t, dir, "_.._.._out")[0], "'=1+1")
	require.NotEmpty(t, rows(t, dir, "Losses_2"))
	require.NoFileExists(t, filepath.Join(dir, "str_adb.csv"), "definitions win")
	require.FileExists(t, filepath.Join(dir, "gpsr_nav_sol.csv"))
}
