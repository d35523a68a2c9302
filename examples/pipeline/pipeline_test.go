package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/sim/fixtures"
)

var commands = map[string][]string{"decode": {"decode"}, "level0": {"packets", "--sort", "--split", "--by-day"}, "sar": {"sar"}, "oem": {"export", "oem"}}

func execute(tb testing.TB, dir string, args ...string) {
	command := exec.CommandContext(tb.Context(), args[0], args[1:]...)
	command.Dir = dir
	said, err := command.CombinedOutput()
	require.NoError(tb, err, "%s", said)
}

// build makes the command, and this program in a module of its own, from which no internal package can be reached.
func build(tb testing.TB) (command, pipeline string) {
	dir, root := tb.TempDir(), fixtures.Root()
	for from, to := range map[string]string{"examples/pipeline/main.go": "main.go", "go.sum": "go.sum", "go.mod": "go.mod"} {
		data, err := os.ReadFile(filepath.Join(root, from))
		require.NoError(tb, err)
		require.NoError(tb, os.WriteFile(filepath.Join(dir, to), data, 0o600))
	}
	const module = "github.com/downlink/downlink"
	execute(tb, dir, "go", "mod", "edit", "-module", "example.org/pipeline", "-require", module+"@v0.0.0", "-replace", module+"="+root)
	execute(tb, dir, "go", "build", "-o", dir, ".")
	execute(tb, root, "go", "build", "-o", dir, "./cmd/downlink")
	return filepath.Join(dir, "downlink"), filepath.Join(dir, "pipeline")
}

// contents leaves out the version, which a module that is replaced does not have.
func contents(t *testing.T, dir string) map[string]string {
	all, version := map[string]string{}, regexp.MustCompile(`"version": ".*"`)
	require.NoError(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, name))
		all[name] = string(version.ReplaceAll(data, nil))
		return err
	}))
	require.NotEmpty(t, all)
	return all
}

func TestAnotherModuleWritesTheCommandsFiles(t *testing.T) {
	fixtures.OnlyIfLong(t)
	command, pipeline := build(t)
	input := filepath.Join(fixtures.Root(), "testdata", "pass.cadu")
	for job, args := range commands {
		want, got := t.TempDir(), t.TempDir()
		execute(t, want, append(append([]string{command}, args...), input, "-o", "out")...)
		execute(t, got, pipeline, job, "out", input)
		require.Equal(t, contents(t, want), contents(t, got), job)
	}
}

func BenchmarkAgainstTheCommand(b *testing.B) {
	command, pipeline := build(b)
	dir := b.TempDir()
	execute(b, dir, command, "simulate", "--size", "100M", "-o", "pass.cadu")
	for job, args := range commands {
		for name, line := range map[string][]string{
			"command": append(append([]string{command}, args...), "pass.cadu", "-o", "out"), "pipeline": {pipeline, job, "out", "pass.cadu"},
		} {
			b.Run(job+"/"+name, func(b *testing.B) {
				for b.Loop() {
					execute(b, dir, line...)
					b.StopTimer()
					require.NoError(b, os.RemoveAll(filepath.Join(dir, "out")))
					b.StartTimer()
				}
			})
		}
	}
}
