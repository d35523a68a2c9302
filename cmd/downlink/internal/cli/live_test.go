//go:build unix

package cli_test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/sim/fixtures"
)

// address returns the address that the process announces next.
func (p process) address() string {
	notice, _ := p.stderr.ReadString('\n')
	_, address, _ := strings.Cut(strings.TrimSpace(notice), "://")
	return address
}

func send(t testing.TB, network, address string, data []byte) net.Conn {
	t.Helper()
	conn, err := net.Dial(network, address)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	for unit := range slices.Chunk(data, 2044) {
		_, err = conn.Write(unit)
		require.NoError(t, err)
	}
	return conn
}

func reset(t *testing.T, conn net.Conn) {
	t.Helper()
	require.NoError(t, conn.(*net.TCPConn).SetLinger(0))
	require.NoError(t, conn.Close())
}

func waitForSize(t *testing.T, path string, size int) {
	t.Helper()
	require.Eventually(t, func() bool { info, err := os.Stat(path); return err == nil && info.Size() >= int64(size) }, 30*time.Second, 5*time.Millisecond)
}

func parquetRows(t *testing.T, path string) int64 {
	t.Helper()
	data := load(t, path)
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	require.NoError(t, err, path)
	return file.NumRows()
}

func TestEveryEndOfAPassKeepsIt(t *testing.T) {
	// Under nohup the command would inherit the order to ignore a hang-up. It does not inherit a handler.
	if signal.Ignored(syscall.SIGHUP) {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	recording, _ := cleanPass(t)
	want := rows(t, into(t, "decode", save(t, "in", recording)), "sar_lines")
	for _, signal := range []os.Signal{nil, syscall.SIGHUP, syscall.SIGTERM, syscall.SIGKILL} {
		dir, raw := t.TempDir(), filepath.Join(t.TempDir(), "raw")
		p := start(t, "decode", "tcp-listen://0", "-o", dir, "--format", "parquet", "--record", raw)
		conn := send(t, "tcp", p.address(), recording)
		waitForSize(t, raw, len(recording))
		if signal == nil {
			reset(t, conn)
		} else {
			require.NoError(t, p.Process.Signal(signal))
		}
		status, stderr := p.end()
		require.Equal(t, recording, load(t, raw))
		if signal != syscall.SIGKILL {
			require.Zero(t, status, stderr)
			require.Equal(t, signal == nil, strings.Contains(stderr, "connection reset by peer"), stderr)
			require.EqualValues(t, len(want), parquetRows(t, filepath.Join(dir, "sar_lines.parquet")))
		}
	}
}

func TestWhatIsNotUnderstoodIsStillRecorded(t *testing.T) {
	raw, noise := filepath.Join(t.TempDir(), "raw"), bytes.Repeat([]byte("no link looks like this. "), 1<<20)
	p := start(t, "info", "tcp-listen://0", "--record", raw)
	require.NoError(t, send(t, "tcp", p.address(), noise).Close())
	status, stderr := p.end()
	require.Equal(t, 1, status, stderr)
	require.True(t, bytes.Equal(noise, load(t, raw)))
}

func TestReconnect(t *testing.T) {
	recording, want := cleanPass(t)
	server, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer server.Close()
	for _, source := range []string{"tcp-listen://0", "tcp://" + server.Addr().String()} {
		raw := filepath.Join(t.TempDir(), "raw")
		p := start(t, "packets", source, "-o", "-", "--reconnect", "--record", raw)
		connect := server.Accept
		if source == "tcp-listen://0" {
			address := p.address()
			connect = func() (net.Conn, error) { return net.Dial("tcp", address) }
		}
		sent := 0
		for part := range slices.Chunk(recording, 8*2044) {
			conn, err := connect()
			require.NoError(t, err)
			_, err = conn.Write(part)
			require.NoError(t, err)
			sent += len(part)
			waitForSize(t, raw, sent)
			reset(t, conn)
		}
		require.NoError(t, p.Process.Signal(os.Interrupt))
		got, _ := io.ReadAll(p.out)
		status, stderr := p.end()
		require.Zero(t, status, stderr)
		require.Equal(t, want, got, stderr)
		require.Regexp(t, `the connection broke .* at 20\d\d-\d\d-\d\dT`, stderr)
	}
}

func TestDatagramsThatTheKernelDropsAreALoss(t *testing.T) {
	fixtures.OnlyIfLong(t)
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells")
	}
	recording, _ := cleanPass(t)
	p := start(t, "info", "udp://0", "--profile", "sentinel1")
	address := p.address()
	require.NoError(t, p.Process.Signal(syscall.SIGSTOP))
	send(t, "udp", address, bytes.Repeat(recording, 3000))
	require.NoError(t, p.Process.Signal(syscall.SIGCONT))
	time.Sleep(time.Second)
	require.NoError(t, p.Process.Signal(os.Interrupt))
	said, _ := io.ReadAll(p.out)
	p.end()
	require.Regexp(t, `the kernel dropped \d+ datagrams`, string(said))
}

func TestAFullDiskKeepsWhatIsWholeOfAStream(t *testing.T) {
	recording := mustRun(t, "simulate", "--size", "8M", "-o", "-")
	for _, args := range []string{"packets", "decode", "decode --format jsonl", "decode --format parquet", "sar"} {
		dir := t.TempDir()
		c := exec.CommandContext(t.Context(), "sh", "-c", `trap "" XFSZ; ulimit -f 100; exec downlink `+args+` - -o out`)
		c.Dir, c.Stdin = dir, strings.NewReader(recording)
		said, err := c.CombinedOutput()
		require.EqualError(t, err, "exit status 1", "%s: %s", args, said)
		_, kept, found := strings.Cut(string(said), "What was whole is kept in ")
		require.True(t, found, "%s: %s", args, said)
		kept, _, _ = strings.Cut(kept, "\n")
		for name := range strings.SplitSeq(kept, ", ") {
			path := filepath.Join(dir, name)
			switch data := load(t, path); filepath.Ext(strings.TrimSuffix(name, ".partial")) {
			case ".parquet":
				require.GreaterOrEqual(t, parquetRows(t, path), int64(0))
			case ".csv", ".jsonl":
				require.True(t, len(data) == 0 || bytes.HasSuffix(data, []byte("\n")), name)
			case "":
				require.NotEmpty(t, data)
				require.Equal(t, string(data), mustRun(t, "packets", path, "-o", "-", "--strict"))
			}
		}
	}
}

func TestRowsComeWhileThePassRuns(t *testing.T) {
	recording, _ := cleanPass(t)
	want := load(t, into(t, "decode", save(t, "in", recording)), "sar_lines.csv")
	dir := t.TempDir()
	toFiles, toPipe := start(t, "decode", "-", "-o", dir), start(t, "decode", "-", "-o", "-")
	_, err := io.MultiWriter(toFiles.in, toPipe.in).Write(recording)
	require.NoError(t, err)
	waitForSize(t, filepath.Join(dir, "sar_lines.csv.partial"), len(want))
	lines := bufio.NewScanner(toPipe.out)
	lines.Buffer(nil, 1<<20)
	for due := bytes.Count(want, []byte("\n")) - 1; due > 0; {
		var row struct{ Table string }
		require.True(t, lines.Scan())
		require.NoError(t, json.Unmarshal(lines.Bytes(), &row))
		require.NotEmpty(t, row.Table)
		if row.Table == "sar_lines" {
			due--
		}
	}
}

func get(t testing.TB, url string) string {
	t.Helper()
	response, err := http.Get(url) //nolint:noctx // the process has a watchdog
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, response.StatusCode)
	return string(body)
}

func TestOnATerminal(t *testing.T) {
	screen, terminal, err := pty.Open()
	require.NoError(t, err)
	defer screen.Close()
	defer terminal.Close()
	shown := bufio.NewReader(screen)
	expect := func(text string) string {
		for {
			line, err := shown.ReadString('\r')
			require.NoError(t, err)
			if strings.Contains(line, text) {
				return line
			}
		}
	}
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	context.AfterFunc(ctx, func() { _ = terminal.Close() })
	binary := exec.CommandContext(ctx, "downlink", "packets", samplePass, "-o", "-")
	binary.Stdout, binary.Stderr = terminal, terminal
	require.EqualError(t, binary.Run(), "exit status 2")
	expect("would go to a terminal")

	live := exec.CommandContext(ctx, "downlink", "packets", "-", "-o", filepath.Join(t.TempDir(), "out"))
	live.Stderr = terminal
	in, _ := live.StdinPipe()
	require.NoError(t, live.Start())
	_, err = in.Write(load(t, samplePass))
	require.NoError(t, err)
	require.Regexp(t, `Mbit/s, 247 frames, \d+ corrected, losses: \d+, \d\d:\d\d:\d\d UTC`, expect("247 frames"))
}
