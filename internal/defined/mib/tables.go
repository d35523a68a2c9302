// Package mib loads the telemetry tables of a SCOS-2000 mission information base (EGOS-MCS-S2K-ICD-0001) as containers.
package mib

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"strconv"
	"strings"

	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/input/text"
)

const (
	maxSize     = 256 << 20 // of the tables that are read
	maxRecords  = 4 << 20
	maxWarnings = 100
	maxColumns  = 24 // of a table
)

// A record is a line of a table.
type record struct {
	table string
	line  int
	text  string
}

func (r record) where() string { return fmt.Sprintf("%s: line %d", r.table, r.line) }

// columns are the fields of a record, numbered from 1 as the documents number them. Those that it lacks are empty.
type columns [maxColumns + 1]string

func (r record) columns() (c columns) {
	rest := r.text
	for i := 1; i < len(c) && rest != ""; i++ {
		c[i], rest, _ = strings.Cut(rest, "\t")
		c[i] = strings.TrimSpace(c[i])
	}
	return c
}

// key is the first field.
func (r record) key() string {
	first, _, _ := strings.Cut(r.text, "\t")
	return strings.TrimSpace(first)
}

// is reports whether a field is a letter, in either case.
func (c *columns) is(i int, letter string) bool { return strings.EqualFold(c[i], letter) }

// numbers reads the fields of records, and keeps the first fault.
type numbers struct{ err error }

// whole reads a field, which takes a default if it is empty.
func (n *numbers) whole(field string, otherwise int64) int64 {
	if field == "" {
		return otherwise
	}
	value, ok := defined.ParseInt(field)
	if !ok && n.err == nil {
		n.err = fmt.Errorf("%q is no whole number", field)
	}
	return value
}

// size is whole for a size, a count or a place.
func (n *numbers) size(field string, otherwise int64) int {
	const limit = 1 << 20
	value := n.whole(field, otherwise)
	if (value > limit || value < -limit) && n.err == nil {
		n.err = fmt.Errorf("%s is too large for any packet", field)
	}
	return int(min(max(value, -limit), limit))
}

func (n *numbers) real(field string, otherwise float64) float64 {
	if value, err := strconv.ParseFloat(field, 64); err == nil {
		return value
	}
	if field == "" {
		return otherwise
	}
	return float64(n.whole(field, 0))
}

// Holds reports whether a folder is a MIB.
func Holds(folder fs.FS) bool {
	names, _ := namesIn(folder) // then it is none
	return names["pid.dat"] != "" || names["pcf.dat"] != ""
}

// namesIn returns the files of a folder by their names in lower case.
func namesIn(folder fs.FS) (map[string]string, error) {
	entries, err := fs.ReadDir(folder, ".")
	names := map[string]string{}
	for _, entry := range entries {
		names[strings.ToLower(entry.Name())] = entry.Name()
	}
	return names, err
}

// A reader reads the tables of a folder, and keeps the first error.
type reader struct {
	folder        fs.FS
	names         map[string]string
	read          []string
	size, records int
	err           error
}

// table yields the records of a table, which may be absent.
func (r *reader) table(name string) iter.Seq[record] {
	return func(yield func(record) bool) {
		file := r.names[name+".dat"]
		if file == "" || r.err != nil {
			return
		}
		r.read = append(r.read, file)
		line := 0
		for content := range strings.Lines(r.contents(file)) {
			line++
			r.records++
			if r.records > maxRecords {
				r.err = fmt.Errorf("its tables have over %d lines", maxRecords)
				return
			}
			isRecord := strings.Trim(content, " \t\r\n\x1a") != "" && content[0] != '#'
			if isRecord && !yield(record{file, line, content}) {
				return
			}
		}
	}
}

// grouped returns the records of a table by their first field.
func (r *reader) grouped(name string) map[string][]record {
	groups := map[string][]record{}
	for rec := range r.table(name) {
		key := rec.key()
		groups[key] = append(groups[key], rec)
	}
	return groups
}

func (r *reader) contents(name string) string {
	file, err := r.folder.Open(name)
	if err != nil {
		r.err = err
		return ""
	}
	defer file.Close()
	var content strings.Builder
	if info, err := file.Stat(); err == nil {
		content.Grow(int(min(max(info.Size(), 0), maxSize)))
	}
	_, r.err = io.Copy(&content, io.LimitReader(text.NewReader(file), int64(maxSize+1-r.size)))
	r.size += content.Len()
	switch all := content.String(); {
	case r.size > maxSize:
		r.err = errors.New("its tables are over 256 MiB")
	case strings.Contains(all, "\x00"):
		r.err = fmt.Errorf("%s is no text in UTF-8, or in UTF-16 with a byte order mark", name)
	case !strings.Contains(all, "\n"):
		return strings.ReplaceAll(all, "\r", "\n")
	default:
		return all
	}
	return ""
}

// printable makes text from a table valid UTF-8.
func printable(s string) string { return strings.ToValidUTF8(s, "\ufffd") }
