package container

import (
	"bytes"
	"fmt"
	"strconv"
)

// dumpState follows the output of xxd or hexdump -C, whose lines start with an offset.
type dumpState struct {
	active   bool
	offset   int64 // that the next line should have
	starred  bool  // the last line was a *
	previous []byte
	current  []byte
	owed     int64 // copies of previous that come before current
	ready    bool  // current has not been handed out
}

// splitDump separates the offset of a dump line from its hex columns.
func splitDump(line []byte) (offset int64, columns []byte, ok bool) {
	digits := 0
	for digits < len(line) && nibbles[line[digits]] < 16 {
		digits++
	}
	if digits < 7 || digits > 15 {
		return 0, nil, false
	}
	offset, _ = strconv.ParseInt(string(line[:digits]), 16, 64) // 15 hex digits always parse
	switch rest := line[digits:]; {
	case bytes.HasPrefix(rest, []byte(": ")):
		columns, _, _ = bytes.Cut(rest[2:], []byte("  "))
		return offset, columns, true
	case bytes.HasPrefix(rest, []byte("  ")):
		columns, _, ok = bytes.Cut(rest, []byte("|"))
		return offset, columns, ok
	default:
		return offset, nil, len(rest) == 0
	}
}

// take reads a line if it belongs to a dump. An error means a hole before or at it.
func (d *dumpState) take(line []byte, first bool) (isDump bool, err error) {
	if d.active && string(line) == "*" {
		d.starred = true
		return true, nil
	}
	offset, columns, ok := splitDump(line)
	if !ok || !d.active && (!first || columns == nil) {
		return false, nil
	}
	if !d.active {
		d.active, d.offset = true, offset
	}
	d.previous, d.current = d.current, d.previous
	d.current, err = appendHex(d.current[:0], columns)
	if err != nil {
		d.current, d.starred = d.current[:0], false
		return true, err
	}
	skipped, width := offset-d.offset, int64(len(d.previous))
	switch {
	case d.starred && skipped > 0 && width > 0 && skipped%width == 0:
		d.owed = skipped / width
	case skipped != 0 && offset != 0: // at 0 a new dump starts
		err = fmt.Errorf("its offset is %#x, where %#x is due", offset, d.offset)
	}
	d.offset, d.starred, d.ready = offset+int64(len(d.current)), false, true
	return true, err
}

// repeat returns the next bytes of the line last taken, after the copies that a * stands for.
func (d *dumpState) repeat() []byte {
	switch {
	case d.owed > 0:
		d.owed--
		return d.previous
	case d.ready:
		d.ready = false
		return d.current
	}
	return nil
}
