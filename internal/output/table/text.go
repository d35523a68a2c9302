package table

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"io"
	"math"
	"slices"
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
	end     string
}

// newTextFile starts a table. A label, if given, begins every row of JSON.
func newTextFile(out io.Writer, columns []row.Column, asJSON bool, label string) (*textFile, error) {
	f := &textFile{out: &sink{w: out}, columns: columns, json: asJSON, end: "\n"}
	var header []byte
	for i, c := range columns {
		before := ","[:min(i, 1)]
		if header = f.appendText(append(header, before...), []byte(c.Name)); !asJSON {
			f.before = append(f.before, before)
			continue
		}
		if i == 0 && label != "" {
			before = `{"table":` + string(f.appendText(nil, []byte(label))) + ","
		} else if i == 0 {
			before = "{"
		}
		f.before, f.end = append(f.before, before+string(f.appendText(nil, []byte(c.Name)))+":"), "}\n"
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

// A textEncoder turns one batch at a time into text.
type textEncoder struct {
	*textFile
	cells   []textCell
	rowRoom int // for a row, but for its text
	buf     []byte
	count   int // of its rows
}

// A textCell holds what speeds a column up.
type textCell struct {
	kind      row.Type
	beforeLen int
	before    [32]byte
	second    int64    // of the last time
	clock     [24]byte // its text, as far as the decimal point
	labels    *[256][]byte
}

func (f *textFile) newEncoder() encoder {
	e := &textEncoder{textFile: f, cells: make([]textCell, len(f.columns)), rowRoom: 2 * numberRoom}
	for i, c := range f.columns {
		e.cells[i] = textCell{kind: c.Type, beforeLen: len(f.before[i]), second: -1}
		copy(e.cells[i].before[:], f.before[i])
		e.rowRoom += len(f.before[i]) + numberRoom
	}
	return e
}

func (e *textEncoder) write() error {
	n, err := e.out.writeRows(e.buf, e.count, !e.json)
	e.written += int64(n)
	return err
}

func (e *textEncoder) encode(batch *row.Batch) {
	b, n, nulls, null := e.buf[:cap(e.buf)], 0, batch.Nulls, -1
	if len(nulls) > 0 {
		null, nulls = int(nulls[0]), nulls[1:]
	}
	for at := 0; at < len(batch.Cells); at += len(e.cells) {
		b = e.reserve(b, n)
		for i, cell := range batch.Cells[at:][:len(e.cells)] {
			c := &e.cells[i]
			if c.beforeLen <= len(c.before) {
				*(*[32]byte)(b[n:]) = c.before
			} else {
				copy(b[n:], e.before[i])
			}
			n += c.beforeLen
			out := (*room)(b[n:])
			if at+i == null {
				if n += e.putNull(out); len(nulls) > 0 {
					null, nulls = int(nulls[0]), nulls[1:]
				}
				continue
			}
			switch c.kind {
			case row.Int:
				n += putInt(out, int64(cell))
			case row.Uint:
				n += putUint(out[:], cell)
			case row.Float32, row.Float64:
				if e.json && cell>>52&0x7ff == 0x7ff { // JSON has no NaN or infinity
					n += e.putNull(out)
				} else {
					n += putFloat(out, math.Float64frombits(cell), 32<<(c.kind-row.Float32))
				}
			case row.Bool:
				*(*[8]byte)(out[:]) = booleans[cell&1]
				n += 5 - int(cell&1)
			case row.Time:
				n += e.putTime(out, c, int64(cell))
			default:
				b = e.appendLong(b[:n], i, batch, cell)
				n = len(b)
				b = e.reserve(b, n)
			}
		}
		n += copy(b[n:], e.end)
	}
	e.buf, e.count = b[:n], len(batch.Cells)/len(e.cells)
}

var booleans = [2][8]byte{{'f', 'a', 'l', 's', 'e'}, {'t', 'r', 'u', 'e'}}

// reserve returns all of b, with room for a row after its first n bytes.
func (e *textEncoder) reserve(b []byte, n int) []byte {
	if cap(b)-n < e.rowRoom {
		b = slices.Grow(b[:n], n+e.rowRoom)
	}
	return b[:cap(b)]
}

func (e *textEncoder) putNull(out *room) int {
	if e.json {
		return copy(out[:], "null")
	}
	return 0
}

func (e *textEncoder) putTime(out *room, c *textCell, t int64) (n int) {
	const clockLen = len("2006-01-02T15:04:05.")
	if out[0] = '"'; e.json {
		n++
	}
	if t < 0 || t/1e9 != c.second {
		_, _ = ccsds.GPSTime(t).AppendText(out[n:n]) // it fits, and cannot fail
		if t >= 0 {
			c.second, c.clock = t/1e9, [24]byte(out[n:])
		}
	} else {
		nanos := uint64(t % 1e9)
		*(*[24]byte)(out[n:]) = c.clock
		out[n+clockLen] = '0' + byte(nanos/1e8)
		binary.LittleEndian.PutUint64(out[n+clockLen+1:], eightDigits(nanos%1e8)|zeros)
	}
	out[n+clockLen+9], out[n+clockLen+10] = 'Z', '"'
	return 2*n + clockLen + 10
}

// appendLong appends a cell that has no bound on its length.
func (e *textEncoder) appendLong(b []byte, column int, batch *row.Batch, cell uint64) []byte {
	switch c := &e.cells[column]; {
	case c.kind == row.Hex:
		return e.quote(hex.AppendEncode(e.quote(b), batch.Data(cell)))
	case c.kind == row.List && e.json:
		return append(b, batch.Data(cell)...)
	case c.kind != row.Enum:
		return e.appendText(b, batch.Data(cell))
	case cell > 255:
		return e.appendText(b, []byte(e.columns[column].Label(int64(cell))))
	default:
		if c.labels == nil {
			c.labels = new([256][]byte)
		}
		if c.labels[cell] == nil {
			c.labels[cell] = e.appendText([]byte{}, []byte(e.columns[column].Label(int64(cell))))
		}
		return append(b, c.labels[cell]...)
	}
}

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
	var out room
	switch c.Type {
	case row.Uint:
		return string(out[:putUint(out[:], cell)])
	case row.Float32, row.Float64:
		return string(out[:putFloat(&out, math.Float64frombits(cell), 32<<(c.Type-row.Float32))])
	case row.Bool:
		return string(booleans[cell&1][:5-cell&1])
	case row.Text, row.List:
		return string(batch.Data(cell))
	case row.Hex:
		return hex.EncodeToString(batch.Data(cell))
	case row.Time:
		return ccsds.GPSTime(cell).String()
	case row.Enum:
		return c.Label(int64(cell))
	}
	return string(out[:putInt(&out, int64(cell))])
}
