package table

import (
	"encoding/hex"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
)

// A textFile is CSV or JSON Lines. encoding/csv would need a string for every cell.
type textFile struct {
	out     *sink
	written int64
	columns []row.Column
	json    bool
	before  []string // what comes before each cell
}

// newTextFile starts a table. A label, if given, begins every row of JSON.
func newTextFile(out io.Writer, columns []row.Column, asJSON bool, label string) (*textFile, error) {
	f := &textFile{out: &sink{w: out}, columns: columns, json: asJSON}
	var header []byte
	for i, c := range columns {
		before := ","[:min(i, 1)]
		header = f.appendText(append(header, before...), []byte(c.Name))
		if !asJSON {
			f.before = append(f.before, before)
			continue
		}
		if i == 0 && label != "" {
			before = `{"table":` + string(f.appendText(nil, []byte(label))) + ","
		} else if i == 0 {
			before = "{"
		}
		f.before = append(f.before, before+string(f.appendText(nil, []byte(c.Name)))+":")
	}
	if asJSON {
		return f, nil
	}
	return f, f.out.write(append(header, '\n'))
}

func (f *textFile) flush() error { return nil }
func (f *textFile) close() error { return nil }
func (f *textFile) rows() int64  { return f.written }
func (f *textFile) held() int    { return 0 }

func (f *textFile) quote(b []byte) []byte {
	if f.json {
		return append(b, '"')
	}
	return b
}

// plainByte marks what needs no escaping in either format.
var plainByte = func() (plain [256]bool) {
	for c := byte(' '); c < 0x7f; c++ {
		plain[c] = c != '"' && c != ',' && c != '\\'
	}
	return plain
}()

func (f *textFile) appendText(b, text []byte) []byte {
	plain, guard := true, ""
	for i := 0; plain && i < len(text); i++ {
		plain = plainByte[text[i]]
	}
	if !f.json && len(text) > 0 && text[0] <= '@' && strings.IndexByte("=+-@\t\r", text[0]) >= 0 {
		guard = "'" // or a spreadsheet would run it as a formula
	}
	switch {
	case plain:
		return f.quote(append(append(f.quote(b), guard...), text...))
	case f.json:
		quoted, _ := json.Marshal(string(text)) //nolint:errchkjson // a string always encodes
		return append(b, quoted...)
	}
	return append(append(append(b, `"`+guard...), strings.ReplaceAll(string(text), `"`, `""`)...), '"')
}

// Cell returns the text of a cell that is not null, without any quoting.
func Cell(c row.Column, batch *row.Batch, cell uint64) string {
	var out slot
	switch c.Type {
	case row.Uint:
		out.putUint(cell)
	case row.Float32, row.Float64:
		out.putFloat(math.Float64frombits(cell), c.Type == row.Float32)
	case row.Bool:
		return strconv.FormatBool(cell&1 != 0)
	case row.Text, row.List:
		return string(batch.Data(cell))
	case row.Hex:
		return hex.EncodeToString(batch.Data(cell))
	case row.Time:
		return ccsds.GPSTime(cell).String()
	case row.Enum:
		return c.Label(int64(cell))
	default:
		out.putInt(int64(cell))
	}
	return string(out.text())
}
