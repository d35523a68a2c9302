package definitions

import (
	"encoding/json"

	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/defined"
)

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

// A Kind is the type of an engineering value.
type Kind string

// The kinds.
const (
	Int   Kind = "int"
	Uint  Kind = "uint" // of 64 bits; a narrower one is an Int
	Float Kind = "float"
	Bool  Kind = "bool"
	Label Kind = "label"
	Text  Kind = "text"
	Bytes Kind = "bytes"
	Time  Kind = "time"
)

func kindOf(c *defined.Column) Kind {
	if c.Clock != nil && c.Depth == 0 {
		return Time
	}
	return [...]Kind{row.Int: Int, row.Uint: Uint, row.Float32: Float, row.Float64: Float, row.Bool: Bool, row.Text: Text, row.Hex: Bytes, row.Enum: Label}[c.Type(false)]
}

// A Column describes the values in one place of a table.
type Column struct {
	Name, Description, Unit string
	// Parameter is the name by which alarms know it. Unlike Name, it is that of no other parameter in the database.
	Parameter string
	Kind      Kind // of each element, if it is a list
	Depth     int  // of the lists round its values
	Labels    []Enumerator
	// Limits are those that hold where no context does. HasContexts says that others hold at times.
	Limits      []Limit
	HasContexts bool
}

// An Enumerator names the counts from Low to High.
type Enumerator struct {
	Low, High int64
	Label     string
}

// Column describes a column. It is zero if the table has no such column.
func (t Table) Column(index int) Column {
	if t.container == nil || index < 0 || index >= len(t.container.Columns) {
		return Column{}
	}
	c := &t.container.Columns[index]
	column := Column{Name: c.Name, Description: c.About, Unit: c.Unit, Parameter: c.Name, Kind: kindOf(c), Depth: c.Depth}
	for _, l := range c.Labels {
		column.Labels = append(column.Labels, Enumerator{l.Low, l.High, l.Text})
	}
	if c.Parameter != nil {
		column.Parameter = c.Parameter.Name
		column.Limits, column.HasContexts = limitsOf(c.Parameter)
	}
	return column
}

// A Record is the values of one packet.
type Record struct {
	holder
	set *Set
}

type holder = defined.Holder

func (r *Record) values() *defined.Record { return defined.Held(&r.holder) }

// Table returns the table that the packet belongs to. Tables can be compared with ==.
func (r *Record) Table() Table { return Table{r.values().Container} }

// Next reads the same packet as the next container that it matches, since siblings may all match.
// When it returns false there is none, and the record has no values any more.
func (r *Record) Next() bool {
	if !r.values().Next() {
		r.values().Container = nil
	}
	return r.values().Container != nil
}

// MarshalJSON writes an object with the engineering value of each column, in order.
func (r *Record) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for i, name := range r.Table().Columns() {
		key, _ := json.Marshal(name) //nolint:errchkjson // a string always encodes
		if i > 0 {
			out = append(out, ',')
		}
		out = r.At(i).appendJSON(append(append(out, key...), ':'))
	}
	return append(out, '}'), nil
}

// Clone returns a copy that stays valid.
func (r *Record) Clone() *Record {
	clone := &Record{set: r.set}
	*clone.values() = *r.values().Clone()
	return clone
}

// At returns the value in a column.
func (r *Record) At(column int) Value {
	if !r.values().Has(column) {
		return Value{}
	}
	return Value{r.values(), column}
}

// Get returns the value that has a name. A misspelt one is only not Valid; Decoder.Bind finds such mistakes at once.
func (r *Record) Get(name string) Value { return r.At(r.Table().Index(name)) }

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
		for found && d.record.values().Container != table.container {
			found = d.record.Next()
		}
		if found {
			c.batch.Add(d.record.values())
		} else {
			others++
		}
	}
	c.Floats = c.batch.End()
	return others
}
