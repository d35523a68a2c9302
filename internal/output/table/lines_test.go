package table

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/codec/row"
)

// addAnyCell adds a cell that may be null or of few values, and returns its text.
func addAnyCell(rng *rand.Rand, b *row.Batch, c row.Column) string {
	n := rng.Int64() >> []int{63, 61, 40, 2}[len(c.Name)%4]
	switch {
	case rng.IntN(20) == 0:
		b.Null()
		return ""
	case c.Type == row.Text, c.Type == row.Hex:
		b.Text(fmt.Sprint("a, \"b\" ", n))
	case c.Type == row.Float32, c.Type == row.Float64:
		b.Float(float64(float32(n-2) / 7))
	case c.Type == row.Time:
		b.Int(1.4e18 + n%3e9)
	default:
		b.Int(n - 1)
	}
	return Cell(c, b, b.Cells[len(b.Cells)-1])
}

func TestLinesHoldEveryCellInItsPlace(t *testing.T) {
	types := []row.Type{row.Int, row.Uint, row.Float32, row.Float64, row.Bool, row.Time, row.Enum, row.Text, row.Hex}
	for seed := range uint64(40) {
		rng, columns := rand.New(rand.NewPCG(seed, 1)), make([]row.Column, 2+seed*seed/12)
		for i := range columns {
			label := func(v int64) string { return strings.Repeat("ab,", 1+int(v&15)) }
			columns[i] = row.Column{Name: fmt.Sprint(strings.Repeat("n", rng.IntN(80)), i), Type: types[rng.IntN(len(types))], Label: label}
		}
		var out bytes.Buffer
		set := Set{Format: []Format{CSV, JSONL}[seed%2], Jobs: int(seed % 3), Create: func(string) (io.Writer, error) { return &out, nil }}
		def, want := &Def{Name: "t", Columns: func(bool) []row.Column { return columns }}, make([][]string, 700)
		for r := range want {
			b := set.Row(def)
			for _, c := range columns {
				want[r] = append(want[r], addAnyCell(rng, b, c))
			}
		}
		require.NoError(t, set.Close())
		if set.Format == CSV {
			got, err := csv.NewReader(&out).ReadAll()
			require.NoError(t, err)
			require.Equal(t, want, got[1:])
			continue
		}
		lines := json.NewDecoder(&out)
		lines.UseNumber()
		for _, cells := range want {
			var got map[string]any
			require.NoError(t, lines.Decode(&got))
			require.Len(t, got, len(columns))
			for i, cell := range cells {
				if value := got[columns[i].Name]; cell == "" && value != nil || cell != "" && fmt.Sprint(value) != cell {
					t.Fatalf("seed %d: %q is written as %v", seed, cell, value)
				}
			}
		}
	}
}
