package cli_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

type anyRow = map[string]any

func TestSmallDatabases(t *testing.T) {
	type databaseCase struct {
		Packets, Warns string
		Definitions    []string
		Rows, Alarms   []anyRow
	}
	for _, want := range fixtures.JSON[databaseCase](t, "data/xtce/expected.jsonl") {
		args := []string{"decode", fixtures.Path(t, "data/xtce/"+want.Packets), "--input", "packets", "-o", "-"}
		for _, name := range want.Definitions {
			cut := strings.Index(name, "=") + 1
			args = append(args, "--definitions", name[:cut]+fixtures.Path(t, "data/xtce/"+name[cut:]))
		}
		status, stdout, stderr := run(t, args...)
		require.Zero(t, status, stderr)
		require.Contains(t, stderr, want.Warns)
		got := map[bool][]anyRow{}
		for line := range strings.Lines(stdout) {
			var r anyRow
			decoder := json.NewDecoder(strings.NewReader(line))
			decoder.UseNumber()
			require.NoError(t, decoder.Decode(&r))
			if r["table"] != "losses" {
				got[r["table"] == "alarms"] = append(got[r["table"] == "alarms"], r)
			}
		}
		for isAlarm, rows := range map[bool][]anyRow{false: want.Rows, true: want.Alarms} {
			require.Len(t, got[isAlarm], len(rows), "%s: %s", want.Packets, stderr)
			for i, r := range rows {
				for name, value := range r {
					wantText, _ := json.Marshal(value)
					gotText, _ := json.Marshal(got[isAlarm][i][name])
					sameValue(t, string(wantText), string(gotText), want.Packets+" "+name)
				}
			}
		}
	}
}

func TestSegmentsAreJoinedOrLeft(t *testing.T) {
	list := "5=" + save(t, "t.csv", []byte("name,data_type,bit_length\nhead,str,8\ntext,str,32\n"))
	in := save(t, "in", packet(t, 5, ccsds.Continuation, 0, "Hlate."), packet(t, 5, ccsds.Last, 1, "Hlate."),
		packet(t, 5, ccsds.First, 2, "Hab."), packet(t, 5, ccsds.Continuation, 3, "Hc."), packet(t, 5, ccsds.Last, 4, "Hdefg."), packet(t, 5, ccsds.Standalone, 5, "Hsolo"))
	texts := func(in string, flags ...string) []string {
		return column(rows(t, into(t, append([]string{"decode", in, "--input", "packets", "--definitions", list}, flags...)...), "t"), "text")
	}
	require.Equal(t, []string{"solo"}, texts(in))
	require.Equal(t, []string{"abcd", "solo"}, texts(in, "--join", "--profile", `{"apids": [{"apid": 5, "segment_header": 1, "segment_trailer": 1}]}`))
	require.Equal(t, []string{"late", "late", "defg", "solo"}, texts(in, "--profile", `{"apids": [{"apid": 5, "whole_segments": true}]}`))

	unflagged := save(t, "zeros", packet(t, 5, ccsds.Continuation, 0, "Hzero"), packet(t, 5, ccsds.Continuation, 1, "Hflag"))
	require.Equal(t, []string{"zero", "flag"}, texts(unflagged))
	require.Equal(t, []string{"zero", "flag"}, texts(unflagged, "--join"))
}

func TestPacketsWithNoDefinitionAreNotLost(t *testing.T) {
	in := save(t, "in", packet(t, 5, ccsds.Standalone, 0, "a"), packet(t, 6, ccsds.Standalone, 0, "b"))
	flags := []string{in, "--input", "packets", "--definitions", "5=" + save(t, "t.csv", []byte("name,data_type,bit_length\na,uint,8\n")), "-o", "-"}
	status, _, stderr := run(t, append([]string{"decode", "--strict"}, flags...)...)
	require.Equal(t, 3, status)
	require.Contains(t, stderr, "Not decoded: 1 packet")
	require.NotContains(t, stderr, "Lost")
	require.Contains(t, mustRun(t, append([]string{"report"}, flags...)...), "Nothing was lost")
}

func TestNativeTypesAreReadByTheLibrary(t *testing.T) {
	dir := into(t, "decode", fixtures.Path(t, "data/xtce/sibling.dat"), "--input", "packets", "--definitions", fixtures.Path(t, "data/xtce/sibling.xml"), "--format", "parquet", "--types", "native")
	file, err := os.Open(filepath.Join(dir, "t.parquet"))
	require.NoError(t, err)
	defer file.Close()
	info, err := file.Stat()
	require.NoError(t, err)
	opened, err := parquet.OpenFile(file, info.Size())
	require.NoError(t, err)
	require.Contains(t, opened.Schema().String(), "optional group v (LIST)")
	require.Contains(t, opened.Schema().String(), "int32 END (INT(8,false))")
	var cells []string
	got := make([]parquet.Row, 3)
	n, _ := opened.RowGroups()[0].Rows().ReadRows(got)
	for _, r := range got[:n] {
		cells = append(cells, fmt.Sprint(r[6:]))
	}
	require.Equal(t, []string{"[2 7 8 99]", "[0 <null> 99]"}, cells)
}

func TestBothGivesCountsBesideValues(t *testing.T) {
	mission := filepath.Join(fixtures.Root(), "testdata", "mission.xml")
	for _, flags := range [][]string{nil, {"--definitions", mission}} {
		args := append([]string{"decode", samplePass}, flags...)
		both, raw, plain := into(t, append(args, "--both")...), into(t, append(args, "--raw")...), into(t, args...)
		files, _ := filepath.Glob(filepath.Join(plain, "*.csv"))
		counts := 0
		for _, file := range files {
			name := strings.TrimSuffix(filepath.Base(file), ".csv")
			all, values := rows(t, both, name), rows(t, plain, name)
			for head := range all[0] {
				if own, isCount := strings.CutSuffix(head, "_raw"); isCount && values[0][head] == "" {
					require.Equal(t, column(rows(t, raw, name), own), column(all, head), "%s.%s", name, head)
					counts++
				} else {
					require.Equal(t, column(values, head), column(all, head), "%s.%s", name, head)
				}
			}
		}
		require.Greater(t, counts, 5)
	}
}
