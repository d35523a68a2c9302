package text

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// A Row is a line of a table.
type Row struct {
	Line   int
	header []string
	cells  []string
	comma  rune
}

// Table reads CSV as spreadsheets save it: with commas, semicolons, tabs or bars,
// in any of the usual encodings, and with titles before the line that has the required columns.
func Table(data []byte, required ...string) ([]Row, error) {
	if !utf8.Valid(data) {
		data, _ = charmap.Windows1252.NewDecoder().Bytes(data) // every byte is something in it
	}
	line := 0
	for rest := data; len(rest) > 0; {
		var first []byte
		first, rest, _ = bytes.Cut(rest, []byte("\n"))
		line++
		for _, comma := range ",;\t|" {
			header, _ := newCSV(first, comma).Read()
			for i, name := range header {
				header[i] = clean(name)
			}
			if !slices.ContainsFunc(required, func(name string) bool { return indexOf(header, name) < 0 }) {
				return readRows(newCSV(rest, comma), Row{line, header, nil, comma})
			}
		}
	}
	return nil, fmt.Errorf("no line has the columns %s", strings.Join(required, ", "))
}

func newCSV(data []byte, comma rune) *csv.Reader {
	r := csv.NewReader(bytes.NewReader(data))
	r.Comma, r.Comment, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace = comma, '#', -1, true, comma != '\t'
	return r
}

func clean(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' })
}

func readRows(r *csv.Reader, head Row) (rows []Row, err error) {
	for {
		row := head
		row.cells, err = r.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, fmt.Errorf("after line %d: %w", head.Line, err)
		}
		line, _ := r.FieldPos(0)
		row.Line += line
		for i := len(row.cells) - 1; i > 0; i-- { // a comma inside brackets may have been left unquoted
			if strings.Count(row.cells[i], ")") > strings.Count(row.cells[i], "(") && len(row.cells) > len(row.header) {
				row.cells = slices.Replace(row.cells, i-1, i+1, row.cells[i-1]+","+row.cells[i])
			}
		}
		for i := range row.cells {
			row.cells[i] = clean(row.cells[i])
		}
		switch {
		case strings.Join(row.cells, "") == "", slices.EqualFunc(row.cells, row.header, strings.EqualFold):
		case len(row.cells) > len(row.header) && strings.Join(row.cells[len(row.header):], "") != "":
			return nil, fmt.Errorf("line %d: %d cells under %d column names", row.Line, len(row.cells), len(row.header))
		default:
			rows = append(rows, row)
		}
	}
}

// Cell returns what stands in a column, if anything.
func (r Row) Cell(column string) string {
	if i := indexOf(r.header, column); i >= 0 && i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// Number reads a finite number. Where commas do not part the cells, one may be the decimal point.
func (r Row) Number(column string) (float64, error) {
	digits := strings.ReplaceAll(r.Cell(column), "\u2212", "-")
	if r.comma != ',' {
		digits = strings.Replace(digits, ",", ".", 1)
	}
	if digits == "" {
		return 0, fmt.Errorf("%s is missing", column)
	}
	x, err := strconv.ParseFloat(digits, 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, fmt.Errorf("%s cannot be %q", column, r.Cell(column))
	}
	return x, nil
}

// Whole reads a whole number in a range. 16.0 is 16.
func (r Row) Whole(column string, least, most int) (int, error) {
	x, err := r.Number(column)
	// 1,024 could be a thousand and more, or a little over one.
	if err == nil && (x != math.Trunc(x) || x < float64(least) || x > float64(most) || strings.HasSuffix(r.Cell(column), ",000")) {
		err = fmt.Errorf("%s cannot be %q; it is a whole number from %d to %d", column, r.Cell(column), least, most)
	}
	return int(x), err
}

// Fold reduces a name to its letters, in lower case, and its digits, so that its spellings are equal.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// Columns returns the heads of the row's table, as they are written.
func (r Row) Columns() []string { return r.header }

func indexOf(header []string, column string) int {
	column = Fold(column)
	return slices.IndexFunc(header, func(head string) bool { return Fold(head) == column })
}
