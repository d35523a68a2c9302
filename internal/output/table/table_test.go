package table_test

import (
	"bytes"
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/output/table"
)

func TestTextStaysText(t *testing.T) {
	def := &table.Def{Name: "notes", Columns: func(bool) []row.Column { return []row.Column{{Name: "text", Type: row.Text}} }}
	for format, want := range map[table.Format]string{
		table.CSV:   "text\n'=1+1\n\"a,\"\"b\"\"\nc\"\n",
		table.JSONL: `{"text":"=1+1"}` + "\n" + `{"text":"a,\"b\"\nc"}` + "\n",
	} {
		var out bytes.Buffer
		set := table.Set{Format: format, Create: func(string) (io.Writer, error) { return &out, nil }}
		set.Row(def).Text("=1+1")
		set.Row(def).Text("a,\"b\"\nc")
		require.NoError(t, set.Close())
		require.Equal(t, want, out.String())
	}
}
