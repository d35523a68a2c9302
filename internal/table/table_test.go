package table_test

import (
	"bytes"
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/internal/table"
)

func TestTextStaysText(t *testing.T) {
	type note struct{ Text string }
	def := &table.Def{Name: "notes", Parts: func() []table.Part { return []table.Part{table.PartOf[note]()} }}
	for format, want := range map[table.Format]string{
		table.CSV:   "text\n'=1+1\n\"a,\"\"b\"\"\nc\"\n",
		table.JSONL: `{"text":"=1+1"}` + "\n" + `{"text":"a,\"b\"\nc"}` + "\n",
	} {
		var out bytes.Buffer
		set := table.Set{Format: format, Create: func(string) (io.Writer, error) { return &out, nil }}
		set.Write(def, table.At(&note{"=1+1"}))
		set.Write(def, table.At(&note{"a,\"b\"\nc"}))
		require.NoError(t, set.Close())
		require.Equal(t, want, out.String())
	}
}
