package table

import (
	"slices"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/downlink/downlink/internal/codec/row"
)

// A leaf is how a column is stored in Parquet.
type leaf struct {
	kind       row.Type // of one value
	physical   format.Type
	path       []string
	depth      int  // of the lists round it
	binary     bool // Hex is stored as its bytes
	unsigned   bool
	dictionary *dictionary
}

// A branch is a part of the schema. Structs are required and lists optional, so that each list adds two levels of definition.
type branch struct {
	format.SchemaElement
	children []*branch
}

func group(name string, repetition format.FieldRepetitionType) *branch {
	return &branch{SchemaElement: format.SchemaElement{Name: name, RepetitionType: thrift.New(repetition)}}
}

// enter returns the child that is like b. Only the last can be, since leaves stay in the order of the columns.
func (parent *branch) enter(b *branch) *branch {
	if n := len(parent.children); n == 0 || parent.children[n-1].Name != b.Name {
		parent.children = append(parent.children, b)
	}
	return parent.children[len(parent.children)-1]
}

func (parent *branch) appendTo(schema []format.SchemaElement) []format.SchemaElement {
	if parent.children != nil {
		parent.NumChildren = thrift.New(int32(len(parent.children)))
	}
	schema = append(schema, parent.SchemaElement)
	for _, child := range parent.children {
		schema = child.appendTo(schema)
	}
	return schema
}

func schemaOf(name string, columns []row.Column, native bool) ([]format.SchemaElement, []leaf) {
	root := &branch{SchemaElement: format.SchemaElement{Name: name}}
	leaves := make([]leaf, len(columns))
	for i := range columns {
		c, l, at := &columns[i], &leaves[i], root
		path := []string{c.Name}
		l.kind = c.Type
		if native && c.Path != nil {
			path = c.Path
		}
		if native && c.Type == row.List {
			l.kind = c.Element
		}
		name := path[0]
		for _, step := range path[1:] {
			if step != "" {
				at, l.path, name = at.enter(group(name, format.Required)), append(l.path, name), step
				continue
			}
			list := group(name, format.Optional)
			list.ConvertedType, list.LogicalType = thrift.New(deprecated.List), format.LogicalType{Value: new(format.ListType)}
			at, l.path, name = at.enter(list).enter(group("list", format.Repeated)), append(l.path, name, "list"), "element"
			l.depth++
		}
		value := group(name, format.Optional)
		l.path, at.children = append(l.path, name), append(at.children, value)
		l.describe(&value.SchemaElement, c, native)
	}
	return root.appendTo(nil), leaves
}

// describe chooses the types of a leaf.
func (l *leaf) describe(e *format.SchemaElement, c *row.Column, native bool) {
	l.physical, l.binary = format.ByteArray, native && l.kind == row.Hex
	switch {
	case l.kind == row.Int || l.kind == row.Uint:
		widths, size := []int{8, 16, 32, 64}, 3
		l.unsigned = l.kind == row.Uint
		if native && c.Bits > 0 && c.Bits <= 64 {
			size, l.unsigned = slices.IndexFunc(widths, func(width int) bool { return width >= c.Bits }), !c.Signed
		}
		converted := deprecated.Int8
		if l.unsigned {
			converted = deprecated.Uint8
		}
		e.ConvertedType = thrift.New(converted + deprecated.ConvertedType(size))
		e.LogicalType = format.LogicalType{Value: &format.IntType{BitWidth: int8(widths[size]), IsSigned: !l.unsigned}}
		l.physical = format.Int32
		if widths[size] == 64 {
			l.physical = format.Int64
		}
	case l.kind == row.Time:
		l.physical = format.Int64
		e.LogicalType = format.LogicalType{Value: &format.TimestampType{IsAdjustedToUTC: true, Unit: format.TimeUnit{Value: new(format.NanoSeconds)}}}
	case l.kind == row.Float32:
		l.physical = format.Float
	case l.kind == row.Float64:
		l.physical = format.Double
	case l.kind == row.Bool:
		l.physical = format.Boolean
	case !l.binary:
		e.ConvertedType, e.LogicalType = thrift.New(deprecated.UTF8), format.LogicalType{Value: new(format.StringType)}
	}
	e.Type = thrift.New(l.physical)
	if native && l.kind == row.Enum {
		l.dictionary = newDictionary(c)
	}
}
