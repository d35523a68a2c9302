package table

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"
	"unsafe"

	"github.com/downlink/downlink/ccsds"
)

const textBufferLen = 64 << 10

// A textWriter writes CSV or JSON Lines. encoding/csv would need a string for every cell.
type textWriter struct {
	out     io.Writer
	columns []Column
	keys    []string // what comes before each cell of JSON
	end     string
	json    bool
	buf     []byte
	seconds []secondCache
}

// secondCache holds a column's last time, up to its decimal point.
type secondCache struct {
	second int64
	text   []byte
}

func newTextWriter(out io.Writer, columns []Column, asJSON bool) *textWriter {
	w := &textWriter{out: out, columns: columns, json: asJSON, end: "\n", seconds: make([]secondCache, len(columns))}
	for i, c := range columns {
		if asJSON {
			w.keys, w.end = append(w.keys, [...]string{"{", ","}[min(i, 1)]+strconv.Quote(c.Name)+":"), "}\n"
		} else {
			w.buf = append(append(w.buf, ","[:min(i, 1)]...), c.Name...)
		}
	}
	if !asJSON {
		w.buf = append(w.buf, '\n')
	}
	return w
}

func (w *textWriter) write(row []Value) error {
	b := w.buf
	for i := range row {
		v, t := &row[i], w.columns[i].Type
		if w.json {
			b = append(b, w.keys[i]...)
		} else if i > 0 {
			b = append(b, ',')
		}
		switch {
		case v.Null || w.json && (t == Float32 || t == Float64) && (math.IsNaN(v.Float) || math.IsInf(v.Float, 0)):
			if w.json {
				b = append(b, "null"...)
			}
		case t == Text:
			b = w.appendText(b, v.Text)
		case t == Time:
			b = w.quote(w.seconds[i].append(w.quote(b), v.Int))
		case t == Hex:
			b = w.quote(AppendValue(w.quote(b), t, v))
		default:
			b = AppendValue(b, t, v)
		}
	}
	if w.buf = append(b, w.end...); len(w.buf) < textBufferLen {
		return nil
	}
	return w.close()
}

func (w *textWriter) close() error {
	_, err := w.out.Write(w.buf)
	w.buf = w.buf[:0]
	return err
}

func (w *textWriter) quote(b []byte) []byte {
	if w.json {
		return append(b, '"')
	}
	return b
}

func (c *secondCache) append(b []byte, t int64) []byte {
	const decimals = "000000000Z"
	if t < 0 {
		return append(b, ccsds.GPSTime(t).String()...)
	}
	if c.text == nil || t/1e9 != c.second {
		c.text, _ = ccsds.GPSTime(t).AppendText(c.text[:0])
		c.second, c.text = t/1e9, c.text[:len(c.text)-len(decimals)]
	}
	nanos := uint64(t % 1e9)
	b = append(append(b, c.text...), '0'+byte(nanos/1e8))
	return append(binary.LittleEndian.AppendUint64(b, eightDigits(nanos%1e8)), 'Z')
}

// AppendValue appends a cell that is not null, without any quoting.
func AppendValue(b []byte, t Type, v *Value) []byte {
	switch t {
	case Uint:
		return strconv.AppendUint(b, uint64(v.Int), 10)
	case Float32:
		return appendFloat(b, v.Float, 32)
	case Float64:
		return appendFloat(b, v.Float, 64)
	case Bool:
		return strconv.AppendBool(b, v.Int != 0)
	case Text:
		return append(b, v.Text...)
	case Hex:
		return hex.AppendEncode(b, unsafe.Slice(unsafe.StringData(v.Text), len(v.Text)))
	case Time:
		return append(b, ccsds.GPSTime(v.Int).String()...)
	}
	return strconv.AppendInt(b, v.Int, 10)
}

// plainByte marks what needs no escaping in either format.
var plainByte = func() (plain [256]bool) {
	for c := byte(' '); c < 0x7f; c++ {
		plain[c] = c != '"' && c != ',' && c != '\\'
	}
	return plain
}()

func (w *textWriter) appendText(b []byte, s string) []byte {
	plain := true
	for i := 0; plain && i < len(s); i++ {
		plain = plainByte[s[i]]
	}
	if !w.json && s != "" && s[0] <= '@' && strings.IndexByte("=+-@\t\r", s[0]) >= 0 {
		s = "'" + s // or a spreadsheet would run it as a formula
	}
	switch {
	case plain:
		return w.quote(append(w.quote(b), s...))
	case w.json:
		quoted, _ := json.Marshal(s) //nolint:errchkjson // a string always encodes
		return append(b, quoted...)
	}
	return append(append(append(b, '"'), strings.ReplaceAll(s, `"`, `""`)...), '"')
}
