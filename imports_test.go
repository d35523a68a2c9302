package downlink_test

import (
	"os"
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/sim/fixtures"
)

const module = "github.com/downlink/downlink"

// floors lists the packages from the top down. One imports only from its own floor and those below.
var floors = []string{
	`examples.*|cmd/downlink`,
	`cmd/downlink/internal/cli`,
	`cmd/downlink/internal.*`,
	`simulate|internal/scenarios`,
	`internal/sim/.*`,
	`products.*`,
	`tables|definitions`,
	`\.`,
	`internal/(chain|output|defined)(/.*)?`,
	`sar/chirp`,
	`str|gpsr|sar|fgm`,
	`internal/codec/.*`,
	`pus|ccsds/.*`,
	`internal/input/.*|internal/spool`,
	`ccsds`,
	`internal/kernel/.*`,
}

func floorOf(t *testing.T, pkg string) int {
	t.Helper()
	i := slices.IndexFunc(floors, func(pattern string) bool { return regexp.MustCompile("^(" + pattern + ")$").MatchString(pkg) })
	require.NotEqual(t, -1, i, "%s has no room in the house", pkg)
	return i
}

// listed returns, for each package, what a field of go list names. Our own packages lose the module's path.
func listed(t *testing.T, field string) map[string][]string {
	t.Helper()
	if testing.Short() {
		t.Skip("it runs the go command")
	}
	out, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .`+field+` " "}}`, "./...").Output()
	require.NoError(t, err)
	all := map[string][]string{}
	for line := range strings.Lines(strings.NewReplacer(module+"/", "./", module, "./.").Replace(string(out))) {
		words := strings.Fields(line)
		all[words[0][2:]] = words[1:]
	}
	return all
}

func TestImportsPointDown(t *testing.T) {
	for pkg, imports := range listed(t, "Imports") {
		floor := floorOf(t, pkg)
		for _, imported := range imports {
			if own, ours := strings.CutPrefix(imported, "./"); ours {
				require.GreaterOrEqual(t, floorOf(t, own), floor, "%s imports %s", pkg, own)
				require.False(t, floor == floorOf(t, "str") && floorOf(t, own) == floor, "the instrument %s imports %s", pkg, own)
			}
		}
		if slices.Contains(imports, "unsafe") {
			require.Regexp(t, `^internal/kernel/|/internal/arrays$|^internal/sim/fixtures$`, pkg, "unsafe is for kernels, and for samples seen as bytes")
		}
	}
}

func TestDecodersImportLittle(t *testing.T) {
	deps := listed(t, "Deps")
	for _, pkg := range []string{"ccsds", "pus", "str", "gpsr", "sar", "fgm", "ccsds/cadu", "ccsds/frame", "ccsds/liau", "ccsds/cfdp", "ccsds/turbo", "ccsds/ldpc"} {
		for _, dep := range deps[pkg] {
			require.NotRegexp(t, `^(github\.com|gonum\.org)/`, dep, pkg)
		}
	}
	for _, pkg := range []string{".", "definitions"} {
		require.NotRegexp(t, "cobra|parquet|gonum|progressbar|prometheus", strings.Join(deps[pkg], " "), pkg)
	}
}

func TestToolsAreNotInTheModule(t *testing.T) {
	requirements, err := os.ReadFile("go.mod")
	require.NoError(t, err)
	require.NotRegexp(t, "avo|chromedp|replace", string(requirements))
}

func TestTheDocumentationNamesNoInternalPackage(t *testing.T) {
	fixtures.OnlyIfLong(t)
	var internal, public []string
	for pkg := range listed(t, "Imports") {
		if strings.HasPrefix(pkg, "internal/") {
			internal = append(internal, path.Base(pkg))
		} else if !regexp.MustCompile(`^(cmd|examples)|/internal/`).MatchString(pkg) {
			public = append(public, pkg)
		}
	}
	require.Contains(t, public, "definitions")
	names := regexp.MustCompile(`\b(` + strings.Join(internal, "|") + `)\.[A-Z]\w*`)
	for _, pkg := range public {
		doc, err := exec.CommandContext(t.Context(), "go", "doc", "-all", "./"+pkg).Output()
		require.NoError(t, err)
		require.Empty(t, names.FindAllString(string(doc), -1), pkg)
	}
}

func TestTheCommandHasNoPrivateWayIn(t *testing.T) {
	for pkg, imports := range listed(t, "Imports") {
		for i := 0; strings.HasPrefix(pkg, "cmd/") && i < len(imports); i++ {
			require.NotRegexp(t, `^\./internal/(chain|defined|output/tabulate|kernel|sim)(/|$)`, imports[i], pkg)
		}
	}
}
