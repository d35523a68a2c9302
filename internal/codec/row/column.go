// Package row holds rows between the generated code that makes them and the
// formats that write them.
package row

import (
	"strings"

	"github.com/downlink/downlink/internal/codec/layout"
)

// A Type is the type of a column.
type Type uint8

// The types.
const (
	Int Type = iota
	Uint
	Float32
	Float64
	Bool
	Text
	Hex
	Time
	Enum // a count that is written as its label
	List // numbers, as JSON text
)

func (t Type) String() string {
	return [...]string{"integer", "integer", "float", "float", "boolean", "text", "hex", "time", "text", "list"}[t]
}

// A Column describes one cell of each row.
type Column struct {
	Name, Unit string
	Type       Type
	Label      func(int64) string // of an Enum
	Field      *layout.Field      // that it comes from, if any
	About      string

	// The rest serves formats that have types of their own.
	Bits    int // of an Int, if it is known to need no more
	Signed  bool
	Labels  []string // of an Enum, if they are not all among its first 256 values
	Element Type     // of a List
	// Path leads to the value by names of members, and an empty name for each list. Its first name is that of the entry.
	Path []string
	// Entry, if not 0, is the same for the columns of one struct.
	Entry int
}

// Columns lists the columns of fields, in the order in which their generated writer gives the cells.
func Columns(fields []layout.Field, raw bool) (columns []Column) {
	for i := range fields {
		f := &fields[i]
		if !f.Shown(raw) {
			continue
		}
		c := Column{Name: f.Name, Type: TypeOf(f, raw), Label: f.Label, Field: f}
		c.Bits, c.Signed = f.Size, f.Kind == layout.Signed
		unit := f.Unit
		if f.Celsius {
			unit = "degc"
		}
		if unit != "" && (!raw || f.Only != "") {
			c.Name, c.Unit = strings.TrimSuffix(c.Name, "_"+unit)+"_"+unit, layout.UnitSymbol(unit)
		}
		columns = append(columns, c)
		if f.Clock != "" && !raw {
			columns = append(columns, Column{Name: strings.TrimSuffix(f.Name, "_sec") + "_utc", Type: Time, Field: f})
		}
	}
	return columns
}

// TypeOf returns the type of a field's column.
func TypeOf(f *layout.Field, raw bool) Type {
	switch {
	case f.Kind == layout.Text:
		return Text
	case f.Kind == layout.Bytes:
		return Hex
	case f.Kind == layout.Float32:
		return Float32
	case f.Kind == layout.Float64:
		return Float64
	case f.Kind == layout.Time:
		return Time
	case f.Kind == layout.Unsigned && f.Bits == 64 && f.Scale == "":
		return Uint
	case raw:
		return Int
	case f.Kind == layout.Bool:
		return Bool
	case f.Scale != "", f.Celsius:
		return Float64
	case f.Label != nil:
		return Enum
	}
	return Int
}

// An Optional is a field that may be null.
type Optional[T any] struct {
	Value T
	Valid bool
}

// Some returns v, which is not null.
func Some[T any](v T) Optional[T] { return Optional[T]{v, true} }
