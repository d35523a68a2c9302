//go:build unix

package cli_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
)

func put(t *testing.T, data []byte, path ...string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Join(path[:len(path)-1]...), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(path...), data, 0o600))
}

func TestAnArchiveRunReplacesNothingElse(t *testing.T) {
	recording, packets := cleanPass(t)
	other := []byte(mustRun(t, "simulate", "--size", "60k", "--seed", "5", "--kind", "packets", "-o", "-"))
	t.Chdir(t.TempDir())
	put(t, recording, "g", "p.cadu")
	put(t, other, "g", "p.dat")
	for range 2 {
		mustRun(t, "packets", "--each", "g", "-o", "g")
		require.Equal(t, other, load(t, "g", "p.dat"))
		require.Equal(t, packets, load(t, "g", "p.cadu.dat"))
		require.Len(t, rows(t, "g", "summary"), 2)
	}

	put(t, recording, "mon", "pass.cadu")
	put(t, other, "tue", "pass.cadu")
	for _, day := range []string{"mon", "tue", "mon"} {
		mustRun(t, "packets", "--each", day, "-o", "out")
	}
	require.Equal(t, packets, load(t, "out", "pass.dat"))
	require.Equal(t, other, load(t, "out", "pass.cadu.dat"))
	require.Len(t, rows(t, "out", "summary"), 2)

	mustRun(t, "decode", "--each", "mon", "-o", "tables")
	before := load(t, "tables", "pass", "manifest.json")
	put(t, other, "mon", "pass.bin")
	require.NoError(t, os.Symlink("../tue", filepath.Join("mon", "linked")))
	require.NoError(t, os.Symlink("../mon", filepath.Join("tue", "loop")))
	mustRun(t, "decode", "--each", "mon", "-o", "tables")
	require.Equal(t, before, load(t, "tables", "pass", "manifest.json"))
	require.DirExists(t, filepath.Join("tables", "pass.bin"))
	require.DirExists(t, filepath.Join("tables", "linked", "pass"))

	_, _, stderr := run(t, "packets", "--each", "mon", "-o", "none", "--apid", "1")
	require.Contains(t, stderr, "warning: "+filepath.Join("mon", "pass.cadu")+": --apid 1")
}

func TestANewerConnectionTakesOver(t *testing.T) {
	recording, want := cleanPass(t)
	out, raw := filepath.Join(t.TempDir(), "out"), filepath.Join(t.TempDir(), "raw")
	p := start(t, "packets", "tcp-listen://0", "--reconnect", "--strict", "--record", raw, "-o", out)
	address := p.address()
	send(t, "tcp", address, recording[:5*2044])
	waitForSize(t, raw, 5*2044)
	send(t, "tcp", address, nil) // one that sends nothing takes nothing over
	send(t, "tcp", address, recording[5*2044:])
	require.NoError(t, p.Process.Signal(syscall.SIGTERM))
	stderr, _ := io.ReadAll(p.stderr)
	require.Error(t, p.Wait())
	require.Contains(t, string(stderr), "a newer connection took over")
	require.Equal(t, want, load(t, out))
}

func TestAFailedRecordIsToldAtOnce(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("there is no /dev/full")
	}
	p := start(t, "info", "-", "--record", "/dev/full", "--http", "0")
	url := "http://" + p.address()
	_, err := p.in.Write([]byte("a byte"))
	require.NoError(t, err)
	warning, _ := p.stderr.ReadString('\n')
	require.Contains(t, warning, "cut short")
	require.Contains(t, get(t, url+"metrics"), "downlink_record_failed 1")
	require.Contains(t, get(t, url), "The recording has failed")
	require.NoError(t, p.in.Close())
	require.Error(t, p.Wait())
}

func TestASignalEndsARunWhoseOutputIsBlocked(t *testing.T) {
	p := start(t, "packets", samplePass, "-o", "-")
	_, err := p.out.Read(make([]byte, 1))
	require.NoError(t, err)
	require.NoError(t, p.Process.Signal(syscall.SIGTERM))
	stderr, _ := io.ReadAll(p.stderr)
	require.Error(t, p.Wait())
	require.Contains(t, string(stderr), "nothing was reading")
}

func TestManyTablesNeedFewOpenFiles(t *testing.T) {
	const n = 2000
	var all [][]byte
	var containers strings.Builder
	for apid := range n {
		all = append(all, packet(t, apid+1, ccsds.Standalone, 0, "x"))
		fmt.Fprintf(&containers, `<SequenceContainer name="t%d"><BaseContainer containerRef="h"><RestrictionCriteria><Comparison parameterRef="id" value="%[1]d"/></RestrictionCriteria></BaseContainer></SequenceContainer>`, apid+1)
	}
	xtce := `<SpaceSystem name="s"><TelemetryMetaData><ParameterTypeSet><IntegerParameterType name="u"><IntegerDataEncoding sizeInBits="16"/></IntegerParameterType></ParameterTypeSet>
<ParameterSet><Parameter name="id" parameterTypeRef="u"/></ParameterSet><ContainerSet><SequenceContainer name="h"><EntryList><ParameterRefEntry parameterRef="id"/></EntryList></SequenceContainer>` +
		containers.String() + `</ContainerSet></TelemetryMetaData></SpaceSystem>`
	dir := t.TempDir()
	output, err := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -n 1024 && exec downlink "$@"`, "sh",
		"decode", save(t, "in", slices.Concat(all, all)...), "--input", "packets", "--definitions", save(t, "x.xml", []byte(xtce)), "-o", dir).CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Equal(t, []string{"2000", "2000"}, column(rows(t, dir, "t2000"), "id"))
}
