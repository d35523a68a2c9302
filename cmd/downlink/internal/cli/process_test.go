//go:build unix

package cli_test

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/cmd/downlink/internal/cli"
)

func cleanPass(t *testing.T) (recording, packets []byte) {
	t.Helper()
	recording = []byte(mustRun(t, "simulate", "--size", "40k", "-o", "-"))
	return recording, []byte(mustRun(t, "packets", save(t, "in", recording), "-o", "-"))
}

type process struct {
	*exec.Cmd
	in     io.WriteCloser
	out    io.ReadCloser
	stderr *bufio.Reader
}

func start(t *testing.T, args ...string) process {
	t.Helper()
	p := process{Cmd: exec.CommandContext(t.Context(), "downlink", args...)}
	p.in, _ = p.StdinPipe()
	p.out, _ = p.StdoutPipe()
	stderr, _ := p.StderrPipe()
	p.stderr = bufio.NewReader(stderr)
	require.NoError(t, p.Start())
	watchdog := time.AfterFunc(time.Minute, func() { _ = p.Process.Kill() })
	t.Cleanup(func() { watchdog.Stop() })
	return p
}

func (p process) end() (status int, stderr string) {
	text, _ := io.ReadAll(p.stderr)
	_ = p.Wait()
	return p.ProcessState.ExitCode(), string(text)
}

func TestLiveStreams(t *testing.T) {
	recording, want := cleanPass(t)
	server, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer server.Close()
	for _, source := range []string{"-", "udp://:0", "tcp-listen://0", "tcp://" + server.Addr().String()} {
		p := start(t, "packets", source, "-o", "-")
		feed := p.in
		if strings.HasPrefix(source, "tcp:") {
			feed, err = server.Accept()
		} else if source != "-" {
			notice, _ := p.stderr.ReadString('\n')
			network, address, _ := strings.Cut(strings.Fields(notice)[2], "://")
			require.True(t, strings.HasPrefix(address, "127.0.0.1:"), "it listens on loopback only")
			feed, err = net.Dial(network, address)
		}
		require.NoError(t, err)
		for unit := range slices.Chunk(recording, 2044) {
			_, err = feed.Write(unit)
			require.NoError(t, err)
		}
		got := make([]byte, len(want)) // all of it, while the stream is still open
		_, err = io.ReadFull(p.out, got)
		require.NoError(t, err, source)
		require.Equal(t, want, got)
		require.NoError(t, p.Process.Signal(os.Interrupt))
		status, stderr := p.end()
		require.Zero(t, status, stderr)
		require.Contains(t, stderr, "Got ")
		_ = feed.Close()
	}
}

func waitFor(t *testing.T, pattern string) {
	t.Helper()
	require.Eventually(t, func() bool { files, _ := filepath.Glob(pattern); return len(files) > 0 }, 30*time.Second, 5*time.Millisecond)
}

func TestInterruptCompletesAndKillDoesNot(t *testing.T) {
	recording, _ := cleanPass(t)
	for signal, finished := range map[os.Signal]bool{os.Interrupt: true, os.Kill: false} {
		dir := t.TempDir()
		p := start(t, "decode", "-", "-o", dir, "--format", "parquet")
		_, err := p.in.Write(recording)
		require.NoError(t, err)
		waitFor(t, filepath.Join(dir, "str_adb*"))
		require.NoError(t, p.Process.Signal(signal))
		p.end()
		files, _ := filepath.Glob(filepath.Join(dir, "*.parquet*"))
		for _, file := range files {
			require.Equal(t, !finished, strings.HasSuffix(file, ".partial"))
			require.Equal(t, finished, bytes.HasSuffix(load(t, file), []byte("PAR1")) && len(load(t, file)) > 4)
		}
	}
}

func TestClosedPipe(t *testing.T) {
	p := start(t, "packets", samplePass, "-o", "-")
	require.NoError(t, p.out.Close())
	status, stderr := p.end()
	require.Equal(t, 1, status)
	require.Contains(t, stderr, "broken pipe")
}

// A limit on the size of files fails writes as a full disk does.
func TestFullDisk(t *testing.T) {
	for _, command := range []string{"packets", "decode", "sar", "report"} {
		dir := t.TempDir()
		script := `trap "" XFSZ; ulimit -f 40; exec downlink "$@"`
		said, err := exec.CommandContext(t.Context(), "sh", "-c", script, "sh", command, samplePass, "-o", filepath.Join(dir, "out")).CombinedOutput()
		require.EqualError(t, err, "exit status 1")
		require.Contains(t, string(said), "file too large")
		require.NoError(t, filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
			require.True(t, entry.IsDir(), "%s left %s", command, path)
			return err
		}))
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestAFileThatShrinks(t *testing.T) {
	input := filepath.Join(t.TempDir(), "pass")
	mustRun(t, "simulate", "--size", "4M", "-o", input)
	shrink := writerFunc(func(p []byte) (int, error) { return len(p), os.Truncate(input, 2<<20) })
	var stderr bytes.Buffer
	require.Equal(t, 1, cli.Run(t.Context(), []string{"packets", input, "--jobs", "1", "-o", "-"}, nil, shrink, &stderr))
	require.Contains(t, stderr.String(), "shrank while it was read: it ends at byte 2097152")
}

func TestPiecesAreOneRecording(t *testing.T) {
	recording, want := cleanPass(t)
	got := mustRun(t, "packets", save(t, "a", recording[:3]), save(t, "b", recording[3:9000]), save(t, "c"), save(t, "d", recording[9000:]), "-o", "-", "--strict")
	require.Equal(t, want, []byte(got))

	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(recording[9000:20000])
	require.NoError(t, cmp.Or(err, w.Close()))
	got = mustRun(t, "packets", save(t, "a", recording[:9000]), save(t, "b", packed.Bytes()), save(t, "c", recording[20000:]), "-o", "-", "--strict")
	require.Equal(t, want, []byte(got))
}
