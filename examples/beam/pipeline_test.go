package main

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/testing/ptest"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
)

func TestMain(m *testing.M) { ptest.MainWithDefault(m, "prism") }

func TestRangesOnPrismEqualOneMachine(t *testing.T) {
	const dump = "../../testdata/pass.cadu"
	file, err := os.Open(dump)
	require.NoError(t, err)
	defer file.Close()
	want := newTables()
	r, err := downlink.NewReader(file, downlink.Options{OnLoss: want.loss})
	require.NoError(t, err)
	require.NoError(t, want.read(r))
	require.Len(t, want.attitude, 1+603)

	dir := t.TempDir()
	ptest.RunAndValidate(t, pipeline(dump, dir, 37_000))
	for name, rows := range map[string][][]string{"attitude": want.attitude, "orbit": want.orbit, "losses": want.losses} {
		shards, _ := filepath.Glob(filepath.Join(dir, name, "*.csv"))
		require.Len(t, shards, 14)
		var got [][]string
		for _, shard := range shards {
			file, err := os.Open(shard)
			require.NoError(t, err)
			records, err := csv.NewReader(file).ReadAll()
			require.NoError(t, err)
			require.NoError(t, file.Close())
			got = append(got, records[1:]...)
		}
		require.ElementsMatch(t, rows[1:], got, name)
	}
}
