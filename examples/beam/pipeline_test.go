package main

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/testing/ptest"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/tables"
)

func TestMain(m *testing.M) { ptest.MainWithDefault(m, "prism") }

func rows(t *testing.T, pattern ...string) (all [][]string) {
	t.Helper()
	files, _ := filepath.Glob(filepath.Join(pattern...))
	for _, name := range files {
		file, err := os.Open(name)
		require.NoError(t, err)
		records, err := csv.NewReader(file).ReadAll()
		require.NoError(t, err)
		require.NoError(t, file.Close())
		all = append(all, records[1:]...)
	}
	return all
}

func TestRangesOnPrismEqualOneMachine(t *testing.T) {
	const dump = "../../testdata/pass.cadu"
	file, err := os.Open(dump)
	require.NoError(t, err)
	defer file.Close()
	whole, shards := t.TempDir(), t.TempDir()
	w := tables.NewWriter(tables.InFolder(whole), tables.Options{})
	r, err := downlink.NewReader(file, downlink.Options{OnLoss: w.Loss})
	require.NoError(t, err)
	require.NoError(t, write(w, r))
	require.NoError(t, w.Close())

	ptest.RunAndValidate(t, pipeline(dump, shards, 37_000))
	for name, n := range map[string]int{"str_adb": 603, "gpsr_nav_sol": 61, "losses": 10} {
		require.Len(t, rows(t, whole, name+".csv"), n)
		require.ElementsMatch(t, rows(t, whole, name+".csv"), rows(t, shards, name, "*.csv"), name)
	}
}
