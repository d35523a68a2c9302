package cli_test

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/cmd/downlink/internal/cli"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"downlink": func() { os.Exit(cli.Main()) }})
}

var (
	samplePass    = filepath.Join(fixtures.Root(), "testdata", "pass.cadu")
	sampleCluster = filepath.Join(fixtures.Root(), "testdata", "cluster.dds")
)

func run(t *testing.T, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	status = cli.Run(t.Context(), args, bytes.NewReader(nil), &out, &errs)
	return status, out.String(), errs.String()
}

func mustRun(t *testing.T, args ...string) (stdout string) {
	t.Helper()
	status, stdout, stderr := run(t, args...)
	require.Zero(t, status, stderr)
	return stdout
}

// into runs a command that writes a folder.
func into(t *testing.T, args ...string) (dir string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "out")
	mustRun(t, append(args, "-o", dir)...)
	return dir
}

func save(t *testing.T, name string, pieces ...[]byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, slices.Concat(pieces...), 0o600))
	return path
}

func load(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return data
}

type row = map[string]string

func rows(t *testing.T, dir, table string) (all []row) {
	t.Helper()
	records, err := csv.NewReader(bytes.NewReader(load(t, dir, table+".csv"))).ReadAll()
	require.NoError(t, err)
	for _, record := range records[1:] {
		r := row{}
		for i, name := range records[0] {
			r[name] = record[i]
		}
		all = append(all, r)
	}
	return all
}

func column(all []row, name string) (cells []string) {
	for _, r := range all {
		cells = append(cells, r[name])
	}
	return cells
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Setup: func(e *testscript.Env) error {
		e.Setenv("MISSION", filepath.Join(fixtures.Root(), "testdata", "mission.xml"))
		e.Setenv("PASS", samplePass)
		e.Setenv("CLUSTER", sampleCluster)
		return nil
	}})
}

func TestExitStatuses(t *testing.T) {
	out, noise := filepath.Join(t.TempDir(), "out"), save(t, "noise", fixtures.Noise(fixtures.Rand(1), 5000))
	for _, c := range []struct {
		status int
		says   string
		args   []string
	}{
		{0, "Lost 2 uncorrectable frames", []string{"packets", samplePass, "-o", "-"}},
		{3, "--strict", []string{"info", samplePass, "--strict"}},
		{0, "", []string{"info", sampleCluster, "--strict"}},
		{1, "cannot read absent", []string{"info", "absent"}},
		{1, "not recognised", []string{"decode", noise, "-o", out}},
		{1, "nothing usable", []string{"packets", noise, "--input", "cadu", "--profile", "snpp", "-o", out}},
		{1, "no frames that fit the profile", []string{"info", samplePass, "--profile", "snpp"}},
		{1, "not packets", []string{"packets", sampleCluster, "-o", out}},
		{1, "they are in s1a-iw.dat", []string{"sar", "s1a-iw-annot.dat", "-o", out}},
		{1, "no valid state from gpsr-b; it has", []string{"export", "oem", samplePass, "--source", "gpsr-b", "-o", out}},
		{2, "unknown command", []string{"frobnicate"}},
		{2, "oem, aem or xtce", []string{"export"}},
		{2, `"output" not set`, []string{"packets", samplePass}},
		{2, "no number from 0 to 2047", []string{"packets", samplePass, "--apid", "0x800", "-o", out}},
		{2, "not sentinel1, snpp, a file or JSON text", []string{"info", samplePass, "--profile", "sentinel2"}},
		{2, "--to is before --from", []string{"decode", samplePass, "--from", "2025-01-01", "--to", "2024-01-01", "-o", out}},
		{2, "would replace an input", []string{"packets", noise, "--input", "packets", "-o", noise}},
		{2, "needs a port", []string{"info", "udp://localhost"}},
	} {
		status, _, stderr := run(t, c.args...)
		require.Equal(t, c.status, status, "%v: %s", c.args, stderr)
		require.Contains(t, stderr, c.says)
		left, _ := filepath.Glob(out + "*")
		require.Empty(t, left, "%v", c.args)
	}
}
