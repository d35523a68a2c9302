//go:build linux

package cli_test

import (
	"bufio"
	"encoding/json"
	"flag"
	"hash/crc32"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

var soak = flag.Duration("soak", 10*time.Second, "the length of the pass in BenchmarkLivePass")

// sumAndFree sums what has been added to a file, and frees its blocks: ten minutes are 39 GB.
func sumAndFree(b *testing.B, file *os.File, sum io.Writer) {
	b.Helper()
	_, err := io.Copy(sum, file)
	require.NoError(b, err)
	if end, _ := file.Seek(0, io.SeekCurrent); end > 0 {
		require.NoError(b, unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, 0, end))
	}
}

// BenchmarkLivePass sends a pass over TCP at 520 Mbit/s, to be decoded and recorded while its page is fetched.
func BenchmarkLivePass(b *testing.B) {
	const bytesPerSecond = 520e6 / 8
	dir := b.TempDir()
	raw, size := filepath.Join(dir, "raw"), strconv.Itoa(int(soak.Seconds()*bytesPerSecond))
	source := exec.CommandContext(b.Context(), "downlink", "simulate", "--size", size, "-o", "-")
	pass, _ := source.StdoutPipe()
	p := process{Cmd: exec.CommandContext(b.Context(), "downlink", "decode", "tcp-listen://0", "-o", dir, "--format", "parquet", "--record", raw, "--http", "0", "--strict")}
	stderr, _ := p.StderrPipe()
	p.stderr = bufio.NewReader(stderr)
	require.NoError(b, source.Start())
	require.NoError(b, p.Start())
	url := "http://" + p.address()
	conn := send(b, "tcp", p.address(), nil)
	record, err := os.OpenFile(raw, os.O_RDWR, 0)
	require.NoError(b, err)
	defer record.Close()

	sent, recorded, done := crc32.NewIEEE(), crc32.NewIEEE(), make(chan time.Duration)
	go func() {
		var late time.Duration
		for due := time.Now(); ; due = due.Add(10 * time.Millisecond) {
			late = max(late, time.Since(due))
			time.Sleep(time.Until(due))
			if _, err := io.CopyN(io.MultiWriter(conn, sent), pass, bytesPerSecond/100); err != nil {
				_ = conn.Close()
				done <- late
				return
			}
		}
	}()
	var resident []float64
	for range int(soak.Seconds()/2) - 1 {
		next := time.After(2 * time.Second)
		get(b, url)
		n, _ := strconv.ParseFloat(regexp.MustCompile(`\nprocess_resident_memory_bytes (\S+)`).FindStringSubmatch(get(b, url+"metrics"))[1], 64)
		resident = append(resident, n/1e6)
		sumAndFree(b, record, recorded)
		<-next
	}
	b.ReportMetric((<-done).Seconds(), "s-behind-at-most")
	status, said := p.end()
	require.Zero(b, status, said)
	sumAndFree(b, record, recorded)
	require.Equal(b, sent.Sum32(), recorded.Sum32())
	var manifest struct{ Files []struct{ Rows float64 } }
	text, _ := os.ReadFile(filepath.Join(dir, "manifest.json"))
	require.NoError(b, json.Unmarshal(text, &manifest))
	rows := 0.0
	for _, f := range manifest.Files {
		rows += f.Rows
	}
	b.ReportMetric(rows, "rows")
	for i, when := range []string{"early", "midway", "late"} {
		b.ReportMetric(resident[(2*i+1)*len(resident)/5-i/2], "MB-"+when)
	}
}
