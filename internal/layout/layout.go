// Package layout reads the one statement of a record, its Go struct, so that
// decoding, encoding, columns, units and reference pages all follow from it.
//
// Fields lie on the wire in order, most significant bit first. Tags:
//
//	bits:"12"        width, if not that of the type (a bool has 1); "-" if not on the wire
//	name:"x_min"     column name, if not the field's in snake case; "-" for no column
//	scale:"1/2^11"   engineering value = count × scale + bias
//	bias:"116.14"
//	unit:"deg_s"     suffix of the engineering column
//	na:"65535"       the count that means "not available"
//	range:"1,5..9"   what a command may hold
//	clock:"obt"      a time stamp that also gets a column in UTC: "obt", or "gps" for seconds and a 32-bit fraction
//	table:"stars"    an array or slice whose elements are rows of a table of their own
//	count:"16,n"     a slice that follows its length; without it a slice fills the rest
//	only:"raw"       a column of raw tables only; or "eng", of engineering tables only
//	run:"new"        in an element: the fields from here on follow those of all elements
//
// Fields whose names start with Spare are kept, but have raw columns only.
package layout

import (
	"fmt"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
)

// A Field is one value of a record.
type Field struct {
	Name   string
	Type   reflect.Type
	Offset uintptr // in the struct
	Bits   int     // on the wire; 0 if it is not there
	Unit   string
	Scale  string
	Clock  string
	Range  string
	Only   string
	Spare  bool
	NewRun bool
	// CountOf makes the field the length of the slice at Offset.
	CountOf bool

	Mul, Div, Bias float64
	NA             int64
	HasNA          bool
}

// A Group is a repeated part of a record.
type Group struct {
	Name   string
	Offset uintptr
	Len    int // 0 for a slice
	Stride uintptr
	Fields []Field // of one element
}

// A Slot is a field at its place on the wire.
type Slot struct {
	Field
	Bit   int
	Group string // with Index, if it belongs to an element of one
	Index int
}

// A Layout describes a struct.
type Layout struct {
	Fields []Field
	Groups []Group
	Slots  []Slot // the part of fixed length, in wire order
	Bits   int    // its length
	// Tail is the slice at the end, if any. A []byte is a group without fields.
	Tail      *Group
	CountBits int

	ops, tailOps []op
	tailBytes    int
}

// Of describes a struct type that goes on the wire. It panics on a bad tag, which any test of the type shows.
func Of(t reflect.Type) *Layout {
	l := new(Layout)
	l.addStruct(t, 0)
	l.compile()
	return l
}

// FieldsOf describes any struct type.
func FieldsOf(t reflect.Type) []Field {
	var l Layout
	l.addStruct(t, 0)
	return l.Fields
}

func (l *Layout) addStruct(t reflect.Type, base uintptr) {
	for f := range t.Fields() {
		if f.Tag.Get("packet") == "" && (f.IsExported() || f.Anonymous) {
			name := f.Tag.Get("name")
			if name == "" {
				name = Snake(f.Name)
			}
			l.add(f, f.Type, name, base+f.Offset)
		}
	}
}

func (l *Layout) add(f reflect.StructField, t reflect.Type, name string, offset uintptr) {
	switch table := f.Tag.Get("table"); {
	case t.Kind() == reflect.Slice:
		l.addTail(f, name, offset)
	case table != "":
		l.addArray(groupOf(f, name, offset))
	case t.Kind() == reflect.Struct && !IsOptional(t):
		l.addStruct(t, offset)
	case t.Kind() == reflect.Array && t.Elem() != reflect.TypeFor[byte]():
		for i := range t.Len() {
			l.add(f, t.Elem(), name+"_"+strconv.Itoa(i), offset+uintptr(i)*t.Elem().Size())
		}
	default:
		l.addField(fieldOf(f, t, name, offset))
	}
}

func (l *Layout) addField(f Field) {
	if f.Name != "-" {
		l.Fields = append(l.Fields, f)
	}
	if f.Bits > 0 {
		l.Slots, l.Bits = append(l.Slots, Slot{Field: f, Bit: l.Bits}), l.Bits+f.Bits
	}
}

func groupOf(f reflect.StructField, name string, offset uintptr) Group {
	elem := f.Type.Elem()
	g := Group{Name: f.Tag.Get("table"), Offset: offset, Stride: elem.Size()}
	if f.Type.Kind() == reflect.Array {
		g.Len = f.Type.Len()
	}
	if elem.Kind() == reflect.Struct {
		g.Fields = FieldsOf(elem)
	} else if g.Name != "" {
		g.Fields = []Field{fieldOf(f, elem, name, 0)}
	}
	return g
}

func (l *Layout) addArray(g Group) {
	l.Groups = append(l.Groups, g)
	for fields := g.Fields; len(fields) > 0; {
		n := 1
		for n < len(fields) && !fields[n].NewRun {
			n++
		}
		for i := range g.Len {
			for _, f := range fields[:n] {
				f.Offset += g.Offset + uintptr(i)*g.Stride
				l.Slots, l.Bits = append(l.Slots, Slot{f, l.Bits, g.Name, i}), l.Bits+f.Bits
			}
		}
		fields = fields[n:]
	}
}

func (l *Layout) addTail(f reflect.StructField, name string, offset uintptr) {
	g := groupOf(f, name, offset)
	l.Tail = &g
	if bits, countName, ok := strings.Cut(f.Tag.Get("count"), ","); ok {
		l.CountBits = int(number(bits))
		l.addField(Field{Name: countName, Type: reflect.TypeFor[int](), Offset: offset, Bits: l.CountBits, CountOf: true, Range: f.Tag.Get("len")})
	}
	if g.Name == "" {
		l.Fields = append(l.Fields, Field{Name: name, Type: f.Type, Offset: offset})
	} else {
		l.Groups = append(l.Groups, g)
	}
}

// IsOptional reports whether t is a struct of a Value and then a bool, Valid.
func IsOptional(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() == 2 && t.Field(0).Name == "Value" && t.Field(1).Name == "Valid"
}

func fieldOf(f reflect.StructField, t reflect.Type, name string, offset uintptr) Field {
	tag := f.Tag.Get
	out := Field{
		Name: name, Type: t, Offset: offset, Bits: 8 * int(t.Size()), Unit: tag("unit"), Scale: tag("scale"), Clock: tag("clock"),
		Range: tag("range"), Only: tag("only"), Spare: strings.HasPrefix(f.Name, "Spare"), NewRun: tag("run") != "", Mul: 1, Div: 1,
	}
	switch bits := tag("bits"); {
	case bits == "-", t.Kind() == reflect.String, t.Kind() == reflect.Struct:
		out.Bits = 0
	case bits != "":
		out.Bits = int(number(bits))
	case t.Kind() == reflect.Bool:
		out.Bits = 1
	}
	if out.Scale != "" {
		out.Mul, out.Div = ParseScale(out.Scale)
	}
	if bias := tag("bias"); bias != "" {
		out.Bias = number(bias)
	}
	if na := tag("na"); na != "" {
		out.NA, out.HasNA = int64(number(na)), true
	}
	return out
}

// ParseScale splits a scale into factor and divisor. Dividing by 10 rounds as
// people expect; multiplying by 0.1 does not.
func ParseScale(scale string) (mul, div float64) {
	top, bottom, divides := strings.Cut(scale, "/")
	if !divides {
		return number(top), 1
	}
	return number(top), number(bottom)
}

func number(s string) float64 {
	if exponent, ok := strings.CutPrefix(s, "2^"); ok {
		return math.Ldexp(1, int(number(exponent)))
	}
	if n, err := strconv.ParseInt(s, 0, 64); err == nil {
		return float64(n)
	}
	v, err := strconv.ParseFloat(s, 64)
	if err != nil {
		panic(fmt.Sprintf("layout: %q is no number", s))
	}
	return v
}

var wordStart = regexp.MustCompile(`([a-z0-9])([A-Z])|([A-Z])([A-Z][a-z])`)

// Snake turns a Go name into snake case.
func Snake(name string) string {
	for range 2 { // matches may overlap
		name = wordStart.ReplaceAllString(name, "${1}${3}_${2}${4}")
	}
	return strings.ToLower(name)
}

// Signed reports whether the field is a two's complement integer.
func (f *Field) Signed() bool {
	return f.Type.Kind() >= reflect.Int && f.Type.Kind() <= reflect.Int64 && !f.CountOf
}

// Engineering converts a count. The cast keeps CPUs that fuse multiply and add from rounding differently.
func (f *Field) Engineering(count int64) float64 { return float64(float64(count)*f.Mul/f.Div) + f.Bias }

// Allows reports whether the field's range holds v.
func (f *Field) Allows(v int64) bool {
	for part := range strings.SplitSeq(f.Range, ",") {
		low, high, isSpan := strings.Cut(part, "..")
		if !isSpan {
			high = low
		}
		if f.Range == "" || float64(v) >= number(low) && float64(v) <= number(high) {
			return true
		}
	}
	return false
}
