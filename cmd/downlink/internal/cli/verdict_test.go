package cli_test

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestOneEventIsToldOnce(t *testing.T) {
	verdict, _, _ := strings.Cut(mustRun(t, "report", samplePass, "-o", "-"), "</section>")
	require.Equal(t, 1, strings.Count(verdict, `class="bad"`))
	require.Contains(t, verdict, "2 uncorrectable frames")
	require.Regexp(t, `This cost</dt><dd>[^<]*4 missing`, verdict)
}

func TestAnOutageIsAsLongAsItWas(t *testing.T) {
	pass := []byte(mustRun(t, "simulate", "--sar-rate", "0", "--size", "600k", "-o", "-"))
	third := len(pass) / 2044 / 3 * 2044
	page := mustRun(t, "report", save(t, "cut", pass[:third], pass[2*third:]), "-o", "-")
	require.Contains(t, page, "By time (UTC)")
	least, most := 1000, 0
	for _, box := range regexp.MustCompile(`M(\d+) 0H(\d+)`).FindAllStringSubmatch(regexp.MustCompile(`fill="#8c1515" d="[^"]*`).FindString(page), -1) {
		from, _ := strconv.Atoi(box[1])
		to, _ := strconv.Atoi(box[2])
		least, most = min(least, from), max(most, to)
	}
	require.InDelta(t, 333, least, 30)
	require.InDelta(t, 667, most, 30)
}

func TestNoiseRoundAPassIsNormal(t *testing.T) {
	pass, noise := []byte(mustRun(t, "simulate", "--size", "100k", "-o", "-")), fixtures.Noise(fixtures.Rand(1), 200_000)
	page := mustRun(t, "report", save(t, "noisy", noise, pass, noise), "-o", "-")
	require.Contains(t, page, "<h2>Nothing was lost")
	require.Contains(t, page, "200.0 kB before acquisition")
}

func TestPlotsSayWhatTheyCannotDraw(t *testing.T) {
	in := save(t, "in", packet(t, 5, ccsds.Standalone, 0, "\x01\x02ab"), packet(t, 5, ccsds.Standalone, 1, "\x03\x04cd"))
	list := "5=" + save(t, "t.csv", []byte("name,data_type,bit_length,unit\nPair,uint(2),8,<b>volts\nWord,str,16\n"))
	page := mustRun(t, "report", in, "--input", "packets", "--definitions", list, "--plot", "pair,WORD", "-o", "-")
	require.Contains(t, page, "&lt;b&gt;volts</text>")
	require.Contains(t, page, "[1]")
	require.Contains(t, page, "Word is not drawn: it is text or binary")
	status, _, stderr := run(t, "decode", "-", "--http", "0", "--definitions", list, "--plot", "typo", "-o", filepath.Join(t.TempDir(), "out"))
	require.Equal(t, 2, status, stderr)
}

func TestAFileWithNoFramesHasNoGapInThem(t *testing.T) {
	data := load(t, sampleCluster)
	var kept []byte
	for n := 0; len(data) > 0; n++ {
		size := 15 + int(data[10])<<8 + int(data[11])
		if n < 10 || n > 20 {
			kept = append(kept, data[:size]...)
		}
		data = data[size:]
	}
	page := mustRun(t, "report", save(t, "gappy", kept), "-o", "-")
	require.Contains(t, page, "in the formats")
	require.NotContains(t, page, "in the frames")
	require.Contains(t, page, "spinning: magnitude")
}

func TestChartsShowMidnightAndGapsInTheTrack(t *testing.T) {
	list := "5=" + save(t, "t.csv", []byte("name,data_type,bit_length\nT,uint,32\n"))
	page := mustRun(t, "report", save(t, "in", stamped(t, 2000)...), "--input", "packets", "--profile", unixProfile, "--definitions", list, "--plot", "T", "-o", "-")
	require.Contains(t, page, ">Jul 15</text>")
	require.Contains(t, page, "prefers-color-scheme: dark")

	pass := []byte(mustRun(t, "simulate", "--sar-rate", "0", "--size", "600k", "-o", "-"))
	third := len(pass) / 2044 / 3 * 2044
	lines := func(pieces ...[]byte) int {
		_, track, _ := strings.Cut(mustRun(t, "report", save(t, "in", pieces...), "-o", "-"), "Ground track</b>")
		track, _, _ = strings.Cut(track, "</svg>")
		return strings.Count(track, "stroke-width:1.4")
	}
	require.Equal(t, 1, lines(pass))
	require.Equal(t, 2, lines(pass[:third], pass[2*third:]))
}

func TestHousekeepingSaysWhenExtendedModeBegan(t *testing.T) {
	require.Regexp(t, `2002-02-27 [\d:.]+<td[^>]*>Cluster 1<td[^>]*>Extended mode began`, mustRun(t, "report", fixtures.Path(t, "real/cluster/C1_020227_B_part.HK"), "-o", "-"))
}

func TestALossAtTheStartHasTheTimeOfTheStart(t *testing.T) {
	_, _, stderr := run(t, "decode", save(t, "late", load(t, samplePass)[5*2044:]), "-o", t.TempDir())
	require.Regexp(t, `at offset 0: .*\(2024-07-14 13:46:0\d`, stderr)
}

func TestTheReportListsAlarmsAndDrawsLimits(t *testing.T) {
	page := mustRun(t, "report", fixtures.Path(t, "data/xtce/alarms.dat"), "--input", "packets", "--definitions", fixtures.Path(t, "data/xtce/alarms.xml"), "--plot", "A", "-o", "-")
	require.Contains(t, page, "2 changes to critical, 1 change to warning, 1 change to normal")
	require.Equal(t, 2*4, strings.Count(page, "stroke-dasharray"))
}
