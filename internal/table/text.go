package table

import (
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
	keys    []string // what comes before each cell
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
		key := ","[:min(i, 1)]
		if asJSON {
			key, w.end = [...]string{"{", ","}[min(i, 1)]+strconv.Quote(c.Name)+":", "}\n"
		} else {
			w.buf = append(append(w.buf, key...), c.Name...)
		}
		w.keys = append(w.keys, key)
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
		switch b = append(b, w.keys[i]...); {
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
	b = append(append(b, c.text...), decimals...)
	for i, nanos := len(b)-2, uint32(t%1e9); nanos > 0; i, nanos = i-1, nanos/10 {
		b[i] = '0' + byte(nanos%10)
	}
	return b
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

// appendFloat always writes a point or an exponent, so that no reader takes the column for integers.
func appendFloat(b []byte, x float64, bits int) []byte {
	switch size := math.Abs(x); {
	case size < 1e15 && x == float64(int64(x)):
		return append(strconv.AppendInt(b, int64(x), 10), ".0"...)
	case size >= 1e-6 && size < 1e15:
		return strconv.AppendFloat(b, x, 'f', -1, bits)
	case math.IsInf(x, 1):
		return append(b, "Inf"...)
	}
	return strconv.AppendFloat(b, x, 'e', -1, bits)
}

func (w *textWriter) appendText(b []byte, s string) []byte {
	plain := true
	for i := range len(s) {
		plain = plain && s[i] >= ' ' && s[i] < 0x7f && s[i] != '"' && s[i] != ',' && s[i] != '\\'
	}
	if !w.json && s != "" && strings.IndexByte("=+-@\t\r", s[0]) >= 0 {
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
