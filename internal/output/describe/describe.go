// Package describe puts the star tracker's events, commands and failures into words.
package describe

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/output/table"
	"github.com/downlink/downlink/str"
)

// Record lists the parameters of an event or a command, if they are few.
func Record(record str.Record) string {
	const most = 20
	kind := catalog.KindOf(record)
	columns, first := row.Columns(kind.Layout().Fields, false), 0
	if kind.IsEvent() && kind.HasID {
		first = 1 // after the EID
	}
	if len(columns)-first > most {
		return "see " + kind.Table
	}
	var b row.Batch
	var parts []string
	kind.Put(&b, record)
	for i := first; i < len(columns); i++ {
		parts = append(parts, columns[i].Name+"=")
		if !slices.Contains(b.Nulls, int32(i)) {
			parts[len(parts)-1] += table.Cell(columns[i], &b, b.Cells[i])
		}
	}
	return strings.Join(parts, " ")
}

// ParameterLabel names the value of a failure's parameter, if it is a code.
func ParameterLabel(name string, value uint32) string {
	switch {
	case name != "op_mode" && name != "cause":
		return ""
	case value > 255:
		return fmt.Sprintf("unknown(%d)", value)
	case name == "cause":
		return str.MemoryAccessError(value).String()
	}
	return str.OpMode(value).String()
}

// Failure names the code of a failure, and its parameters.
func Failure(f *str.Failure) string {
	parts, names := []string{f.FID.String()}, f.FID.ParamNames()
	for i, value := range f.Params[:min(len(f.Params), 2)] {
		name := cmp.Or(names[i], fmt.Sprint("param", i+1))
		parts = append(parts, name+"="+cmp.Or(ParameterLabel(name, value), fmt.Sprint(value)))
	}
	return strings.Join(parts, " ")
}
