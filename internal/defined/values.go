package defined

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"strconv"

	"github.com/downlink/downlink/internal/codec/row"
)

// number is a raw value as a float.
func (f *Field) number(raw uint64) float64 {
	switch {
	case f.IsFloat():
		return math.Float64frombits(raw)
	case f.IsBytes():
		return math.NaN()
	case f.isUint64():
		return float64(raw)
	}
	return float64(int64(raw))
}

func (r *Record) engineering(c *Column, raw uint64) float64 {
	x := c.number(raw)
	for _, context := range c.Contexts {
		if context.When.holds(r) {
			return context.Calibrator(x)
		}
	}
	if c.Calibrator != nil {
		return c.Calibrator(x)
	}
	if c.Boolean && x != 0 {
		return 1
	}
	return x
}

// Has reports whether the packet has a value in a column.
func (r *Record) Has(column int) bool {
	return r.Container != nil && column >= 0 && column < len(r.columns) && (!r.absent[column] || r.columns[column].Depth > 0 && len(r.lists[column]) > 1)
}

// Raw returns the values of all columns as they were sent: an int64 each, or the bits of a float64.
func (r *Record) Raw() []uint64 { return r.raw[:len(r.columns)] }

// Count returns a value as it was sent, as a float.
func (r *Record) Count(column int) float64 { return r.columns[column].number(r.raw[column]) }

// Float returns the engineering value of a number.
func (r *Record) Float(column int) float64 { return r.engineering(&r.columns[column], r.raw[column]) }

// Bytes returns a string or a binary value.
func (r *Record) Bytes(column int) []byte { return r.bytes(r.raw[column]) }

// AppendList appends the engineering values of a list, however it is nested.
func (r *Record) AppendList(dst []float64, column int) []float64 {
	for _, it := range r.lists[column] {
		switch it.kind {
		case present:
			dst = append(dst, it.eng)
		case missing:
			dst = append(dst, math.NaN())
		}
	}
	return dst
}

// Type returns the type of one value of a column, whether or not that is a list.
func (c *Column) Type(raw bool) row.Type {
	switch {
	case c.Encoding == String:
		return row.Text
	case c.Encoding == Binary:
		return row.Hex
	case !raw && c.Boolean:
		return row.Bool
	case !raw && c.Labels != nil:
		return row.Enum
	case !raw && c.calibrated(), c.IsFloat() && (c.Bits > 32 || c.Encoding == MIL1750A):
		return row.Float64
	case c.IsFloat():
		return row.Float32
	case c.isUint64():
		return row.Uint
	}
	return row.Int
}

// A Writer adds the cells of a container's records to batches.
type Writer struct {
	Columns []row.Column
	special []int // the columns whose cell is not their raw value
}

// NewWriter describes the columns of a container's table.
func NewWriter(c *Container, raw bool) *Writer {
	w := new(Writer)
	for i := range c.Columns {
		column := &c.Columns[i]
		out := row.Column{Name: column.Name, Type: column.Type(raw), Label: column.Label}
		if !raw || !column.calibrated() {
			out.Unit = column.Unit
		}
		if column.Depth > 0 {
			out.Type = row.List
		}
		timed := column.Clock != nil && !raw && column.Depth == 0
		if w.Columns = append(w.Columns, out); timed {
			w.Columns = append(w.Columns, row.Column{Name: column.Name + "_utc", Type: row.Time})
		}
		if timed || column.Depth > 0 || column.IsBytes() || !raw && (column.calibrated() || column.Boolean || column.Labels != nil && column.IsFloat()) {
			w.special = append(w.special, i)
		}
	}
	return w
}

// Put adds a record's cells.
func (w *Writer) Put(b *row.Batch, r *Record) {
	if r.gaps {
		for i := range r.columns {
			r.put(b, i)
		}
		return
	}
	done := 0
	for _, i := range w.special {
		b.Cells, done = append(b.Cells, r.raw[done:i]...), i+1
		r.put(b, i)
	}
	b.Cells = append(b.Cells, r.raw[done:len(r.columns)]...)
}

func (r *Record) put(b *row.Batch, i int) {
	c, raw := &r.columns[i], r.raw[i]
	switch t := c.Type(b.Raw); {
	case !r.Has(i):
		b.Null()
	case c.Depth > 0:
		start := len(b.Arena)
		b.Arena = r.appendJSON(b.Arena, i, t, b.Raw)
		b.Span(start)
	case c.IsBytes():
		b.Bytes(r.bytes(raw))
	case t == row.Bool:
		b.Bool(c.number(raw) != 0)
	case t == row.Enum && c.IsFloat():
		b.Int(int64(c.number(raw)))
	case t == row.Float64 && !b.Raw && c.calibrated():
		b.Number(r.engineering(c, raw))
	default:
		b.Int(int64(raw))
	}
	if c.Clock != nil && !b.Raw && c.Depth == 0 {
		if at, ok := c.Clock(r.engineering(c, raw)); ok && r.Has(i) {
			b.Int(int64(at))
		} else {
			b.Null()
		}
	}
}

func (r *Record) appendJSON(b []byte, column int, t row.Type, raw bool) []byte {
	c, before := &r.columns[column], opening
	quoted := func(text string) {
		q, _ := json.Marshal(text) //nolint:errchkjson // a string always encodes
		b = append(b, q...)
	}
	for _, it := range r.lists[column] {
		if before != opening && it.kind != closing {
			b = append(b, ',')
		}
		x := it.eng
		if before = it.kind; raw {
			x = c.number(it.raw)
		}
		switch {
		case it.kind != present:
			b = append(b, [...]string{missing: "null", opening: "[", closing: "]"}[it.kind]...)
		case t == row.Int:
			b = strconv.AppendInt(b, int64(it.raw), 10)
		case t == row.Uint:
			b = strconv.AppendUint(b, it.raw, 10)
		case t == row.Bool:
			b = strconv.AppendBool(b, x != 0)
		case t == row.Enum:
			quoted(c.Label(int64(c.number(it.raw))))
		case t == row.Text:
			quoted(string(r.bytes(it.raw)))
		case t == row.Hex:
			b = append(hex.AppendEncode(append(b, '"'), r.bytes(it.raw)), '"')
		case math.IsNaN(x) || math.IsInf(x, 0):
			b = append(b, "null"...)
		default:
			b = strconv.AppendFloat(b, x, 'g', -1, 32<<(t-row.Float32))
		}
	}
	return b
}
