// Package dds cuts a file of Cluster's Data Disposition System into records.
//
//	| days 16 | ms 32 | µs 16 | source 8 | length 24 | spacecraft 4 | station 4 | stream 8 | quality 4 | mode 4 | data |
package dds

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/downlink/downlink/internal/input/stream"
)

// HeaderLen is the length of a record's header.
const HeaderLen = 15

const (
	maxDataLen        = 1 << 16
	firstDay, lastDay = 13000, 36500 // 1993 to 2057
)

// A Kind is one of the magnetometer's three sources.
type Kind int

// The kinds.
const (
	NormalScience Kind = iota
	BurstScience
	Housekeeping
)

var sources = []byte{0x1f, 0x26, 0x2d, 0x47, 0x4e, 0x55, 0x6f, 0x76, 0x7d, 0x97, 0x9e, 0xa5}

// Source returns the magnetometer's source ID on spacecraft 1 to 4.
func Source(spacecraft uint8, k Kind) byte { return sources[3*int(spacecraft-1)+int(k)] }

// Identify says whose a record is, if it is the magnetometer's.
func Identify(header []byte) (spacecraft uint8, k Kind, ours bool) {
	i := bytes.IndexByte(sources, header[8])
	return uint8(i/3 + 1), Kind(i % 3), i >= 0
}

// recordLen returns the length of the record whose header data starts with, or 0 if that is none.
func recordLen(data []byte) int {
	if len(data) < HeaderLen {
		return 0
	}
	be := binary.BigEndian
	days, n, spacecraft := be.Uint16(data), int(be.Uint32(data[8:])&0xffffff), data[12]>>4
	if days < firstDay || days > lastDay || be.Uint32(data[2:]) >= 86401000 || be.Uint16(data[6:]) > 999 ||
		n > maxDataLen || spacecraft < 1 || spacecraft > 4 {
		return 0
	}
	return HeaderLen + n
}

// usual reports whether data starts with a magnetometer header of a length that the telemetry has.
func usual(data []byte) bool {
	n := recordLen(data)
	if n == 0 || !slices.Contains([]int{30, 780, 868, 2232, 3596}, n-HeaderLen) {
		return false
	}
	_, _, ours := Identify(data)
	return ours
}

// Next returns the next record, or nil at a gap or the end, and how many bytes
// it skipped before that. cut means that those were the start of a record.
func Next(w *stream.Window) (record []byte, skipped int64, cut bool) {
	for first := true; ; first = false {
		data := w.Peek(HeaderLen)
		if len(data) < HeaderLen {
			w.Discard(len(data))
			return nil, skipped + int64(len(data)), cut || first && len(data) > 0
		}
		step := 1
		if n := recordLen(data); n > 0 {
			data = w.Peek(n)
			if first {
				cut = len(data) < n
			}
			if len(data) >= n {
				var whole bool
				whole, step = check(w.Glance(n+HeaderLen), n)
				if whole {
					record = w.Head()[:n]
					w.Discard(n)
					return record, skipped, false
				}
			}
		}
		w.Discard(step)
		skipped += int64(step)
	}
}

// check decides whether the n bytes at the start of data are one record. If
// they are not, it says how far to step on.
func check(data []byte, n int) (whole bool, step int) {
	followed := len(data) < n+HeaderLen || recordLen(data[n:]) > 0
	if followed && usual(data) && (len(data) == n || len(data) >= n+HeaderLen) {
		return true, 0
	}
	if !followed && !usual(data) {
		return false, 1
	}
	for at := 1; at < n; at++ { // a wrong length, or a record cut short, covers the next header
		if usual(data[at:]) {
			return false, at
		}
	}
	return true, 0
}

// Starts reports whether head begins with a record.
func Starts(head []byte) bool {
	n := recordLen(head)
	return n > 0 && (usual(head) && n <= len(head) || n < len(head) && recordLen(head[n:]) > 0)
}

// Holds reports whether there is a record in the first MiB of head.
func Holds(head []byte) bool {
	for at := range min(len(head), 1<<20) {
		if !usual(head[at:]) {
			continue
		}
		if end := at + recordLen(head[at:]); at == 0 || end == len(head) || end < len(head) && recordLen(head[end:]) > 0 {
			return true
		}
	}
	return false
}
