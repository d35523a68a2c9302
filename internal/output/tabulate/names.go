package tabulate

import (
	"strings"

	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/codec/layout"
	"github.com/downlink/downlink/internal/codec/row"
)

// A codeName is a further column, with the name of the code in another.
type codeName struct {
	back int // cells from the end of the record's to the code
	of   func(code uint64) string
}

func oneOf(names ...string) func(uint64) string {
	return func(code uint64) string { return names[code] } // the field has no more bits
}

func testNames(bits uint64) string {
	var names []string
	for i, name := range []string{"bootHandler", "application", "calibration", "testApplication", "testCalibration", "bit5", "bit6", "bit7"} {
		if bits&(0x80>>i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, "|")
}

var (
	smoothing = oneOf("4x", "8x", "16x", "32x")
	// trackerCodes names the tracker's codes whose own columns are numbers.
	trackerCodes = map[string]func(uint64) string{
		"req_tests": testNames, "cur_test": testNames, "results": testNames,
		"input_mode": oneOf("latched", "normal"), "compare_mode": oneOf("adaptive", "fixed"),
		"limit_mode":        oneOf("none", "fixed", "positive", "positiveAndNegative"),
		"smooth_factor_a_i": smoothing, "smooth_factor_b_i": smoothing,
	}
)

// codeNames returns the columns to add after those of a kind. Raw tables have none.
func codeNames(k *catalog.Kind) (names []codeName, columns part) {
	extra, all := &layout.Layout{Groups: k.Layout().Groups}, row.Columns(k.Layout().Fields, false)
	for i, c := range all {
		if of := trackerCodes[c.Name]; of != nil && k.Instrument.Name == "str" {
			names = append(names, codeName{len(all) - i, of})
			extra.Fields = append(extra.Fields, layout.Field{Name: c.Name + "_name", Kind: layout.Text, Only: "eng"})
		}
	}
	return names, func() *layout.Layout { return extra }
}

func putCodeNames(b *row.Batch, names []codeName) {
	end := len(b.Cells)
	for i := 0; i < len(names) && !b.Raw; i++ {
		b.Text(names[i].of(b.Cells[end-names[i].back]))
	}
}
