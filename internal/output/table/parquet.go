package table

import (
	"io"
	"math"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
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
	columns []row.Column
	cells   []parquet.Value
	rows    []parquet.Row
	batch   *row.Batch
}

func newParquetFile(out io.Writer, name string, columns []row.Column) (*parquetWriter, error) {
	nodes := [...]parquet.Node{
		row.Int: parquet.Int(64), row.Uint: parquet.Uint(64), row.Float32: parquet.Leaf(parquet.FloatType), row.Float64: parquet.Leaf(parquet.DoubleType),
		row.Bool: parquet.Leaf(parquet.BooleanType), row.Text: parquet.String(), row.Enum: parquet.String(), row.Hex: parquet.String(), row.Time: parquet.Timestamp(parquet.Nanosecond),
	}
	root, names := orderedGroup{Group: parquet.Group{}}, make([]string, len(columns))
	options := []parquet.WriterOption{
		parquet.Compression(&parquet.Snappy), parquet.PageBufferSize(64 << 10), parquet.MaxRowsPerRowGroup(int64(rowGroupCells / len(columns))),
		parquet.CreatedBy("downlink", "", ""),
	}
	for i, c := range columns {
		if root.Group[c.Name], names[i] = parquet.Optional(nodes[c.Type]), c.Name; c.Unit != "" {
			options = append(options, parquet.KeyValueMetadata("unit:"+c.Name, c.Unit))
		}
	}
	root.fields = root.Group.Fields()
	slices.SortFunc(root.fields, func(a, b parquet.Field) int { return slices.Index(names, a.Name()) - slices.Index(names, b.Name()) })
	return &parquetWriter{w: parquet.NewGenericWriter[any](out, append(options, parquet.NewSchema(name, root))...), columns: columns}, nil
}

func (w *parquetWriter) newEncoder() encoder { return &parquetWriter{w: w.w, columns: w.columns} }
func (w *parquetWriter) encode(b *row.Batch) { w.batch = b }
func (w *parquetWriter) held() int           { return 0 }
func (w *parquetWriter) flush() error        { return nil }
func (w *parquetWriter) close() error        { return w.w.Close() }

func (w *parquetWriter) write() error {
	w.rows, w.cells = w.rows[:0], w.cells[:0]
	for at, cell := range w.batch.Cells {
		i := at % len(w.columns)
		if _, null := slices.BinarySearch(w.batch.Nulls, int32(at)); null {
			w.cells = append(w.cells, parquet.NullValue().Level(0, 0, i))
		} else {
			w.cells = append(w.cells, w.cell(w.columns[i], cell).Level(0, 1, i))
		}
	}
	for cells := range slices.Chunk(w.cells, len(w.columns)) {
		w.rows = append(w.rows, cells)
	}
	for rows := range slices.Chunk(w.rows, 64) {
		if _, err := w.w.WriteRows(rows); err != nil {
			return err
		}
	}
	return nil
}

func (w *parquetWriter) cell(c row.Column, cell uint64) parquet.Value {
	switch c.Type {
	case row.Float32:
		return parquet.FloatValue(float32(math.Float64frombits(cell)))
	case row.Float64:
		return parquet.DoubleValue(math.Float64frombits(cell))
	case row.Bool:
		return parquet.BooleanValue(cell != 0)
	case row.Time:
		return parquet.Int64Value(ccsds.GPSTime(cell).UTC().UnixNano())
	case row.Text, row.Hex, row.Enum:
		return parquet.ByteArrayValue([]byte(strings.ToValidUTF8(Cell(c, w.batch, cell), "\ufffd")))
	}
	return parquet.Int64Value(int64(cell))
}
