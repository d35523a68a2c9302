package cli_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"image/png"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/sar"
)

func samplesOf(t *testing.T, dir string, line row) []complex64 {
	t.Helper()
	at, _ := strconv.Atoi(line["row"])
	quads, _ := strconv.Atoi(line["nq"])
	return fixtures.NPY(t, load(t, dir, line["file"]))[2*quads*at:][:2*quads]
}

func TestRealLinesComeOutOfAPass(t *testing.T) {
	dir := into(t, "sar", fixtures.Path(t, "data/link/pass.cadu"), "--strict")
	lines := rows(t, dir, "lines")
	require.Len(t, lines, 8)
	for _, line := range lines {
		name := map[string]string{"noise": "noise", "tx_cal": "txcal", "echo": "echo"}[line["signal_type"]]
		fixtures.SameSamples(t, fixtures.NPY(t, fixtures.Read(t, "real/sentinel1/"+name+".npy")), samplesOf(t, dir, line), 1e-5)
	}
}

func TestIndependentLines(t *testing.T) {
	dir := into(t, "sar", fixtures.Path(t, "data/sar/lines.dat"))
	var got []complex64
	for _, line := range rows(t, dir, "lines") {
		got = append(got, samplesOf(t, dir, line)...)
	}
	fixtures.SameSamples(t, fixtures.Complex(fixtures.Read(t, "data/sar/lines.c64")), got, 1e-5)
}

// line returns a bypass line whose samples are its packet count.
func line(t *testing.T, count uint32, edit func(*sar.Packet)) []byte {
	t.Helper()
	p := &sar.Packet{Header: sar.Header{PacketCount: count, PRICount: count, CoarseTime: count, Polarisation: sar.VDual}}
	p.Primary.Seq = uint16(count)
	require.NoError(t, p.SetSamples([]complex64{complex(float32(count%500), 0), 0}))
	if edit != nil {
		edit(p)
	}
	return encoded(t, p)
}

func TestLostLinesKeepTheirRows(t *testing.T) {
	h := func(p *sar.Packet) { p.RxChannel = sar.RxH }
	input := save(t, "in.dat", line(t, 1, nil), line(t, 1, h), line(t, 2, nil), line(t, 2, h), line(t, 2, h), line(t, 5, nil),
		line(t, 6, func(p *sar.Packet) { p.ErrorFlag = true }), line(t, 7, func(p *sar.Packet) { p.BAQMode = 9 }), line(t, 3, h), line(t, 8, nil),
		line(t, 2_000_009, nil), line(t, 2_000_010, func(p *sar.Packet) { p.Swath = 3 }))
	dir := into(t, "sar", input, "--input", "packets")
	var got []string
	for _, r := range rows(t, dir, "lines") {
		got = append(got, fmt.Sprintf("%s:%s:%.4s:%s", r["packet_count"], r["status"], r["file"], r["row"]))
	}
	require.Equal(t, []string{
		"1:ok:0000:0", "1:ok:0001:0", "2:ok:0000:1", "2:ok:0001:1", "2:repeated::", ":lost:0000:2", ":lost:0000:3", "5:ok:0000:4",
		"6:flagged:0000:5", "7:bad:0000:6", "3:ok:0001:2", "8:ok:0000:7", "2000009:ok:0002:0", "2000010:ok:0003:0",
	}, got)
	array := load(t, dir, "0000_take0_swath0_vv_echo.npy")
	require.Contains(t, string(array[:128]), "'shape': (8, 2)")
	require.Equal(t, []complex64{1, 0, 2, 0, 0, 0, 0, 0, 5, 0, 0, 0, 0, 0, 8, 0}, fixtures.NPY(t, array))

	require.Len(t, rows(t, into(t, "sar", input, "--input", "packets", "--swath", "3", "--signal", "echo"), "lines"), 1)
	require.Equal(t, []string{"1", "2"}, column(rows(t, into(t, "sar", input, "--input", "packets", "--lines", "1:3"), "lines"), "packet_count"))
}

func TestJobsChangeNoByte(t *testing.T) {
	input := filepath.Join(t.TempDir(), "pass")
	mustRun(t, "simulate", "--size", "2M", "--sar-quads", "512", "--bursts", "0.01", "-o", input)
	one, many := into(t, "sar", input, "--jobs", "1", "--quicklook"), into(t, "sar", input, "--jobs", "5", "--quicklook")
	files, err := os.ReadDir(one)
	require.NoError(t, err)
	for _, file := range files {
		require.True(t, bytes.Equal(load(t, one, file.Name()), load(t, many, file.Name())), file.Name())
	}
	headers, decoded := into(t, "sar", input, "--headers"), into(t, "decode", input)
	require.Equal(t, load(t, headers, "lines.csv"), load(t, decoded, "sar_lines.csv"))
	require.Equal(t, load(t, one, "sar_orbit.csv"), load(t, decoded, "sar_orbit.csv"))
	arrays, _ := filepath.Glob(filepath.Join(headers, "*.npy"))
	require.Empty(t, arrays)
}

func TestQuickLookCompressesAChirpToAPoint(t *testing.T) {
	picture, err := png.Decode(bytes.NewReader(load(t, into(t, "sar", samplePass, "--quicklook"), "0002_take1_swath2_vv_echo.png")))
	require.NoError(t, err)
	var bright []int
	for x := range picture.Bounds().Dx() {
		if grey, _, _, _ := picture.At(x, 43).RGBA(); grey > 0xf000 {
			bright = append(bright, x)
		}
	}
	require.Equal(t, []int{153}, bright, "the strongest target lies 15% into the line, and its chirp is 126 pixels long")
}

func TestSAFEProducts(t *testing.T) {
	product := filepath.Join(t.TempDir(), "S1A.SAFE")
	require.NoError(t, os.Mkdir(product, 0o700))
	for name, data := range map[string][]byte{
		"s1a-vv.dat": append(line(t, 1, nil), line(t, 2, nil)...), "s1a-vv-annot.dat": {1}, "s1a-vv-index.dat": {2}, "manifest.safe": {3},
	} {
		require.NoError(t, os.WriteFile(filepath.Join(product, name), data, 0o600))
	}
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	require.NoError(t, w.AddFS(os.DirFS(filepath.Dir(product))))
	require.NoError(t, w.Close())
	for _, input := range []string{product, save(t, "S1A.zip", archive.Bytes())} {
		require.Len(t, rows(t, into(t, "sar", input, "--strict"), "lines"), 2)
	}
}
