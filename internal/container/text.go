package container

import (
	"unicode/utf8"

	"github.com/downlink/downlink/internal/text"
)

// textProbe is how much of an input must look like text.
const textProbe = 1024

// isText reports whether head could begin a text file, in UTF-8, UTF-16 or an 8-bit encoding.
func isText(head []byte) bool {
	if text.IsUTF16(head) {
		head = text.Bytes(head[:len(head)&^1])
	}
	foreign := 0
	for i := 0; i < len(head); {
		r, size := utf8.DecodeRune(head[i:])
		if r < ' ' && (r < '\t' || r > '\r') && (r != 0x1a || i != len(head)-1) {
			return false
		}
		if r == utf8.RuneError {
			foreign++
		}
		i += size
	}
	return foreign <= 4+len(head)/8
}
