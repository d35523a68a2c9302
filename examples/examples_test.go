// Package examples_test runs the examples, the manual's commands and the installation, as a user would.
package examples_test

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	gomodule "golang.org/x/mod/module"
	modzip "golang.org/x/mod/zip"

	"github.com/downlink/downlink/internal/sim/fixtures"
)

const module = "github.com/downlink/downlink"

func run(t *testing.T, dir string, env []string, name string, args ...string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("it builds programs")
	}
	if _, err := exec.LookPath(name); err != nil && !filepath.IsAbs(name) {
		fixtures.Missing(t, name)
	}
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s %v\n%s", name, args, out)
	return string(out)
}

func TestExamples(t *testing.T) {
	bin := t.TempDir()
	run(t, ".", nil, "go", "build", "-o", bin, "./...")
	for name, want := range map[string]string{
		"packets": "1006 packets in 247 frames", "attitude": "2024-07-14T13:46:01Z,,,,,", "sarlines": "0: noise in baq3, mean power 2",
		"magnetometer": "2024-07-14T13:46:00.0", "decoder": "CPU load 42.00%", "gopacket": "service 5: 3", "live": "13:46:00 over 34.14°",
	} {
		input := "../testdata/pass.cadu"
		if name == "magnetometer" {
			input = "../testdata/cluster.dds"
		}
		require.Contains(t, run(t, ".", nil, filepath.Join(bin, name), input), want)
	}
	require.Contains(t, run(t, "..", nil, filepath.Join(bin, "service"), "testdata/pass.cadu"), "the optics are at 15.9 °C")
}

// TestTheManual runs each page's sh blocks, in order, in a folder that has testdata.
// A json or csv block is first saved under the name that follows its language.
func TestTheManual(t *testing.T) {
	bin, root := t.TempDir(), fixtures.Root()
	run(t, root, nil, "go", "build", "-o", bin, "./cmd/downlink")
	pages, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	blocks := 0
	for _, page := range append(pages, filepath.Join(root, "README.md")) {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		dir := t.TempDir()
		require.NoError(t, os.CopyFS(filepath.Join(dir, "testdata"), os.DirFS(filepath.Join(root, "testdata"))))
		for _, block := range regexp.MustCompile("(?s)```(sh|json|csv) ?(\\S*)\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
			if block[1] == "sh" {
				run(t, dir, []string{"PATH=" + bin + string(os.PathListSeparator) + os.Getenv("PATH")}, "sh", "-ec", block[3])
				blocks++
			} else if block[2] != "" {
				require.NoError(t, os.WriteFile(filepath.Join(dir, block[2]), []byte(block[3]), 0o600))
			}
		}
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllStringSubmatch(string(text), -1) {
			_, err := os.Stat(filepath.Join(filepath.Dir(page), link[1]))
			require.NoError(t, err, page)
		}
	}
	require.Greater(t, blocks, 8)
}

// release copies the module's files, as a release would have them.
func release(t *testing.T, to string) {
	t.Helper()
	root := os.DirFS(fixtures.Root())
	require.NoError(t, fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (path == ".git" || path == "examples/beam"):
			return fs.SkipDir
		case entry.IsDir():
			return os.MkdirAll(filepath.Join(to, path), 0o700)
		}
		data, err := fs.ReadFile(root, path)
		if err != nil {
			return err
		}
		return os.WriteFile(filepath.Join(to, path), data, 0o600)
	}))
}

// TestInstall installs the command and imports the library, from outside the
// checkout. Other modules come from the module cache, so it needs no network.
func TestInstall(t *testing.T) {
	work := t.TempDir()
	run(t, "..", nil, "git", "version")
	cache := strings.TrimSpace(run(t, "..", nil, "go", "env", "GOMODCACHE"))
	run(t, "..", nil, "go", "mod", "download")
	tree, versions := filepath.Join(work, "tree"), filepath.Join(work, "proxy", module, "@v")
	release(t, tree)
	require.NoError(t, os.MkdirAll(versions, 0o700))
	archive, err := os.Create(filepath.Join(versions, "v0.1.0.zip"))
	require.NoError(t, err)
	require.NoError(t, modzip.CreateFromDir(archive, gomodule.Version{Path: module, Version: "v0.1.0"}, tree))
	require.NoError(t, archive.Close())
	mod, err := os.ReadFile(filepath.Join(tree, "go.mod"))
	require.NoError(t, err)
	for name, data := range map[string]string{"v0.1.0.mod": string(mod), "v0.1.0.info": `{"Version":"v0.1.0"}`, "list": "v0.1.0\n"} {
		require.NoError(t, os.WriteFile(filepath.Join(versions, name), []byte(data), 0o600))
	}
	run(t, tree, nil, "sh", "-ec", "git init -q; git add -A; git -c user.name=test -c user.email=test@example.invalid commit -qm release; git tag v0.1.0")

	others := "file://" + filepath.ToSlash(filepath.Join(cache, "cache", "download"))
	for source, env := range map[string][]string{
		"archive": {"GOPROXY=file://" + filepath.ToSlash(filepath.Join(work, "proxy")) + "," + others},
		"git": {
			"GOPROXY=" + others, "GONOPROXY=" + module, "GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
			"GIT_CONFIG_KEY_0=url.file://" + filepath.ToSlash(tree) + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		},
	} {
		user := filepath.Join(work, source)
		require.NoError(t, os.CopyFS(user, os.DirFS("packets")))
		env = append(env, "GOMODCACHE="+filepath.Join(work, "cache-"+source), "GOFLAGS=-modcacherw -trimpath -buildvcs=false", "GOSUMDB=off", "GOBIN="+user)
		run(t, user, env, "go", "install", module+"/cmd/downlink@v0.1.0")
		require.Equal(t, "downlink version v0.1.0\n", run(t, user, nil, filepath.Join(user, "downlink"), "--version"))
		run(t, user, env, "go", "mod", "init", "example.invalid/user")
		run(t, user, env, "go", "get", module+"@v0.1.0")
		require.Contains(t, run(t, user, env, "go", "run", ".", filepath.Join(tree, "testdata", "pass.cadu")), "1006 packets")
	}
}
