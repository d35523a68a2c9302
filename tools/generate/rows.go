package main

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/downlink/downlink/internal/codec/layout"
	"github.com/downlink/downlink/internal/codec/row"
)

// layout writes layoutT.
func (g *generator) layout(r *record) {
	name := title(r.name)
	g.printf("\nfunc layout%s() *layout.Layout {\nl := &layout.Layout{Bits: %d, CountBits: %d, Fields: %s}\n", name, r.bits(), r.countBits, fieldList(r.fields))
	for _, group := range r.groups {
		g.printf("l.Groups = append(l.Groups, layout.Group{Name: %q, Len: %d, After: %d, Fields: %s})\n", group.name, group.length, group.after, fieldList(group.fields))
	}
	if r.tail != nil && r.tail.name == "" {
		g.printf("l.Tail = new(layout.Group)\n")
	} else if r.tail != nil {
		g.printf("l.Tail = &l.Groups[%d]\n", len(r.groups)-1)
	}
	g.printf("return l\n}\n")
}

// rows writes putT and, if T has groups, putItemsT.
func (g *generator) rows(r *record) {
	name := title(r.name)
	g.printf("\nfunc put%s(b *row.Batch, r *%s) {\n%s}\n", name, r.name, putFields(r.fields))
	if len(r.groups) == 0 {
		return
	}
	g.printf("\nfunc putItems%s(r *%s, begin func(group, index int) *row.Batch) {\n", name, r.name)
	for i, group := range r.groups {
		g.printf("for i := range %s {\nb, e := begin(%d, i), &%[1]s[i]\n%[3]s}\n", group.path, i, putFields(group.fields))
	}
	g.printf("}\n")
}

func fieldList(fields []field) string {
	list := "[]layout.Field{\n"
	for _, f := range fields {
		kind := [...]string{"Unsigned", "Signed", "Bool", "Float32", "Float64", "Text", "Bytes", "Time"}[f.Kind]
		list += fmt.Sprintf("{Name: %q, Kind: layout.%s, Size: %d, Bits: %d", f.Name, kind, f.Size, f.Bits)
		add := func(when bool, template string, args ...any) {
			if when {
				list += ", " + fmt.Sprintf(template, args...)
			}
		}
		add(f.Unit != "", "Unit: %q", f.Unit)
		add(f.Scale != "", "Scale: %q, Mul: %s, Div: %s, Bias: %s", f.Scale, decimal(f.Mul), decimal(f.Div), decimal(f.Bias))
		add(f.Clock != "", "Clock: %q", f.Clock)
		add(f.Only != "", "Only: %q", f.Only)
		add(f.Spare, "Spare: true")
		add(f.NewRun, "NewRun: true")
		add(f.HasNA, "NA: %d, HasNA: true", f.NA)
		add(f.Celsius, "Celsius: true")
		add(f.labelled, "Label: func(v int64) string { return %s(v).String() }", f.goType)
		list += "},\n"
	}
	return list + "}"
}

func putFields(fields []field) string {
	var raw, engineering string
	for i, f := range fields {
		if f.Shown(true) {
			raw += putField(f, true)
		}
		if f.Shown(false) {
			engineering += putField(f, false)
		}
		switch f.Clock {
		case "obt":
			engineering += fmt.Sprintf("b.OnBoard(int64(%s))\n", f.path)
		case "gps":
			engineering += fmt.Sprintf("b.GPS(%s, %s)\n", f.path, fields[i+1].path)
		}
	}
	raw, engineering = joinCells(raw), joinCells(engineering)
	if raw == engineering {
		return raw
	}
	return "if b.Raw {\n" + raw + "} else {\n" + engineering + "}\n"
}

var plainCells = regexp.MustCompile(`(?m)(^b\.(Int|Float|Bool)\(.*\)\n){2,}`)

// joinCells adds the cells that follow one another in one append, which looks for room only once.
func joinCells(code string) string {
	cell := strings.NewReplacer("b.Int(", "uint64(", "b.Float(", "row.FloatCell(", "b.Bool(", "row.BoolCell(", "\n", ",\n")
	return plainCells.ReplaceAllStringFunc(code, func(run string) string { return "b.Cells = append(b.Cells,\n" + cell.Replace(run) + ")\n" })
}

func putField(f field, raw bool) string {
	code, valid := "b.Int(int64($))", f.valid
	switch t := row.TypeOf(&f.Field, raw); {
	case f.Kind == layout.Bool:
		code = "b.Bool($)"
	case t == row.Text:
		code = "b.Text(string($))"
	case t == row.Hex && f.isSlice:
		code = "b.Bytes($)"
	case t == row.Hex:
		code = "b.Bytes($[:])"
	case t == row.Float32:
		code = "b.Float(float64($))"
	case f.Kind == layout.Float64:
		code = "b.Number($)"
	case t == row.Float64 && f.Celsius:
		code = "b.Number($.Celsius())"
	case t == row.Float64:
		code = "b.Float(" + scaled(f, "$") + ")"
		if f.HasNA {
			valid = fmt.Sprint("$ != ", f.NA)
		}
	}
	if valid != "" {
		code = fmt.Sprintf("if %s {\n%s\n} else {\nb.Null()\n}", valid, code)
	}
	return strings.ReplaceAll(code, "$", f.path) + "\n"
}

// scaled converts a count. The cast keeps CPUs that fuse multiply and add from rounding differently.
func scaled(f field, count string) string {
	value := "float64(" + count + ")"
	if f.Scale != "" && f.Mul != 1 {
		value += " * " + decimal(f.Mul)
	}
	if f.Scale != "" && f.Div != 1 {
		value += " / " + decimal(f.Div)
	}
	if f.Bias != 0 || f.Mul < 0 { // adding zero turns -0 into 0
		value = "float64(" + value + ") + " + decimal(f.Bias)
	}
	return value
}
