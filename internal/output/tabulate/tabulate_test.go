package tabulate_test

import (
	"bytes"
	"io"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/output/table"
	"github.com/downlink/downlink/internal/output/tabulate"
	"github.com/downlink/downlink/internal/sim/simulate"
	"github.com/downlink/downlink/str"
)

func TestTheReferencePageIsCurrent(t *testing.T) {
	page, err := os.ReadFile("../../../docs/tables.md")
	require.NoError(t, err)
	require.Equal(t, string(tabulate.Reference()), string(page), "run go generate ./...")
}

func TestEveryTableCanBeWritten(t *testing.T) {
	for _, def := range tabulate.Defs() {
		for _, raw := range []bool{false, true} {
			seen := map[string]bool{}
			for _, c := range def.Columns(raw) {
				require.Regexp(t, `^[a-z][a-z0-9_]*$`, c.Name)
				require.False(t, seen[c.Name], "%s has %s twice", def.Name, c.Name)
				seen[c.Name] = true
			}
		}
	}
}

// BenchmarkRows goes from the bytes of simulated ADBs to rows.
func BenchmarkRows(b *testing.B) {
	var recording bytes.Buffer
	require.NoError(b, simulate.Write(&recording, simulate.Config{Kind: downlink.InputPackets, LinesPerSecond: -1}))
	r, err := downlink.NewReader(&recording, downlink.Options{})
	require.NoError(b, err)
	var packets []downlink.Packet
	for p, err := range r.Packets() {
		require.NoError(b, err)
		if kept := *p; new(str.ADB).DecodeFromBytes(p.Data) == nil {
			kept.Data = bytes.Clone(p.Data)
			packets = append(packets, kept)
		}
	}
	for _, format := range []table.Format{table.CSV, table.JSONL, table.Parquet} {
		b.Run(string(format), func(b *testing.B) {
			router := downlink.NewRouter(nil)
			tables := tabulate.New(&table.Set{Format: format, Create: func(string) (io.Writer, error) { return io.Discard, nil }}, tabulate.Options{})
			b.SetBytes(int64(len(packets[0].Data)))
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				p := &packets[i%len(packets)]
				record, _ := router.Decode(p)
				tables.Add(&p.Header, p.Offset, record)
			}
			require.NoError(b, tables.Close())
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds()/1e6, "Mrows/s")
		})
	}
}
