package chain

import (
	"encoding/binary"

	"github.com/downlink/downlink/internal/input/linecode"
)

const (
	widestSymbol = 32 // bytes of floats for a byte of data

	// Something stirs when the same few bytes come so often, each time within the length of a few frames.
	// Random bytes do that about once in a hundred megabytes.
	leastSightings           = 4
	minDistance, maxDistance = 16, 32 << 10

	// A glance takes in the bytes since the stir began, up to a limit, and is due when a share of them are fresh. That bounds its cost.
	maxGlance       = 64 << 10
	maxSymbolGlance = 128 << 10
	freshShare      = 5
)

// A lookout tells cheaply when a stream stops being noise. Sync markers and frame headers recur, whatever the link is.
type lookout struct {
	sightings [1 << 16]sighting
	// These are offsets.
	scanned      int64
	first, last  int64 // of the present stir
	lastGlanceAt int64
}

type sighting struct {
	key       uint32
	run       uint32
	first, at int64
}

// see notes a key at an offset, as the successor of an earlier key, which may be the same.
func (l *lookout) see(earlier, key uint32, at int64) {
	const multiplier = 0x9e3779b1
	now := sighting{key, 1, at, at}
	if s := &l.sightings[earlier*multiplier>>16]; s.key == earlier && s.run > 0 && at-s.at >= minDistance && at-s.at <= maxDistance {
		now.run, now.first = s.run+1, s.first
	}
	l.sightings[key*multiplier>>16] = now
	if now.run >= leastSightings {
		l.stir(now.first, at)
	}
}

func (l *lookout) stir(from, to int64) {
	if l.last == 0 || from > l.last {
		l.first = from
	}
	l.last = to
}

// next takes all the bytes that are kept, and the offset of the first. It returns the latest of them if they are worth a glance.
func (l *lookout) next(head []byte, offset int64) []byte {
	const tmHeader = 1 << 24 // sets such keys apart
	for l.scanned = max(l.scanned, offset); l.scanned+4 <= offset+int64(len(head)); l.scanned++ {
		word := binary.BigEndian.Uint32(head[l.scanned-offset:])
		transitions := (word ^ word>>1) << 1 >> 8 // the same in either polarity, between which NRZ-M switches
		l.see(transitions, transitions, l.scanned)
		if word>>30 == 0 { // a TM header has only two fixed bytes, and then counts
			key := tmHeader | word>>16<<8 | word&0xff
			l.see(key-1, key, l.scanned)
		}
	}
	size, latest := int64(maxGlance), head[max(len(head)-4096, 0):]
	if l.scanned-l.lastGlanceAt >= maxSymbolGlance/freshShare && linecode.LooksLikeSymbols(latest) { // nothing recurs in those
		size = maxSymbolGlance
		l.first, l.last = 0, l.scanned
	}
	from := max(l.first-widestSymbol, l.scanned-size, offset) - offset
	data := head[from/widestSymbol*widestSymbol:]
	if l.last <= l.lastGlanceAt || freshShare*(l.scanned-l.lastGlanceAt) < min(int64(len(data)), size) {
		return nil
	}
	l.lastGlanceAt = l.scanned
	return data
}
