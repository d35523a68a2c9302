package main

import (
	"cmp"
	"fmt"
	"go/types"
	"log"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/downlink/downlink/internal/codec/layout"
)

// A field is a value of a struct, with what code needs to reach it.
type field struct {
	layout.Field
	path     string // such as r.A[1], or e.X in an element
	goType   string
	valid    string // the flag that says that it is not null, if it has one
	allowed  string
	isCount  bool // path is a slice, whose length this is
	isSlice  bool
	labelled bool
}

// A group is an array or slice of elements.
type group struct {
	name, path string
	length     int // 0 for a slice
	after      int
	fields     []field
}

// A record is a struct, flattened.
type record struct {
	name      string
	fields    []field
	groups    []group
	tail      *group
	countBits int
}

func tagOf(s *types.Struct, i int) reflect.StructTag { return reflect.StructTag(s.Tag(i)) }

func (g *generator) describe(name string, s *types.Struct) *record {
	r := &record{name: name}
	g.addStruct(r, s, "r")
	return r
}

func (g *generator) addStruct(r *record, s *types.Struct, path string) {
	for i := range s.NumFields() {
		if f, tag := s.Field(i), tagOf(s, i); tag.Get("packet") == "" && (f.Exported() || f.Embedded()) {
			g.add(r, member{f.Name(), tag}, f.Type(), cmp.Or(tag.Get("name"), snake(f.Name())), path+"."+f.Name())
		}
	}
}

type member struct {
	goName string
	tag    reflect.StructTag
}

func isByte(t types.Type) bool { return types.Identical(t, types.Typ[types.Byte]) }

func isOptional(s *types.Struct) bool {
	return s.NumFields() == 2 && s.Field(0).Name() == "Value" && s.Field(1).Name() == "Valid"
}

func (g *generator) add(r *record, m member, t types.Type, name, path string) {
	switch under := t.Underlying().(type) {
	case *types.Slice:
		g.addTail(r, m, under.Elem(), name, path)
		return
	case *types.Struct:
		if !isOptional(under) {
			g.addStruct(r, under, path)
			return
		}
		f := g.fieldOf(m, under.Field(0).Type(), name, path+".Value")
		f.valid, f.Bits = path+".Valid", 0
		r.fields = append(r.fields, f)
		return
	case *types.Array:
		if m.tag.Get("table") != "" {
			r.groups = append(r.groups, g.groupOf(r, m, under.Elem(), name, path, int(under.Len())))
			return
		}
		if !isByte(under.Elem()) {
			for i := range under.Len() {
				g.add(r, m, under.Elem(), fmt.Sprint(name, "_", i), fmt.Sprintf("%s[%d]", path, i))
			}
			return
		}
	}
	r.fields = append(r.fields, g.fieldOf(m, t, name, path))
}

func (g *generator) groupOf(r *record, m member, elem types.Type, name, path string, length int) group {
	var element record
	if m.tag.Get("table") != "" {
		own := "*e"
		if _, isStruct := elem.Underlying().(*types.Struct); isStruct {
			own = "e"
		}
		g.add(&element, m, elem, name, own)
	}
	return group{name: m.tag.Get("table"), path: path, length: length, after: len(r.fields), fields: element.fields}
}

func (g *generator) addTail(r *record, m member, elem types.Type, name, path string) {
	if bits, countName, ok := strings.Cut(m.tag.Get("count"), ","); ok {
		r.countBits = int(number(bits))
		r.fields = append(r.fields, field{
			Field: layout.Field{Name: countName, Size: 64, Bits: r.countBits}, path: "len(" + path + ")", isCount: true, allowed: m.tag.Get("len"),
		})
	}
	tail := g.groupOf(r, m, elem, name, path, 0)
	r.tail = &tail
	if tail.name == "" {
		r.fields = append(r.fields, field{Field: layout.Field{Name: name, Kind: layout.Bytes}, path: path, isSlice: true})
	} else {
		r.groups = append(r.groups, tail)
	}
}

func hasMethod(t types.Type, name string) bool {
	found, _, _ := types.LookupFieldOrMethod(t, false, nil, name)
	_, isMethod := found.(*types.Func)
	return isMethod
}

func kindOf(t types.Type) layout.Kind {
	basic, isBasic := t.Underlying().(*types.Basic)
	switch {
	case !isBasic:
		return layout.Bytes
	case strings.HasSuffix(t.String(), "/ccsds.GPSTime"):
		return layout.Time
	case basic.Kind() == types.String:
		return layout.Text
	case basic.Kind() == types.Bool:
		return layout.Bool
	case basic.Kind() == types.Float32:
		return layout.Float32
	case basic.Kind() == types.Float64:
		return layout.Float64
	case basic.Info()&types.IsUnsigned == 0:
		return layout.Signed
	}
	return layout.Unsigned
}

func (g *generator) fieldOf(m member, t types.Type, name, path string) field {
	tag, size := m.tag.Get, 8*int(types.SizesFor("gc", "amd64").Sizeof(t))
	f := field{path: path, goType: g.typeName(t), allowed: tag("range"), Field: layout.Field{
		Name: name, Kind: kindOf(t), Size: size, Bits: size, Unit: tag("unit"), Scale: tag("scale"), Clock: tag("clock"), Only: tag("only"),
		Spare: strings.HasPrefix(m.goName, "Spare"), NewRun: tag("run") != "", Celsius: hasMethod(t, "Celsius"),
	}}
	f.labelled = f.Kind <= layout.Signed && hasMethod(t, "String")
	switch bits := tag("bits"); {
	case bits == "-", f.Kind == layout.Text:
		f.Bits = 0
	case bits != "":
		f.Bits = int(number(bits))
	case f.Kind == layout.Bool:
		f.Bits = 1
	}
	if f.Scale != "" {
		// Dividing by 10 rounds as people expect; multiplying by 0.1 does not.
		top, bottom, _ := strings.Cut(f.Scale, "/")
		f.Mul, f.Div, f.Bias = number(top), number(cmp.Or(bottom, "1")), number(cmp.Or(tag("bias"), "0"))
	}
	if na := tag("na"); na != "" {
		f.NA, f.HasNA = int64(number(na)), true
	}
	return f
}

func width(fields []field) (bits int) {
	for _, f := range fields {
		bits += f.Bits
	}
	return bits
}

// bits is the length of the part that is fixed.
func (r *record) bits() int {
	bits := width(r.fields)
	for _, g := range r.groups {
		bits += g.length * width(g.fields)
	}
	return bits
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
		log.Fatalf("a tag has %q, which is no number", s)
	}
	return v
}

func decimal(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

var wordStart = regexp.MustCompile(`([a-z0-9])([A-Z])|([A-Z])([A-Z][a-z])`)

func snake(name string) string {
	for range 2 { // matches may overlap
		name = wordStart.ReplaceAllString(name, "${1}${3}_${2}${4}")
	}
	return strings.ToLower(name)
}

func title(name string) string { return strings.ToUpper(name[:1]) + name[1:] }
