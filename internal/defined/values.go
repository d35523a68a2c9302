package defined

import (
	"math"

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

func (r *Record) engineering(c *Field, raw uint64) float64 {
	x := c.number(raw)
	for _, context := range c.Contexts {
		if context.When.holds(r) {
			r.count, r.isWhole = raw, !c.IsFloat()
			return context.Calibrator(x, r)
		}
	}
	if c.Calibrator != nil {
		r.count, r.isWhole = raw, !c.IsFloat()
		return c.Calibrator(x, r)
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
func (r *Record) Float(column int) float64 {
	return r.engineering(r.columns[column].Field, r.raw[column])
}

// Label returns the name of an enumeration's value. It is empty if there is none, or if the value is not valid.
func (r *Record) Label(column int) string {
	c := &r.columns[column]
	key, ok := c.labelKey(r.raw[column], r.Float(column))
	if !ok || !r.IsValid(column) {
		return ""
	}
	return c.Label(key)
}

// Bytes returns a string or a binary value.
func (r *Record) Bytes(column int) []byte { return r.bytes(r.raw[column]) }

// AppendList appends the engineering values of a list, however it is nested.
func (r *Record) AppendList(dst []float64, column int) []float64 {
	for _, it := range r.lists[column] {
		switch it.kind {
		case row.Present:
			dst = append(dst, it.validOrNaN())
		case row.Missing:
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
	case !raw && c.IsCalibrated(), c.IsFloat() && (c.Bits > 32 || c.Encoding == MIL1750A):
		return row.Float64
	case c.IsFloat():
		return row.Float32
	case c.isUint64():
		return row.Uint
	}
	return row.Int
}
