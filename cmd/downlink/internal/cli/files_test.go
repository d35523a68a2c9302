package cli_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/products"
)

type transferCase struct {
	File, Sequence, Status, SHA256, Path string
	DestinationName                      string `json:"destination_name"`
	Source                               uint64
	Size                                 int64
}

func TestEveryTransferGivesItsFile(t *testing.T) {
	for _, folder := range []string{"real/cfdp/", "data/cfdp/"} {
		for _, want := range fixtures.JSON[transferCase](t, folder+"expected.jsonl") {
			out := t.TempDir()
			mustRun(t, "files", fixtures.Path(t, folder+want.File), "-o", out)
			var got transferCase
			for line := range bytes.Lines(load(t, filepath.Join(out, "transfers.jsonl"))) {
				if bytes.Contains(line, []byte(`"sequence":"`+want.Sequence+`"`)) {
					require.NoError(t, json.Unmarshal(line, &got))
				}
			}
			require.True(t, filepath.IsLocal(got.Path))
			require.Equal(t, want.Status == "incomplete" || want.Status == "corrupt", strings.HasSuffix(got.Path, ".partial"))
			if want.SHA256 != "" {
				got.SHA256 = fmt.Sprintf("%x", sha256.Sum256(load(t, filepath.Join(out, got.Path))))
			}
			got.File, got.Path = want.File, ""
			require.Equal(t, want, got)
		}
	}
	status, _, _ := run(t, "files", fixtures.Path(t, "data/cfdp/losses.pkt"), "--strict", "-o", t.TempDir())
	require.Equal(t, 3, status)
	require.Contains(t, mustRun(t, "info", fixtures.Path(t, "real/cfdp/lunar-flashlight.pkt")), "4 transfers of CFDP in 69 PDUs on APID 0x1, at byte 16")
	require.Contains(t, mustRun(t, "info", fixtures.Path(t, "data/cfdp/encapsulated.cadu")), "1 transfer of CFDP")
}

func TestGroupsOfAnyLengthBecomeFiles(t *testing.T) {
	piece, out := strings.Repeat("x", 30_000), t.TempDir()
	var segments [][]byte
	for i, flags := range []ccsds.SeqFlags{ccsds.First, ccsds.Continuation, ccsds.Last, ccsds.First, ccsds.Continuation, ccsds.Last} {
		if i != 4 {
			segments = append(segments, packet(t, 5, flags, i, "H"+piece+"TT"))
		}
	}
	profile := `{"apids": [{"apid": 5, "segment_header": 1, "segment_trailer": 2}]}`
	mustRun(t, "files", save(t, "in", segments...), "--input", "packets", "--groups", "--profile", profile, "-o", out)
	require.Equal(t, piece+piece+piece, string(load(t, filepath.Join(out, "apid_0005_000001.bin"))))
	require.Len(t, load(t, filepath.Join(out, "apid_0005_000002.bin.partial")), 2*len(piece))
}

func TestNoCommandReplacesAnInputHoweverItIsNamed(t *testing.T) {
	commands := [][]string{{"packets"}, {"frames"}, {"report"}, {"export", "oem"}, {"export", "aem"}, {"decode"}, {"sar"}, {"files"}, {"packets", "--split"}, {"merge"}}
	inFolder := map[string]string{"decode": "losses.csv", "sar": "lines.csv", "files": "transfers.jsonl", "--split": "apid_1052.dat"}
	pass := load(t, samplePass)
	for _, command := range commands {
		dir := t.TempDir()
		victim, other, link := filepath.Join(dir, "two.dat"), filepath.Join(dir, "one.dat"), filepath.Join(t.TempDir(), "link")
		output := victim
		if name, ok := inFolder[command[len(command)-1]]; ok {
			victim, output = filepath.Join(dir, name), dir
		}
		require.NoError(t, errors.Join(os.WriteFile(victim, pass, 0o600), os.WriteFile(other, pass, 0o600), os.Symlink(victim, link)))
		namings := [][]string{{other, victim}, {other, link}}
		if command[0] != "merge" && command[0] != "frames" {
			namings = append(namings, []string{dir, "--sort"}, []string{other, link, "--sort"})
		}
		for _, inputs := range namings {
			status, _, stderr := run(t, slices.Concat(command, inputs, []string{"--force", "-o", output})...)
			require.Equal(t, 2, status, "%v %v: %s", command, inputs, stderr)
			require.True(t, bytes.Equal(pass, load(t, victim)))
		}
	}
	definitions := save(t, "mission.xml", load(t, "../../../../testdata/mission.xml"))
	status, _, stderr := run(t, "report", samplePass, "--definitions", filepath.Dir(definitions), "--force", "-o", definitions)
	require.Equal(t, 2, status, stderr)
}

func TestTextAmongTheRecordingsIsLeftOut(t *testing.T) {
	readme := save(t, "README", []byte("These are the passes of July.\nNobody has checked them.\n"))
	dir := filepath.Dir(readme)
	mustRun(t, "packets", samplePass, "--split", "--by-day", "-o", dir)
	want := mustRun(t, "packets", samplePass, "--sort", "-o", "-")
	require.Equal(t, want, mustRun(t, "packets", dir, "--sort", "-o", "-"))
	require.Len(t, mustRun(t, "merge", readme, samplePass, filepath.Join(dir, "manifest.json"), "-o", "-"), len(want))
}

func TestAGroupHasTheTimeOfItsFirstSegment(t *testing.T) {
	const profile = `{"time": {"format": "cuc", "coarse": 4, "fine": 2}}`
	dir := fixtures.Path(t, "data/level0/segments")
	all := []byte(mustRun(t, "packets", dir, "--sort", "--strict", "--profile", profile, "-o", "-"))
	var segments [][]byte
	for rest := all; len(rest) > 0; rest = rest[ccsds.Len(rest):] {
		require.EqualValues(t, len(segments), ccsds.HeaderOf(rest).Seq)
		segments = append(segments, rest[:ccsds.Len(rest)])
	}
	require.Len(t, segments, 200)
	for _, cut := range [][2]int{{41, 41}, {42, 42}, {43, 41}, {45, 43}} {
		early, late := save(t, "early", segments[:cut[0]]...), save(t, "late", segments[cut[1]:]...)
		require.Equal(t, string(all), mustRun(t, "packets", late, early, "--sort", "--input", "packets", "--strict", "--profile", profile, "-o", "-"), cut)
	}
	from := ccsds.FromCUC(binary.BigEndian.Uint32(segments[120][6:]), 0, 0)
	got := mustRun(t, "packets", dir, "--sort", "--profile", profile, "--from", from.String(), "-o", "-")
	require.Equal(t, string(slices.Concat(segments[120:]...)), got)
}

func TestJumpsBetweenUntimedFilesAreNoLosses(t *testing.T) {
	numbered := func(name string, from, to, lost int) string {
		var packets [][]byte
		for n := from; n < to; n++ {
			if n < lost || n >= lost+10 {
				packets = append(packets, packet(t, 5, ccsds.Standalone, n, fmt.Sprint("packet number ", n)))
			}
		}
		return save(t, name, packets...)
	}
	files := []string{numbered("a", 5000, 5200, 5100), numbered("b", 100, 300, 150), numbered("c", 9000, 9100, 0), numbered("d", 0, 400, 9999)}
	var stats downlink.Stats
	require.NoError(t, json.Unmarshal([]byte(mustRun(t, append([]string{"info", "--json", "--sort"}, files...)...)), &stats))
	require.EqualValues(t, 10, stats.Packets.Missing)
}

func TestLossesAndManifestsNameTheirFiles(t *testing.T) {
	packets, out := stamped(t, 100), t.TempDir()
	first, second := save(t, "first", packets[:50]...), save(t, "second", slices.Concat(packets[50:70], packets[73:])...)
	reading := []string{second, first, "--sort", "--input", "packets", "--profile", unixProfile, "-o", out}
	mustRun(t, append([]string{"packets", "--split", "--by-day"}, reading...)...)
	var manifest products.Manifest
	require.NoError(t, json.Unmarshal(load(t, filepath.Join(out, "manifest.json")), &manifest))
	require.Equal(t, products.InputFile{Name: first, Size: int64(len(load(t, first))), SHA256: fmt.Sprintf("%x", sha256.Sum256(load(t, first)))}, manifest.InputFiles[1])
	timeOf := func(n int) ccsds.GPSTime {
		return ccsds.FromUTC(time.Unix(int64(binary.BigEndian.Uint32(packets[n][6:])), 0))
	}
	var gaps []products.Gap
	for _, f := range manifest.Files {
		gaps = append(gaps, f.Gaps...)
	}
	require.Equal(t, []products.Gap{{AfterSeq: ccsds.HeaderOf(packets[69]).Seq, Missing: 3, From: timeOf(69), To: timeOf(73)}}, gaps)

	_, _, stderr := run(t, append([]string{"decode"}, reading...)...)
	require.Regexp(t, `\(`+regexp.QuoteMeta(second)+`\): gap in the sequence count.*`+timeOf(73).UTC().Format(time.TimeOnly), stderr)
	require.Regexp(t, `packet_gap.*`+regexp.QuoteMeta(second)+`,`+timeOf(73).UTC().Format("2006-01-02T15:04:05"), string(load(t, filepath.Join(out, "losses.csv"))))
}

func TestACapturesTimeOffsetIsAdded(t *testing.T) {
	r, err := downlink.NewReader(bytes.NewReader(fixtures.Read(t, "data/level0/time-offset.pcapng")), downlink.Options{})
	require.NoError(t, err)
	for p, err := range r.Packets() {
		require.NoError(t, err)
		require.Equal(t, "2024-05-01T01:00:00", p.Received.UTC().Format("2006-01-02T15:04:05"))
		break
	}
}
