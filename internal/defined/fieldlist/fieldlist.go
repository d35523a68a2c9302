// Package fieldlist loads the CSV field lists of CCSDSPy.
package fieldlist

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/input/text"
)

// An entry is a line of the list.
type entry struct {
	name   string
	field  *defined.Field
	offset int // -1 if it follows the one before
	shape  []int
	sizer  string // "expand", or the field that counts its items
	line   int
	about  string
}

// knownColumns are those that are read, and those that cannot change a value, folded.
var knownColumns = strings.Fields("name datatype bitlength bitoffset byteorder arrayshape arrayorder unit units description comment comments note notes")

// Load compiles a list into a container. The warnings name the columns that it does not read.
func Load(name string, data []byte) (c *defined.Container, warnings []error, err error) {
	rows, err := text.Table(data, "name", "data_type", "bit_length")
	if err != nil {
		return nil, nil, err
	}
	if len(rows) == 0 {
		return nil, nil, errors.New("it has no fields")
	}
	for _, head := range rows[0].Columns() {
		if head != "" && !slices.Contains(knownColumns, text.Fold(head)) {
			warnings = append(warnings, fmt.Errorf("the column %q is ignored; those that are read are name, data_type, bit_length, bit_offset, byte_order, array_shape, array_order, unit and description", head))
		}
	}
	c, err = compile(name, rows)
	return c, warnings, err
}

func compile(name string, rows []text.Row) (*defined.Container, error) {
	var entries []entry
	for _, row := range rows {
		e, err := read(row)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", row.Line, err)
		}
		entries = append(entries, e)
	}
	b := defined.NewBuilder(name, nil)
	b.Seek(defined.Start, defined.Fixed(8*ccsds.HeaderLen))
	for i, e := range entries {
		if err := add(b, e, entries[i+1:]); err != nil {
			return nil, fmt.Errorf("line %d: %w", e.line, err)
		}
		b.Columns[len(b.Columns)-1].About = e.about
	}
	c := b.Finish()
	c.Index()
	return c, c.Err
}

var typePattern = regexp.MustCompile(`^(\w+)\s*(?:[(\[]\s*(.*?)\s*[)\]])?$`)

func read(row text.Row) (e entry, err error) {
	e = entry{name: row.Cell("name"), field: new(defined.Field), offset: -1, line: row.Line, about: row.Cell("description")}
	parts, f := typePattern.FindStringSubmatch(row.Cell("data_type")), e.field
	kind := -1
	if parts != nil {
		kind = slices.Index([]string{"uint", "int", "float", "str", "fill"}, strings.ToLower(parts[1]))
	}
	if kind < 0 || e.name == "" {
		return e, fmt.Errorf("a field needs a name, and one of the types uint, int, float, str and fill, not %q", row.Cell("data_type"))
	}
	f.Encoding = [...]defined.Encoding{defined.Unsigned, defined.TwosComplement, defined.IEEE754, defined.String, defined.Binary}[kind]
	f.TrimZeros, f.Unit = f.Encoding == defined.String, cmp.Or(row.Cell("unit"), row.Cell("units"))
	f.Bits, err = row.Whole("bit_length", 1, 8*ccsds.MaxLen)
	if err == nil && row.Cell("bit_offset") != "" {
		e.offset, err = row.Whole("bit_offset", 0, 8*ccsds.MaxLen)
	}
	if err == nil {
		f.Order, err = byteOrder(strings.ToLower(row.Cell("byte_order")), f)
	}
	if problem := f.Check(); err == nil && problem != "" {
		err = errors.New(problem + " is not supported")
	}
	if order := strings.ToUpper(row.Cell("array_order")); err == nil && order != "" && order != "C" {
		err = fmt.Errorf("the array order %s is not supported; reverse the shape, and transpose the result", order)
	}
	shape := cmp.Or(parts[2], strings.Trim(row.Cell("array_shape"), "()[] "))
	for _, size := range strings.FieldsFunc(shape, func(r rune) bool { return r == ',' || r == ';' }) {
		if n, notNumber := strconv.Atoi(strings.TrimSpace(size)); notNumber != nil || n < 0 || n > 8*ccsds.MaxLen || len(e.shape) == 8 {
			e.shape, e.sizer = nil, strings.Trim(shape, `"'`)
			break
		} else {
			e.shape = append(e.shape, n)
		}
	}
	return e, err
}

// byteOrder reads "big", "little", or digits such as 3412: the bytes as sent, in the order of their significance.
func byteOrder(order string, f *defined.Field) ([]int, error) {
	order = strings.TrimSuffix(order, ".0")
	switch {
	case order == "" || order == "big" || f.IsBytes():
		return nil, nil
	case order == "little":
		return defined.LittleEndian(f.Bits), nil
	}
	places := make([]int, len(order))
	for sent := range places {
		places[sent] = strings.IndexByte(order, '1'+byte(sent))
		if places[sent] < 0 {
			return nil, fmt.Errorf("byte_order is %q, not big, little or digits such as 3412", order)
		}
	}
	return places, nil
}

func add(b *defined.Builder, e entry, later []entry) error {
	if e.offset >= 0 {
		b.Seek(defined.Start, defined.Fixed(e.offset))
	}
	var counts []*defined.Number
	for _, n := range e.shape {
		counts = append(counts, defined.Fixed(n))
	}
	footer, isFixed := lengthOf(later)
	if strings.EqualFold(e.sizer, "expand") {
		if !isFixed {
			return fmt.Errorf("%s takes the rest, so the fields after it must have a fixed length and no offset", e.name)
		}
		counts = append(counts, &defined.Number{Fills: e.field.Bits, Intercept: float64(footer)})
	} else if e.sizer != "" {
		column := slices.IndexFunc(b.Columns, func(c defined.Column) bool { return c.Name == e.sizer && c.Depth == 0 && !c.IsBytes() })
		if column < 0 {
			return fmt.Errorf("the shape %q is no list of numbers, not expand, and no earlier number", e.sizer)
		}
		counts = append(counts, &defined.Number{From: &defined.Operand{Column: column}, Slope: 1})
	}
	var nest func(counts []*defined.Number)
	nest = func(counts []*defined.Number) {
		if len(counts) == 0 {
			b.Field(e.name, e.field)
		} else {
			b.Repeat(counts[0], nil, func() { nest(counts[1:]) })
		}
	}
	nest(counts)
	if e.sizer != "" && isFixed && len(later) > 0 { // as in CCSDSPy, what follows the last array of variable length ends with the packet
		b.Seek(defined.Footer, defined.Fixed(footer))
	}
	return nil
}

// lengthOf is the bits that some fields take, if that is always the same and they follow each other.
func lengthOf(entries []entry) (total int, isFixed bool) {
	for _, e := range entries {
		if e.sizer != "" || e.offset >= 0 {
			return 0, false
		}
		bits := float64(e.field.Bits)
		for _, n := range e.shape {
			bits *= float64(n)
		}
		total = int(min(float64(total)+bits, 1<<20))
	}
	return total, true
}
