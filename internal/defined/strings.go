package defined

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/downlink/downlink/ccsds"
)

// loadBytes reads text or binary, which is sent as c says.
func (r *Record) loadBytes(column int, c *Field) error {
	name, from, left := r.columns[column].Name, r.at, 8*len(r.Data)-r.at
	n, ok := c.Bits, true
	if c.Size != nil {
		n, ok = c.Size.of(r)
	} else if c.Shrinks {
		n = max(min(n, left), 0) &^ 7
	}
	if !ok || n < 0 {
		return fmt.Errorf("%w: %s has no valid size", ccsds.ErrLength, name)
	}
	if n > left || c.SizeTag > n {
		return r.tooShort(column, r.at+max(n, c.SizeTag))
	}
	end, start := r.at+n, len(r.arena)
	if c.SizeTag > 0 {
		length := r.take(c.SizeTag)
		if length > uint64(end-r.at)/8 {
			return fmt.Errorf("%w: %s says that it has %d bytes", ccsds.ErrLength, name, length)
		}
		n = 8 * int(length)
	}
	r.work += n / 8
	if n%8 != 0 { // the odd bits come first, as in a number
		r.arena = append(r.arena, byte(r.take(n%8)))
	}
	if r.at%8 == 0 {
		r.arena, r.at = append(r.arena, r.Data[r.at/8:][:n/8]...), r.at+n&^7
	} else {
		for range n / 8 {
			r.arena = append(r.arena, byte(r.take(8)))
		}
	}
	ended := c.Terminator == nil || !c.Shrinks
	for i, width := start, len(c.Terminator); width > 0 && i+width <= len(r.arena); i += 1 + int(min(c.Charset/UTF16BE, 1)) {
		if bytes.HasPrefix(r.arena[i:], c.Terminator) {
			r.arena, r.at, ended = r.arena[:i], from+c.SizeTag+8*(i-start+width), true
		}
	}
	if !ended {
		return fmt.Errorf("%w: %s has no terminator within %d bytes", ccsds.ErrLength, name, n/8)
	}
	if !c.Shrinks {
		r.at = end
	}
	if c.TrimZeros {
		r.arena = r.arena[:start+len(bytes.TrimRight(r.arena[start:], "\x00"))]
	}
	if c.Encoding == String && (c.Charset != UTF8 || !utf8.Valid(r.arena[start:])) {
		start = r.recode(start, c.Charset)
	}
	r.raw[column] = uint64(start)<<32 | uint64(len(r.arena)-start)
	return nil
}

// recode appends the end of the arena again in UTF-8, and returns where that starts.
// What claims to be UTF-8 and is not is taken as Latin-1, which loses no byte.
func (r *Record) recode(from int, charset Charset) (start int) {
	start = len(r.arena)
	unit := func(i int) rune {
		if charset == UTF16LE {
			return rune(binary.LittleEndian.Uint16(r.arena[i:]))
		}
		return rune(binary.BigEndian.Uint16(r.arena[i:]))
	}
	if mark := r.arena[from:min(from+2, start)]; charset == UTF16 && string(mark) == "\xff\xfe" {
		charset, from = UTF16LE, from+2
	} else if charset == UTF16 && string(mark) == "\xfe\xff" {
		from += 2
	}
	for i := from; i < start; i++ {
		c := rune(r.arena[i])
		if charset == Windows1252 {
			c = charmap.Windows1252.DecodeByte(r.arena[i])
		} else if charset >= UTF16BE && i+1 < start {
			c, i = unit(i), i+1
			if utf16.IsSurrogate(c) && i+2 < start {
				c, i = utf16.DecodeRune(c, unit(i+1)), i+2
			}
		}
		r.arena = utf8.AppendRune(r.arena, c)
	}
	return start
}

func (r *Record) bytes(span uint64) []byte { return r.arena[span>>32:][:uint32(span)] }

// parse replaces the text or the bytes of a column by the number that they stand for, if there is one.
func (r *Record) parse(column int) (ok bool) {
	c, data := &r.columns[column], r.bytes(r.raw[column])
	var n uint64
	if c.Wire.Encoding == Binary {
		for _, b := range data {
			n = n<<8 | uint64(b)
		}
		r.raw[column] = n
		return len(bytes.TrimLeft(data, "\x00")) <= 8
	}
	if c.Lettered {
		r.raw[column] = uint64(CountOf(bytes.Trim(data, " \t\r\n\x00")))
		return true
	}
	// The conversion does not allocate for the few bytes of a number.
	text := string(bytes.Trim(data, " \t\r\n\x00"))
	switch {
	case c.IsFloat():
		x, err := strconv.ParseFloat(text, 64)
		n, ok = math.Float64bits(x), err == nil
	case c.Boolean && (strings.EqualFold(text, c.Truths[1]) || strings.EqualFold(text, "true")):
		n, ok = 1, true
	case c.Boolean && (strings.EqualFold(text, c.Truths[0]) || strings.EqualFold(text, "false")):
		ok = true
	default:
		var whole int64
		whole, ok = ParseInt(text)
		n = uint64(whole)
		for i := 0; !ok && i < len(c.Labels); i++ {
			n, ok = uint64(c.Labels[i].Low), c.Labels[i].Text == text
		}
	}
	r.raw[column] = n
	return ok
}

// ParseInt reads decimal, or after 0x, 0o or 0b another base. A leading zero does not mean octal.
func ParseInt(s string) (int64, bool) {
	s, base := strings.TrimSpace(s), 10
	if digits := strings.TrimLeft(s, "+-"); len(digits) > 2 && digits[0] == '0' && digits[1] >= 'A' {
		base = 0
	}
	if n, err := strconv.ParseInt(s, base, 64); err == nil {
		return n, true
	}
	if n, err := strconv.ParseUint(s, base, 64); err == nil {
		return int64(n), true
	}
	x, err := strconv.ParseFloat(s, 64)
	return int64(x), err == nil && x == math.Trunc(x) && math.Abs(x) < 1<<53
}
