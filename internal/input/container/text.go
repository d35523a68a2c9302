package container

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/text"
)

// textProbe is how much of an input must look like text.
const textProbe = 1024

// leastText is how much is waited for, even if a live input pauses after a line.
const leastText = 12

// maxIdle is how far pastIdle looks.
const maxIdle = 4 << 20

// pastIdle returns what follows a long first run of one byte, if there is such
// a run. A receiver's idle pattern, such as 0x55, is a letter too.
func pastIdle(w *stream.Window) []byte {
	head, run := w.Head(), 0
	for run < min(len(head), maxIdle) && head[run] == head[0] {
		run++
		if run >= textProbe/2 && run+textProbe > len(head) {
			head = w.Glance(run + textProbe)
		}
	}
	if run < textProbe/2 {
		return nil
	}
	return head[min(run, len(head)):min(run+textProbe, len(head))]
}

// headsBinary reports whether the text at the start is only a receiver's header before binary data.
func headsBinary(w *stream.Window) bool {
	head, digits, controls := w.Head(), 0, 0
	if len(head) < textProbe || text.IsUTF16(head) {
		return false
	}
	for _, c := range head[:textProbe] {
		if strings.IndexByte("0123456789abcdefABCDEFx, \t\r\n", c) >= 0 {
			digits++
		}
	}
	if 4*digits > 3*textProbe {
		return false
	}
	head = w.Glance(maxTitle + textProbe)
	for _, c := range head[:min(len(head), maxTitle+textProbe)] {
		if c != 0 && c < '\t' {
			controls++
		}
	}
	return controls > 16
}

// isText reports whether head could begin a text file, in UTF-8, UTF-16 or an 8-bit encoding.
func isText(head []byte) bool {
	if text.IsUTF16(head) {
		// Nearly any two bytes are some character, but half the bytes of hex digits are zero.
		if len(head) > 64 && 5*bytes.Count(head, []byte{0}) < len(head)-64 {
			return false
		}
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
