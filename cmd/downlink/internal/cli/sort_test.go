package cli_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

const unixProfile = `{"time": {"format": "cuc", "epoch": "unix"}}`

// stamped returns packets of APID 5, three a second from just before a midnight, whose count wraps.
func stamped(t *testing.T, n int) (all [][]byte) {
	t.Helper()
	for i := range n {
		stamp := binary.BigEndian.AppendUint32(nil, uint32(time.Date(2024, 7, 14, 23, 55, 0, 0, time.UTC).Unix())+uint32(i/3))
		all = append(all, packet(t, 5, ccsds.Standalone, (16_000+i)%(1<<14), fmt.Sprintf("%s%06d", stamp, i)))
	}
	return all
}

// scattered writes 40 overlapping pieces of some packets, under names in random order.
func scattered(t *testing.T, packets [][]byte) string {
	t.Helper()
	dir, rng, n := t.TempDir(), fixtures.Rand(1), len(packets)
	for i, name := range rng.Perm(40) {
		piece := packets[max(i*n/40-rng.IntN(n/10), 0):min((i+1)*n/40+rng.IntN(n/10), n)]
		require.NoError(t, os.WriteFile(filepath.Join(dir, fmt.Sprint(name, ".dat")), slices.Concat(piece...), 0o600))
	}
	return dir
}

func TestFortyFilesGiveWhatWasSent(t *testing.T) {
	sent := slices.Delete(stamped(t, 2000), 1500, 1507)
	binary.BigEndian.PutUint32(sent[700][6:], 12345)
	args := []string{scattered(t, sent), "--sort", "--input", "packets", "--profile", unixProfile}

	status, stdout, stderr := run(t, append([]string{"packets", "-o", "-"}, args...)...)
	require.Zero(t, status)
	require.Equal(t, slices.Concat(sent...), []byte(stdout))
	require.Contains(t, stderr, "1 gap in the packets (7 missing)")
	require.Contains(t, stderr, "1 packet with a wild time")

	dir := into(t, append([]string{"decode", "--definitions", "5=" + save(t, "t.csv", []byte("name,data_type,bit_length\nT,uint,32\nN,str,48\n"))}, args...)...)
	require.Len(t, rows(t, dir, "t"), len(sent))
	require.True(t, slices.IsSorted(column(rows(t, dir, "t"), "N")))
	require.Equal(t, []string{"7"}, column(rows(t, dir, "losses"), "missing"))

	var stats downlink.Stats
	require.NoError(t, json.Unmarshal([]byte(mustRun(t, append([]string{"info", "--json"}, args...)...)), &stats))
	u := stats.Usage
	require.Equal(t, stats.Bytes, stats.SkippedBytes+u.Delivered+u.Framing+u.Idle+u.Duplicate+u.Dropped)
}

func TestSortedSlicesGiveTheArraysOfThePass(t *testing.T) {
	pass := save(t, "pass", []byte(mustRun(t, "simulate", "--kind", "packets", "--size", "2M", "-o", "-")))
	var packets [][]byte
	for data := load(t, pass); len(data) > 0; data = data[ccsds.Len(data):] {
		packets = append(packets, data[:ccsds.Len(data)])
	}
	want, got := into(t, "sar", pass), into(t, "sar", scattered(t, packets), "--sort", "--strict")
	arrays, _ := filepath.Glob(filepath.Join(want, "*.npy"))
	require.NotEmpty(t, arrays)
	for _, name := range arrays {
		require.True(t, bytes.Equal(load(t, name), load(t, got, filepath.Base(name))), name)
	}

	half := len(packets) / 2
	swapped := rows(t, into(t, "sar", save(t, "later", packets[half:]...), save(t, "earlier", packets[:half+40]...)), "lines")
	statuses := column(swapped, "status")
	require.NotContains(t, statuses, "lost")
	require.Len(t, slices.DeleteFunc(statuses, func(s string) bool { return s != "ok" }), len(rows(t, want, "lines")))
}

func TestDedupeDoesNotDependOnTheOrderOfFiles(t *testing.T) {
	sent := stamped(t, 500)
	status, stdout, stderr := run(t, "packets", save(t, "later", sent[200:]...), save(t, "earlier", sent[:300]...), "--dedupe", "--input", "packets", "-o", "-")
	require.Zero(t, status)
	require.Equal(t, slices.Concat(slices.Concat(sent[200:], sent[:200])...), []byte(stdout))
	require.NotContains(t, stderr, "missing")
}

func TestSortKeepsConflictsAndPacketsWithNoTime(t *testing.T) {
	sent, short := stamped(t, 9), [][]byte{packet(t, 6, ccsds.Standalone, 1, "b"), packet(t, 6, ccsds.Standalone, 2, "a")}
	other := bytes.Clone(sent[4])
	other[len(other)-1]++
	status, stdout, stderr := run(t, "packets", save(t, "a", slices.Concat(short, sent)...), save(t, "b", other, short[0]), save(t, "empty"),
		"--sort", "--input", "packets", "--profile", unixProfile, "-o", "-")
	require.Zero(t, status, stderr)
	require.Len(t, stdout, len(slices.Concat(slices.Concat(sent, short)...))+len(other))
	require.True(t, bytes.HasSuffix([]byte(stdout), slices.Concat(short...)))
	require.Contains(t, stderr, "2 packets with no time")
	require.Contains(t, stderr, "different contents; the first is APID 0x5, count 16004")
}

func TestADaysProducts(t *testing.T) {
	sent := slices.Delete(stamped(t, 2000), 1500, 1507)
	dir := into(t, "packets", scattered(t, sent), "--sort", "--input", "packets", "--profile", unixProfile, "--split", "--by-day", "--from", "2024-07-14T23:55:01Z")
	require.Equal(t, slices.Concat(sent[3:900]...), load(t, dir, "apid_0005_2024-07-14.dat"))
	require.Equal(t, slices.Concat(sent[900:]...), load(t, dir, "apid_0005_2024-07-15.dat"))
	var manifest struct{ Files []json.RawMessage }
	require.NoError(t, json.Unmarshal(load(t, dir, "manifest.json"), &manifest))
	require.JSONEq(t, `{"name": "apid_0005_2024-07-15.dat", "apid": 5, "packets": 1093, "from": "2024-07-15T00:00:00.000000000Z", "to": "2024-07-15T00:06:06.000000000Z",
		"missing": 7, "gaps": [{"after_seq": 1115, "missing": 7, "from": "2024-07-15T00:03:19.000000000Z", "to": "2024-07-15T00:03:22.000000000Z"}]}`, string(manifest.Files[1]))
}

func TestMergeGoesOnWithoutAnEmptyStation(t *testing.T) {
	status, stdout, stderr := run(t, "merge", save(t, "empty"), samplePass, save(t, "noise", fixtures.Noise(fixtures.Rand(1), 9000)), "-o", "-")
	require.Zero(t, status, stderr)
	require.Equal(t, mustRun(t, "packets", samplePass, "-o", "-"), stdout)
	require.Contains(t, stderr, "warning: going on without")
}

func TestAClockKernelGivesTheTimesOfSPICE(t *testing.T) {
	type clockCase struct {
		Packets, Profile string
		Times            []time.Time
	}
	for _, want := range fixtures.JSON[clockCase](t, "data/clock/expected.jsonl") {
		path := func(name string) string { return fixtures.Path(t, "data/clock/"+name) }
		got := column(rows(t, into(t, "decode", path(want.Packets), "--input", "packets", "--profile", path(want.Profile), "--definitions", "0x44="+path("stamps.csv")), "stamps"), "time")
		require.Len(t, got, len(want.Times))
		for i, text := range got {
			at, err := time.Parse(time.RFC3339, text)
			require.NoError(t, err)
			require.WithinDuration(t, want.Times[i], at, time.Microsecond)
		}
	}
}

func TestWaysToGiveTheTime(t *testing.T) {
	in, list := save(t, "in", packet(t, 5, ccsds.Standalone, 0, "\x66\x93\xd6\xa8\x01\xf4")), "5="+save(t, "t.csv", []byte("name,data_type,bit_length\nS,uint,32\nMS,uint,16\n"))
	decode := func(code string) (int, string, string) {
		return run(t, "decode", in, "--input", "packets", "--definitions", list, "-o", "-", "--profile", `{"time": {"epoch": "unix", `+code+`}}`)
	}
	for code, want := range map[string]string{`"format": "cuc", "fine": 2, "tick": 0.001`: "13:46:16.500000000Z", `"parameter": "S"`: "13:46:16.000000000Z"} {
		_, stdout, stderr := decode(code)
		require.Contains(t, stdout, `"time":"2024-07-14T`+want, stderr)
	}
	for code, want := range map[string]string{`"format": "cuc", "tick": null`: "tick is null", `"parameter": "TYPO"`: "TYPO"} {
		status, _, stderr := decode(code)
		require.Equal(t, 2, status)
		require.Contains(t, stderr, want)
	}
}

func TestAWrongEpochIsPutRight(t *testing.T) {
	for _, command := range [][]string{{"info", samplePass}, {"export", "aem", samplePass, "-o", "-"}} {
		_, _, stderr := run(t, append(command, "--profile", `{"epoch": "2000-01-01T00:00:00Z"}`)...)
		require.Contains(t, stderr, `"epoch": "1980-01-06T00:00:00Z"`)
		_, _, stderr = run(t, command...)
		require.NotContains(t, stderr, "epoch")
	}
}

func TestTheTimeOfReceptionIsKept(t *testing.T) {
	at := time.Date(2024, 7, 14, 13, 46, 0, 0, time.UTC)
	var lines, kiss, annotated []byte
	for i := range 20 {
		p, when := packet(t, 5, ccsds.Standalone, i, "some data"), at.Add(time.Duration(i)*time.Second)
		escape := strings.NewReplacer("\xc0", "\xdb\xdc", "\xdb", "\xdb\xdd")
		lines = fmt.Appendf(lines, "%s|%X\n", when.Format(time.DateTime), p)
		kiss = fmt.Appendf(kiss, "\xc0\x09%s\xc0\xc0\x00%s\xc0", escape.Replace(string(binary.BigEndian.AppendUint64(nil, uint64(when.UnixMilli())))), escape.Replace(string(p)))
		annotation := make([]byte, 40)
		binary.BigEndian.PutUint64(annotation[12:], 8961<<32|uint64(13*3600+46*60+i))
		copy(annotation[24:], p[4:6])
		annotated = slices.Concat(annotated, annotation, p)
	}
	list := "5=" + save(t, "t.csv", []byte("name,data_type,bit_length\nA,str,72\n"))
	for name, data := range map[string][]byte{"lines": lines, "kiss": kiss, "annotated": annotated} {
		got := column(rows(t, into(t, "decode", save(t, name, data), "--definitions", list, "--received", "--strict"), "t"), "received")
		require.Equal(t, "2024-07-14T13:46:00.000000000Z", got[0], name)
		require.Equal(t, "2024-07-14T13:46:19.000000000Z", got[19], name)
	}
}
