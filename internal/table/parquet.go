package table

import (
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/layout"
)

// rowGroupCells bounds what a table holds in memory.
const rowGroupCells = 1 << 20

// orderedGroup keeps the columns in our order; parquet.Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

type parquetWriter struct {
	w       *parquet.GenericWriter[any] // the schema is known only at run time
	columns []Column
	cells   []parquet.Value
	rows    []parquet.Row
	text    []byte
}

func newParquetWriter(out io.Writer, name string, columns []Column) *parquetWriter {
	nodes := [...]parquet.Node{
		Int: parquet.Int(64), Uint: parquet.Uint(64), Float32: parquet.Leaf(parquet.FloatType), Float64: parquet.Leaf(parquet.DoubleType),
		Bool: parquet.Leaf(parquet.BooleanType), Text: parquet.String(), Hex: parquet.String(), Time: parquet.Timestamp(parquet.Nanosecond),
	}
	root, names := orderedGroup{Group: parquet.Group{}}, make([]string, len(columns))
	options := []parquet.WriterOption{
		parquet.Compression(&parquet.Snappy), parquet.PageBufferSize(64 << 10), parquet.MaxRowsPerRowGroup(int64(rowGroupCells / len(columns))),
		parquet.CreatedBy("downlink", "", ""),
	}
	for i, c := range columns {
		if root.Group[c.Name], names[i] = parquet.Optional(nodes[c.Type]), c.Name; c.Unit != "" {
			options = append(options, parquet.KeyValueMetadata("unit:"+c.Name, layout.UnitSymbol(c.Unit)))
		}
	}
	root.fields = root.Group.Fields()
	slices.SortFunc(root.fields, func(a, b parquet.Field) int { return slices.Index(names, a.Name()) - slices.Index(names, b.Name()) })
	return &parquetWriter{w: parquet.NewGenericWriter[any](out, append(options, parquet.NewSchema(name, root))...), columns: columns}
}

func (w *parquetWriter) write(row []Value) error {
	start := len(w.cells)
	for i := range row {
		if row[i].Null {
			w.cells = append(w.cells, parquet.NullValue().Level(0, 0, i))
		} else {
			w.cells = append(w.cells, w.cell(w.columns[i].Type, &row[i]).Level(0, 1, i))
		}
	}
	if w.rows = append(w.rows, w.cells[start:]); len(w.rows) < 64 {
		return nil
	}
	return w.flush()
}

func (w *parquetWriter) cell(t Type, v *Value) parquet.Value {
	switch t {
	case Float32:
		return parquet.FloatValue(float32(v.Float))
	case Float64:
		return parquet.DoubleValue(v.Float)
	case Bool:
		return parquet.BooleanValue(v.Int != 0)
	case Time:
		return parquet.Int64Value(ccsds.GPSTime(v.Int).UTC().UnixNano())
	case Text:
		v.Text = strings.ToValidUTF8(v.Text, "\ufffd")
		fallthrough
	case Hex:
		start := len(w.text)
		w.text = AppendValue(w.text, t, v)
		return parquet.ByteArrayValue(w.text[start:])
	}
	return parquet.Int64Value(v.Int)
}

func (w *parquetWriter) flush() error {
	_, err := w.w.WriteRows(w.rows)
	w.rows, w.cells, w.text = w.rows[:0], w.cells[:0], w.text[:0]
	return err
}

func (w *parquetWriter) close() error {
	if err := w.flush(); err != nil {
		return err
	}
	return w.w.Close()
}
