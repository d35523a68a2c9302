// Package table writes structs as rows of CSV, JSON Lines or Parquet. Columns
// follow from the structs' layouts.
package table

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"unsafe"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/layout"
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
)

func (t Type) String() string {
	return [...]string{"integer", "integer", "float", "float", "boolean", "text", "hex", "time"}[t]
}

// A Value is a cell. Its column's type says which field counts.
type Value struct {
	Null  bool
	Int   int64 // also Uint, Bool and Time
	Float float64
	Text  string // also Hex, as the bytes themselves
}

// A Column reads one cell out of a struct.
type Column struct {
	Name, Unit string
	Type       Type
	Field      *layout.Field
	part       int
	read       func(p unsafe.Pointer, v *Value, epoch ccsds.GPSTime)
}

// An Optional is a field that may be null.
type Optional[T any] struct {
	Value T
	Valid bool
}

// Some returns v, which is not null.
func Some[T any](v T) Optional[T] { return Optional[T]{v, true} }

// A Part is the fields that one struct gives to a row.
type Part []layout.Field

// PartOf returns the fields of T.
func PartOf[T any]() Part { return layout.FieldsOf(reflect.TypeFor[T]()) }

// A Ref points at the struct of a Part. The zero Ref makes its cells null.
type Ref = unsafe.Pointer

// At refers to v.
func At[T any](v *T) Ref { return Ref(v) }

// Columns lists the columns of the parts.
func Columns(parts []Part, raw bool) (columns []Column) {
	for i, part := range parts {
		for j := range part {
			f := &part[j]
			if raw && f.Only == "eng" || !raw && (f.Only == "raw" || f.Spare) {
				continue
			}
			c := columnOf(f, raw)
			c.Field, c.part = f, i
			if raw && f.Only == "" {
				c.Unit = ""
			}
			if c.Unit != "" && !strings.HasSuffix(c.Name, "_"+c.Unit) {
				c.Name += "_" + c.Unit
			}
			if columns = append(columns, c); f.Clock != "" && !raw {
				columns = append(columns, clockColumn(f, i))
			}
		}
	}
	return columns
}

func clockColumn(f *layout.Field, part int) Column {
	return Column{Name: strings.TrimSuffix(f.Name, "_sec") + "_utc", Type: Time, Field: f, part: part, read: func(p unsafe.Pointer, v *Value, epoch ccsds.GPSTime) {
		if count := f.Int(p); f.Clock == "gps" {
			v.Int = int64(ccsds.FromCUC(uint32(count), *(*uint32)(unsafe.Add(p, f.Offset+4)), 32))
		} else {
			v.Int = int64(epoch + ccsds.FromCUC(uint32(count>>16), uint32(count&0xffff), 16))
		}
	}}
}

func reader(read func(p unsafe.Pointer, v *Value)) func(unsafe.Pointer, *Value, ccsds.GPSTime) {
	return func(p unsafe.Pointer, v *Value, _ ccsds.GPSTime) { read(p, v) }
}

func columnOf(f *layout.Field, raw bool) Column {
	c, t, offset := Column{Name: f.Name, Unit: f.Unit}, f.Type, f.Offset
	switch {
	case layout.IsOptional(t):
		inner := *f
		inner.Type = t.Field(0).Type
		c = columnOf(&inner, raw)
		read, valid := c.read, offset+t.Field(1).Offset
		c.read = func(p unsafe.Pointer, v *Value, epoch ccsds.GPSTime) {
			if v.Null = !*(*bool)(unsafe.Add(p, valid)); !v.Null {
				read(p, v, epoch)
			}
		}
	case t.Kind() == reflect.String:
		c.Type, c.read = Text, reader(func(p unsafe.Pointer, v *Value) {
			v.Text = *(*string)(unsafe.Add(p, offset))
			v.Null = v.Text == ""
		})
	case t.Kind() == reflect.Slice: // a string is the start of a slice header
		c.Type, c.read = Hex, reader(func(p unsafe.Pointer, v *Value) { v.Text = *(*string)(unsafe.Add(p, offset)) })
	case t.Kind() == reflect.Array:
		c.Type, c.read = Hex, reader(func(p unsafe.Pointer, v *Value) { v.Text = unsafe.String((*byte)(unsafe.Add(p, offset)), t.Len()) })
	case t.Kind() == reflect.Float32:
		c.Type, c.read = Float32, reader(func(p unsafe.Pointer, v *Value) { v.Float = float64(*(*float32)(unsafe.Add(p, offset))) })
	case t.Kind() == reflect.Float64:
		c.Type, c.read = Float64, reader(func(p unsafe.Pointer, v *Value) { v.setFloat(*(*float64)(unsafe.Add(p, offset))) })
	default:
		integerColumn(&c, f, raw)
	}
	return c
}

func (v *Value) setFloat(x float64) { v.Float, v.Null = x, math.IsNaN(x) }

type thermometer interface{ Celsius() float64 }

func integerColumn(c *Column, f *layout.Field, raw bool) {
	t, offset, size, signed := f.Type, f.Offset, f.Type.Size(), f.Signed()
	count := func(p unsafe.Pointer) int64 { return layout.Load(unsafe.Add(p, offset), size, signed) }
	c.read = func(p unsafe.Pointer, v *Value, _ ccsds.GPSTime) { v.Int = count(p) }
	switch {
	case f.CountOf:
		c.read = reader(func(p unsafe.Pointer, v *Value) { v.Int = f.Int(p) })
	case t == reflect.TypeFor[ccsds.GPSTime]():
		c.Type = Time
	case t.Kind() == reflect.Uint64 && f.Bits == 64 && f.Scale == "":
		c.Type = Uint
	case raw:
	case t.Kind() == reflect.Bool:
		c.Type = Bool
	case f.Scale != "":
		c.Type, c.read = Float64, func(p unsafe.Pointer, v *Value, _ ccsds.GPSTime) {
			n := count(p)
			v.Float, v.Null = f.Engineering(n), f.HasNA && n == f.NA
		}
	case t.Implements(reflect.TypeFor[thermometer]()):
		c.Type, c.Unit, c.read = Float64, "degc", reader(func(p unsafe.Pointer, v *Value) {
			code, _ := reflect.TypeAssert[thermometer](reflect.NewAt(t, unsafe.Add(p, offset)))
			v.setFloat(code.Celsius())
		})
	case t.Implements(reflect.TypeFor[fmt.Stringer]()):
		var labels [256]string
		c.Type, c.read = Text, func(p unsafe.Pointer, v *Value, _ ccsds.GPSTime) {
			n := count(p)
			if v.Text = labels[uint8(n)]; v.Text == "" || size > 1 {
				v.Text = Label(t, n)
				labels[uint8(n)] = v.Text
			}
		}
	}
}

// Label returns the name that the enumeration t has for a value.
func Label(t reflect.Type, value int64) string {
	enum, _ := reflect.TypeAssert[fmt.Stringer](reflect.ValueOf(value).Convert(t))
	return enum.String()
}

// Read fills row from the structs of its parts. Text may point into them.
func Read(row []Value, columns []Column, epoch ccsds.GPSTime, parts ...Ref) {
	for i := range columns {
		c, v := &columns[i], &row[i]
		if v.Null = parts[c.part] == nil; !v.Null {
			c.read(parts[c.part], v, epoch)
		}
	}
}
