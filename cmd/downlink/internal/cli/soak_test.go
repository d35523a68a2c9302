//go:build linux

package cli_test

import (
	"bufio"
	"encoding/json"
	"flag"
	"hash/crc32"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"sync"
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

func metric(b *testing.B, url, name string) float64 {
	b.Helper()
	n, _ := strconv.ParseFloat(regexp.MustCompile(`\n` + name + ` (\S+)`).FindStringSubmatch(get(b, url+"metrics"))[1], 64)
	return n
}

// BenchmarkLivePass sends a pass over TCP at 520 Mbit/s, to be decoded and recorded while its page is fetched.
// It is behind by the time since the last frame that it has decoded was due to be sent.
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

	// The simulator works ahead, so that its own pauses are not taken for those of the command.
	pieces := make(chan []byte, 50)
	go func() {
		defer close(pieces)
		for n := 1; n > 0; {
			piece := make([]byte, bytesPerSecond/100)
			n, _ = io.ReadFull(pass, piece)
			pieces <- piece[:n]
		}
	}()
	sent, recorded, began := crc32.NewIEEE(), crc32.NewIEEE(), time.Now().Add(500*time.Millisecond)
	var sending sync.WaitGroup
	sending.Go(func() {
		defer conn.Close()
		due := began
		for piece := range pieces {
			time.Sleep(time.Until(due))
			due = due.Add(10 * time.Millisecond)
			_, _ = io.MultiWriter(conn, sent).Write(piece) // a failure shows in the sums
		}
	})
	var page sync.WaitGroup
	page.Go(func() {
		for ; time.Since(began) < *soak-2*time.Second; time.Sleep(2 * time.Second) {
			if response, err := http.Get(url); err == nil { //nolint:noctx // the process has a watchdog
				_, _ = io.Copy(io.Discard, response.Body)
				_ = response.Body.Close()
			}
		}
	})
	var resident []float64
	behind := 0.0
	for time.Sleep(time.Second); time.Since(began) < *soak-time.Second; time.Sleep(20 * time.Millisecond) {
		decoded := metric(b, url, "downlink_frames_total") * 2044 / bytesPerSecond
		behind = max(behind, time.Since(began).Seconds()-decoded)
		if time.Since(began) > time.Duration(len(resident))*100*time.Millisecond {
			resident = append(resident, metric(b, url, "process_resident_memory_bytes")/1e6)
			sumAndFree(b, record, recorded)
		}
	}
	b.ReportMetric(behind, "s-behind-at-most")
	page.Wait()
	sending.Wait()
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
