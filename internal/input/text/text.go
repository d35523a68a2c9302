// Package text reads text files as people save them: UTF-8, or UTF-16 with a byte order mark.
package text

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFileLen = 1 << 20

// IsUTF16 reports whether head begins with the byte order mark of UTF-16.
func IsUTF16(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\xff\xfe")) || bytes.HasPrefix(head, []byte("\xfe\xff"))
}

// NewReader converts r to UTF-8 if a byte order mark says that it is UTF-16, and drops any such mark.
func NewReader(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// Bytes does to data what NewReader does.
func Bytes(data []byte) []byte {
	converted, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), data) // bad units become U+FFFD
	return converted
}

// ReadFile reads a small settings file as UTF-8, with LF line ends.
func ReadFile(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileLen+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileLen {
		return nil, errors.New("the file is over 1 MiB")
	}
	data = bytes.ReplaceAll(bytes.TrimRight(Bytes(data), "\x1a"), []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(data, []byte("\r"), []byte("\n")), nil
}

var stringOrWhole = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\d+\.\d[\deE+-]*`)

// DecodeJSON decodes one value strictly. An error names its line where it can.
func DecodeJSON[T any](data []byte, into *T) error {
	for i, line := range bytes.Split(data, []byte("\n")) {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return fmt.Errorf("line %d is not UTF-8; save the file as UTF-8", i+1)
		}
	}
	// 16.0 is 16. Spaces take the place of the zeros, so that offsets hold.
	data = stringOrWhole.ReplaceAllFunc(data, func(token []byte) []byte {
		whole, fraction, _ := bytes.Cut(token, []byte("."))
		if token[0] == '"' || len(bytes.Trim(fraction, "0")) > 0 {
			return token
		}
		return append(bytes.Clone(whole), bytes.Repeat([]byte(" "), 1+len(fraction))...)
	})
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.DisallowUnknownFields()
	err := dec.Decode(into)
	offset := dec.InputOffset()
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		offset = syntax.Offset
	} else if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		offset, err = wrong.Offset, fmt.Errorf("%s cannot be a %s", wrong.Field, wrong.Value)
	} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		offset, err = int64(len(data)), errors.New("the JSON ends too early")
	} else if err != nil {
		return err
	} else if rest := bytes.TrimLeft(data[offset:], " \t\n"); len(rest) > 0 {
		offset, err = int64(len(data)-len(rest)), errors.New("text after the JSON")
	} else {
		return nil
	}
	return fmt.Errorf("line %d: %w", 1+bytes.Count(data[:offset], []byte("\n")), err)
}

// Whole reads a whole number: decimal, or hexadecimal after 0x. A leading zero does not mean octal, and 16.0 is 16.
func Whole(s string) (n int64, ok bool) {
	digits, base := strings.ToLower(strings.TrimSpace(s)), 10
	if rest, isHex := strings.CutPrefix(digits, "0x"); isHex {
		digits, base = rest, 16
	} else if whole, fraction, _ := strings.Cut(digits, "."); strings.Trim(fraction, "0") == "" {
		digits = whole
	}
	n, err := strconv.ParseInt(digits, base, 64)
	return n, err == nil
}

// Unique returns name, or else the first of name_2, name_3 and so on that is not taken.
func Unique(name string, taken func(string) bool) string {
	unique := name
	for n := 2; taken(unique); n++ {
		unique = fmt.Sprint(name, "_", n)
	}
	return unique
}

// Names gives out names that differ, each in a time that does not grow with those before it.
type Names struct {
	IsTaken func(name string) bool
	next    map[string]int
}

// Unique is the function of that name, for names that stay taken.
func (n *Names) Unique(name string) string {
	if !n.IsTaken(name) {
		return name
	}
	if n.next == nil {
		n.next = map[string]int{}
	}
	for number := max(n.next[name], 2); ; number++ {
		if numbered := name + "_" + strconv.Itoa(number); !n.IsTaken(numbered) {
			n.next[name] = number + 1
			return numbered
		}
	}
}
