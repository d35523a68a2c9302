package definitions

import (
	"math"

	"github.com/downlink/downlink/internal/defined"
)

func init() {
	defined.Unwrap = func(record interface{ DecodeFromBytes([]byte) error }) *defined.Record {
		switch r := record.(type) {
		case *Record:
			return &r.values
		case Target:
			if b := r.bound().binding; b != nil {
				return &b.decoder.record.values
			}
		}
		return nil
	}
}

// A Table is a concrete container, or a field list.
type Table struct{ container *defined.Container }

// Name is that of the container, or the one given to the list.
func (t Table) Name() string {
	if t.container == nil {
		return ""
	}
	return t.container.Name
}

// Columns lists the names of the values, in order.
func (t Table) Columns() (names []string) {
	for i := 0; t.container != nil && i < len(t.container.Columns); i++ {
		names = append(names, t.container.Columns[i].Name)
	}
	return names
}

// Index returns the column that has a name, or -1.
func (t Table) Index(name string) int {
	if t.container != nil {
		if column, ok := t.container.Lookup(name); ok {
			return column
		}
	}
	return -1
}

// A Record is the values of one packet.
type Record struct {
	set    *Set
	values defined.Record
}

// Table returns the table that the packet belongs to. Tables can be compared with ==.
func (r *Record) Table() Table { return Table{r.values.Container} }

// Next reads the same packet as the next container that it matches, since siblings may all match.
// When it returns false there is none, and the record has no values any more.
func (r *Record) Next() bool {
	if !r.values.Next() {
		r.values.Container = nil
	}
	return r.values.Container != nil
}

// Clone returns a copy that stays valid.
func (r *Record) Clone() *Record { return &Record{r.set, *r.values.Clone()} }

// At returns the value in a column.
func (r *Record) At(column int) Value {
	if !r.values.Has(column) {
		return Value{}
	}
	return Value{&r.values, column}
}

// Get returns the value that has a name. A misspelt one is only not Valid; Decoder.Bind finds such mistakes at once.
func (r *Record) Get(name string) Value { return r.At(r.Table().Index(name)) }

// A Value is valid as long as its record. Reading one does not allocate.
type Value struct {
	record *defined.Record
	column int
}

// Valid is false if the table has no such column, or the packet leaves it out.
func (v Value) Valid() bool { return v.record != nil }

func (v Value) field() *defined.Column {
	if v.record == nil {
		return &noColumn
	}
	return &v.record.Container.Columns[v.column]
}

var noColumn = defined.Column{Field: &defined.Field{Encoding: defined.IEEE754}, Depth: 1}

// Unit is that of the engineering value.
func (v Value) Unit() string { return v.field().Unit }

// Float returns the calibrated value of a number, and NaN for anything else or outside its valid range.
func (v Value) Float() float64 {
	if v.field().Depth > 0 || !v.record.IsValid(v.column) {
		return math.NaN()
	}
	return v.record.Float(v.column)
}

// Int returns the count of an integer, an enumeration or a boolean, and 0 for anything else.
func (v Value) Int() int64 {
	if f := v.field(); f.Depth > 0 || f.IsFloat() || f.IsBytes() {
		return 0
	}
	return int64(v.record.Raw()[v.column])
}

// Label returns the name of an enumeration's value, and "" for anything else.
func (v Value) Label() string {
	if f := v.field(); f.Labels != nil && f.Depth == 0 {
		return f.Label(int64(v.record.Count(v.column)))
	}
	return ""
}

// Bytes returns a binary value, or a string in UTF-8, and nil for anything else.
func (v Value) Bytes() []byte {
	if f := v.field(); !f.IsBytes() || f.Depth > 0 {
		return nil
	}
	return v.record.Bytes(v.column)
}

// AppendFloats appends the calibrated values of an array or a repeated entry, the last index running fastest.
func (v Value) AppendFloats(dst []float64) []float64 {
	if v.record == nil {
		return dst
	}
	return v.record.AppendList(dst, v.column)
}

// Columns gathers the numbers of one table's records, a slice for each column.
type Columns struct {
	// Floats holds the calibrated values by column and then by row. What is no number is NaN.
	Floats [][]float64
	batch  defined.Gatherer
}

// Decode empties c, and fills it from those of the packets that belong to a table.
// It returns how many did not, or could not be decoded; Decoder.Decode says why.
func (c *Columns) Decode(d *Decoder, table Table, packets [][]byte) (others int) {
	if table.container == nil {
		c.Floats = nil
		return len(packets)
	}
	c.batch.Begin(table.container, len(packets))
	for _, packet := range packets {
		found := d.record.DecodeFromBytes(packet) == nil
		for found && d.record.values.Container != table.container {
			found = d.record.Next()
		}
		if found {
			c.batch.Add(&d.record.values)
		} else {
			others++
		}
	}
	c.Floats = c.batch.End()
	return others
}
