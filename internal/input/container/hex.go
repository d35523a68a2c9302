package container

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/text"
)

const (
	// A longer line is taken in pieces, so it can be any length.
	maxPiece = 512 << 10
	// maxTitle is how much text may come before the first line of hex.
	maxTitle = 64 << 10
)

// hexReader turns hex text into bytes. A line that it cannot read becomes a gap.
type hexReader struct {
	in       stretch
	buf      []byte
	lines    *bufio.Scanner
	number   int  // of the current line
	unended  bool // the piece just scanned does not end its line
	afterCR  bool
	skipping bool // the rest of the line is a comment, or bad

	out     []byte
	unread  []byte
	gap     *stream.Gap   // comes before unread
	time    ccsds.GPSTime // of the current line
	started bool
	title   int
	why     error // the first line before the start that was not hex
	dump    dumpState
}

func newHexReader(w *stream.Window) *hexReader {
	h := &hexReader{in: stretch{w: w}, buf: make([]byte, 64<<10)}
	h.startStretch()
	return h
}

// startStretch looks at the encoding afresh, since a hole may have split a UTF-16 unit.
func (h *hexReader) startStretch() {
	h.lines = bufio.NewScanner(text.NewReader(&h.in))
	h.lines.Buffer(h.buf, 2*maxPiece)
	h.lines.Split(h.split)
	h.unended, h.afterCR, h.dump.starred = false, false, false
}

// split cuts at LF, CRLF or CR, and cuts a long line between two bytes.
func (h *hexReader) split(data []byte, atEOF bool) (int, []byte, error) {
	skip := 0
	if h.afterCR && len(data) > 0 && data[0] == '\n' {
		skip = 1
	}
	rest := data[skip:]
	rest = rest[:min(len(rest), maxPiece)]
	end, next, cut := bytes.IndexAny(rest, "\r\n"), 1, false
	switch {
	case end >= 0:
	case len(rest) == maxPiece:
		end, next = bytes.LastIndexAny(rest, " \t,")+1, 0
		if end == 0 {
			end = maxPiece
		}
	case atEOF && len(rest) > 0:
		end, next, cut = len(rest), 0, h.lines.Err() != nil
	default:
		return 0, nil, nil
	}
	if !h.unended {
		h.number, h.skipping, h.time = h.number+1, false, 0
	}
	h.unended, h.afterCR = next == 0, next == 1 && rest[end] == '\r'
	if cut {
		return skip + end, h.wholeBytes(rest), nil
	}
	return skip + end + next, rest[:end], nil
}

// wholeBytes trims a line that was cut short, lest the 0xA left of 0xAB pass for a byte.
func (h *hexReader) wholeBytes(line []byte) []byte {
	if h.dump.active {
		return line[:0]
	}
	digits := len(line) - len(bytes.TrimRight(line, "0123456789abcdefABCDEF"))
	line = line[:len(line)-digits%2]
	for _, prefix := range []string{"0x", "0X", `\x`, `\`} {
		line = bytes.TrimSuffix(line, []byte(prefix))
	}
	return line
}

func (h *hexReader) Read(p []byte) (int, error) {
	for len(h.unread) == 0 && h.gap == nil {
		h.unread = h.dump.repeat()
		if len(h.unread) > 0 {
			break
		}
		if !h.lines.Scan() || h.title > maxTitle {
			return 0, h.end()
		}
		h.take(h.lines.Bytes())
	}
	if gap := h.gap; gap != nil {
		h.gap = nil
		return 0, gap
	}
	n := copy(p, h.unread)
	h.unread = h.unread[n:]
	return n, nil
}

// Received is the time at the start of the line, if it has one.
func (h *hexReader) Received() ccsds.GPSTime { return h.time }

func (h *hexReader) end() error {
	switch err := h.lines.Err(); {
	case err != nil && h.in.hole != nil:
		defer h.startStretch()
		return h.in.cross()
	case err != nil:
		return err
	case !h.started && h.why != nil:
		return fmt.Errorf("%w: %w", ErrNotHex, h.why)
	case h.dump.starred:
		h.dump.starred = false
		return &stream.Gap{Detail: fmt.Sprintf("line %d: the dump ends at a *, with no offset to say how long it runs", h.number)}
	}
	return io.EOF
}

var commentMarks = [][]byte{[]byte("#"), []byte("//"), []byte(";"), []byte("%"), []byte("--")}

// receptionTime begins each line of a SatNOGS export.
var receptionTime = regexp.MustCompile(`^"?\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)?"? *\|`)

func (h *hexReader) take(line []byte) {
	line = bytes.Trim(line, " \t\f\x1a\ufeff\u00a0")
	if len(line) == 0 || h.skipping {
		return
	}
	isDump, err := h.dump.take(line, !h.started)
	if isDump && err != nil && h.dump.active {
		h.gap = &stream.Gap{Detail: fmt.Sprintf("line %d: %v", h.number, err)}
	}
	if isDump {
		h.started = true
		return
	}
	if stamp := receptionTime.Find(line); stamp != nil {
		line = line[len(stamp):]
		_ = h.time.UnmarshalText(bytes.Trim(stamp, `" |`)) // an impossible date is none
	}
	for _, mark := range commentMarks {
		// A semicolon between two bytes is a spreadsheet's comma.
		if at := bytes.Index(line, mark); at == 0 || at > 0 && (mark[0] != ';' || line[at-1] == ' ') {
			line, h.skipping = line[:at], true
		}
	}
	h.out, err = appendHex(h.out[:0], line)
	switch {
	case err == nil && !h.started && len(h.out) < 6 && len(h.out) > 0 && h.number == 1 && !h.unended && isWord(line):
	case err == nil && (len(h.out) == 0 || !h.dump.active):
		h.unread, h.started = h.out, h.started || len(h.out) > 0
	case err == nil:
		h.gap = &stream.Gap{Detail: fmt.Sprintf("line %d: hex without an offset, in a dump that has them", h.number)}
	default:
		h.refuse(line, fmt.Errorf("line %d: %w", h.number, err))
	}
}

// isWord catches a title that happens to be hex, such as a year or "face".
func isWord(line []byte) bool { return len(line) > 2 && !bytes.ContainsAny(line, " ,xX") }

// refuse handles a line that is not hex: a title before the data, or a hole in it.
func (h *hexReader) refuse(line []byte, err error) {
	digits := 0
	for _, c := range line {
		if nibbles[c] < 16 || separators[c] {
			digits++
		}
	}
	h.skipping = true
	if h.started || len(line) >= 24 && 10*digits >= 9*len(line) {
		h.gap, h.started = &stream.Gap{Detail: err.Error()}, true
	}
	if !h.started {
		h.title += len(line)
	}
	if h.why == nil {
		h.why = err
	}
}

var nibbles, separators = func() (nibbles [256]byte, separators [256]bool) {
	for c := range nibbles {
		nibbles[c] = byte(bytes.IndexByte([]byte("0123456789abcdef"), byte(c)))
		if c >= 'A' && c <= 'F' {
			nibbles[c] = byte(c - 'A' + 10)
		}
	}
	for _, c := range []byte(" \t,;:\"'[]{}\u00a0") {
		separators[c] = true
	}
	return nibbles, separators
}()

// ErrNotHex is wrapped by the error for text that holds no recording.
var ErrNotHex = errors.New("the input is text, but no hex was found")

var errOddDigits = errors.New("an odd number of hex digits")

// appendHex reads groups of digits, each with an optional 0x or \x.
func appendHex(out, line []byte) ([]byte, error) {
	for i := 0; i < len(line); {
		if separators[line[i]] {
			i++
			continue
		}
		prefixed := i+1 < len(line) && (line[i] == '0' || line[i] == '\\') && line[i+1]|0x20 == 'x'
		if prefixed {
			i += 2
		}
		start := i
		for ; i+1 < len(line) && nibbles[line[i]]|nibbles[line[i+1]] < 16; i += 2 {
			out = append(out, nibbles[line[i]]<<4|nibbles[line[i+1]])
		}
		odd := i < len(line) && nibbles[line[i]] < 16
		if odd {
			i++
		}
		switch {
		case i < len(line) && !separators[line[i]] && (line[i] != '\\' || !prefixed):
			return out, fmt.Errorf("%q at column %d is not a hex digit", bytes.Runes(line[i:min(i+4, len(line))])[0], i+1)
		case odd && prefixed && i == start+1: // 0xA, as C and Python print it
			out = append(out, nibbles[line[start]])
		case odd || i == start:
			return out, fmt.Errorf("%w at column %d", errOddDigits, start+1)
		}
	}
	return out, nil
}
