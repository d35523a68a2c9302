package defined

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"slices"
	"strconv"

	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/kernel/fields"
)

// A Style says which cells a value has.
type Style struct {
	Raw    bool // its count alone
	Both   bool // its count too, if the engineering value is something else
	Native bool // lists are items, not JSON
}

// A Writer adds the cells of a container's records to batches.
type Writer struct {
	Style
	Columns []row.Column
	// Invalid counts the values that were left out for lying outside their valid range.
	Invalid int64
	// Uncalibrated counts those that have no calibration at their count.
	Uncalibrated int64
	special      []int // the columns whose cell is not their raw value

	shortcut *shortcut // nil unless PutLike can be used
	like     fields.Plan
}

// NewWriter describes the columns of a container's table.
func NewWriter(c *Container, style Style) *Writer {
	w := &Writer{Style: style}
	for i := range c.Columns {
		column := &c.Columns[i]
		w.Columns = append(w.Columns, column.describe("", w.Raw))
		if w.isTimed(column) {
			utc := column.describe("_utc", true)
			utc.Type, utc.Unit, utc.Bits = row.Time, "", 0
			w.Columns = append(w.Columns, utc)
		}
		if w.hasCount(column) {
			w.Columns = append(w.Columns, column.describe("_raw", true))
		}
		if w.isTimed(column) || column.Depth > 0 || column.IsBytes() || !w.Raw && column.isConverted() && (w.Both || !column.isLabelledInt()) {
			w.special = append(w.special, i)
		}
	}
	w.planLike(c)
	return w
}

func (w *Writer) isTimed(c *Column) bool  { return c.Clock != nil && !w.Raw && c.Depth == 0 }
func (w *Writer) hasCount(c *Column) bool { return w.Both && !w.Raw && c.isConverted() }

func (f *Field) isConverted() bool {
	return f.IsCalibrated() || f.Boolean || f.Labels != nil || f.Valid != nil
}

func (f *Field) isLabelledInt() bool {
	return f.Labels != nil && !f.IsFloat() && f.Valid == nil && !f.IsCalibrated()
}

func (c *Column) describe(suffix string, raw bool) row.Column {
	out := row.Column{Name: c.Name + suffix, About: c.About, Type: c.Type(raw), Label: c.Label, Path: slices.Clone(c.Path), Entry: c.First + 1}
	out.Bits, out.Signed = c.Bits, c.Encoding != Unsigned
	if !raw || !c.IsCalibrated() {
		out.Unit = c.Unit
	}
	for _, label := range c.Labels {
		out.Labels = append(out.Labels, label.Text)
	}
	if c.Depth > 0 {
		out.Type, out.Element = row.List, out.Type
	}
	last := len(out.Path) - 1
	for out.Path[last] == "" && last > 0 {
		last--
	}
	out.Path[last] += suffix
	if last == 0 { // it is no member, and so stands alone
		out.Entry = 0
	}
	return out
}

// Put adds a record's cells.
func (w *Writer) Put(b *row.Batch, r *Record) {
	if r.gaps {
		for i := range r.columns {
			w.put(b, r, i)
		}
		return
	}
	done := 0
	for _, i := range w.special {
		b.Cells, done = append(b.Cells, r.raw[done:i]...), i+1
		w.put(b, r, i)
	}
	b.Cells = append(b.Cells, r.raw[done:len(r.columns)]...)
}

func (w *Writer) put(b *row.Batch, r *Record, i int) {
	c := &r.columns[i]
	w.putValue(b, r, i, w.Raw)
	if w.isTimed(c) {
		if at, ok := r.Time(i); ok {
			b.Int(int64(at))
		} else {
			b.Null()
		}
	}
	if w.hasCount(c) {
		w.putValue(b, r, i, true)
	}
}

func (w *Writer) putValue(b *row.Batch, r *Record, i int, raw bool) {
	c, count := &r.columns[i], r.raw[i]
	switch t := c.Type(raw); {
	case !r.Has(i):
		b.Null()
	case c.Depth > 0:
		w.putList(b, r, i, raw)
	case !raw && !r.IsValid(i):
		w.Invalid++
		b.Null()
	case c.IsBytes():
		b.Bytes(r.bytes(count))
	case !raw && c.IsCalibrated():
		if x := r.engineering(c.Field, count); math.IsNaN(x) {
			w.Uncalibrated++
			b.Null()
		} else {
			b.Int(int64(calibratedCell(t, x)))
		}
	default:
		b.Int(int64(c.cell(t, count)))
	}
}

func calibratedCell(t row.Type, x float64) uint64 {
	if t == row.Enum {
		return uint64(int64(x))
	}
	return row.FloatCell(x)
}

// cell is that of a count, in a column of a type that needs no calibrator.
func (c *Column) cell(t row.Type, count uint64) uint64 {
	switch {
	case t == row.Bool:
		return row.BoolCell(c.number(count) != 0)
	case t == row.Enum && c.IsFloat():
		return uint64(int64(c.number(count)))
	}
	return count
}

func (w *Writer) putList(b *row.Batch, r *Record, column int, raw bool) {
	c, start, before := &r.columns[column], len(b.Arena), row.Opening
	t := c.Type(raw)
	for _, it := range r.lists[column] {
		cell, data := c.cell(t, it.raw), []byte(nil)
		switch {
		case it.kind != row.Present:
		case !raw && it.isInvalid:
			w.Invalid++
			it.kind = row.Missing
		case c.IsBytes():
			data = r.bytes(it.raw)
		case raw:
		case c.IsCalibrated() && math.IsNaN(it.eng):
			w.Uncalibrated++
			it.kind = row.Missing
		case c.IsCalibrated():
			cell = calibratedCell(t, it.eng)
		}
		if w.Native {
			b.Arena = row.AppendItem(b.Arena, it.kind, cell, data)
			continue
		}
		if before != row.Opening && it.kind != row.Closing {
			b.Arena = append(b.Arena, ',')
		}
		b.Arena, before = c.appendJSON(b.Arena, t, it.kind, cell, data), it.kind
	}
	b.Span(start)
}

func (c *Column) appendJSON(b []byte, t row.Type, kind row.Item, cell uint64, data []byte) []byte {
	quoted := func(text string) []byte {
		q, _ := json.Marshal(text) //nolint:errchkjson // a string always encodes
		return append(b, q...)
	}
	switch x := math.Float64frombits(cell); {
	case kind != row.Present:
		return append(b, [...]string{row.Missing: "null", row.Opening: "[", row.Closing: "]"}[kind]...)
	case t == row.Int:
		return strconv.AppendInt(b, int64(cell), 10)
	case t == row.Uint:
		return strconv.AppendUint(b, cell, 10)
	case t == row.Bool:
		return strconv.AppendBool(b, cell != 0)
	case t == row.Enum:
		return quoted(c.Label(int64(cell)))
	case t == row.Text:
		return quoted(string(data))
	case t == row.Hex:
		return append(hex.AppendEncode(append(b, '"'), data), '"')
	case math.IsNaN(x) || math.IsInf(x, 0):
		return append(b, "null"...)
	default:
		return strconv.AppendFloat(b, x, 'g', -1, 32<<(t-row.Float32))
	}
}

// AppendJSON appends the engineering value of a column that the record has.
func (r *Record) AppendJSON(out []byte, column int) []byte {
	var w Writer
	var b row.Batch
	w.putValue(&b, r, column, false)
	c, cell := &r.columns[column], b.Cells[0]
	switch {
	case len(b.Nulls) > 0:
		return append(out, "null"...)
	case c.Depth > 0:
		return append(out, b.Data(cell)...)
	case c.IsBytes():
		return c.appendJSON(out, c.Type(false), row.Present, 0, b.Data(cell))
	}
	return c.appendJSON(out, c.Type(false), row.Present, cell, nil)
}
