package defined

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/downlink/downlink/ccsds"
)

func (r *Record) loadBytes(column int) error {
	c, from, left := &r.columns[column], r.at, 8*len(r.Data)-r.at
	n, ok := c.Bits, true
	if c.Size != nil {
		n, ok = c.Size.of(r)
	} else if c.Shrinks {
		n = max(min(n, left), 0) &^ 7
	}
	if !ok || n < 0 {
		return fmt.Errorf("%w: %s has no valid size", ccsds.ErrLength, c.Name)
	}
	if n > left || c.SizeTag > n {
		return r.tooShort(column, r.at+max(n, c.SizeTag))
	}
	end, start := r.at+n, len(r.arena)
	if c.SizeTag > 0 {
		length := r.take(c.SizeTag)
		if length > uint64(end-r.at)/8 {
			return fmt.Errorf("%w: %s says that it has %d bytes", ccsds.ErrLength, c.Name, length)
		}
		n = 8 * int(length)
	}
	if r.work += n / 8; n%8 != 0 { // the odd bits come first, as in a number
		r.arena = append(r.arena, byte(r.take(n%8)))
	}
	if r.at%8 == 0 {
		r.arena, r.at = append(r.arena, r.Data[r.at/8:][:n/8]...), r.at+n&^7
	} else {
		for range n / 8 {
			r.arena = append(r.arena, byte(r.take(8)))
		}
	}
	for i, width := start, len(c.Terminator); width > 0 && i+width <= len(r.arena); i += 1 + int(min(c.Charset/UTF16BE, 1)) {
		if bytes.HasPrefix(r.arena[i:], c.Terminator) {
			r.arena, r.at = r.arena[:i], from+c.SizeTag+8*(i-start+width)
		}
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
			if c, i = unit(i), i+1; utf16.IsSurrogate(c) && i+2 < start {
				c, i = utf16.DecodeRune(c, unit(i+1)), i+2
			}
		}
		r.arena = utf8.AppendRune(r.arena, c)
	}
	return start
}

func (r *Record) bytes(span uint64) []byte { return r.arena[span>>32:][:uint32(span)] }
