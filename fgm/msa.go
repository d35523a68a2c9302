package fgm

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/downlink/downlink/ccsds"
)

const (
	blockHeaderWords = 10
	maxBlockWords    = 1 << 13
	maxMSAGap        = 64      // formats that may be missing inside one dump
	maxDumpWords     = 1 << 20 // ten times round the memory
	startFormats     = 4       // a dump's data starts with one of its first formats, unless it is late
)

var syncWords = []uint16{0x1234, 0x5678, 0x9abc, 0xdef0}

// An EventVector is a vector of an event block. Its components have 15 bits.
type EventVector Vector

// NT returns the nominal field. That the range spans as many nT as in a science vector is inferred.
func (v EventVector) NT() [3]float64 { return Vector(v).scaled(0.5, 0.5) }

// EventHeader is the auxiliary data of an event block (M2).
type EventHeader struct{ Rescnt, Resclk, Hfclk, Sunclk, Swstat, Tmstat uint16 }

// An EventBlock is a block of vectors that the MSA froze around an event.
type EventBlock struct {
	EventHeader
	Vectors []EventVector
	// Unterminated means that neither fill nor the next block ends it. Its last vectors may be other data.
	Unterminated bool
	// Stale means that it lies in the memory beside extended-mode data, left from an earlier event.
	Stale bool
	// Time is that of the first vector. It is 0 if the formats came without theirs, or the block's clocks do not fit them.
	Time ccsds.GPSTime
	// Interval is the time from one vector to the next.
	Interval time.Duration
	// Rotation is not valid without Time.
	Rotation Rotation
}

// VectorTime returns when vector i was taken, or 0.
func (b *EventBlock) VectorTime(i int) ccsds.GPSTime {
	if b.Time == 0 {
		return 0
	}
	return b.Time.Add(time.Duration(i) * b.Interval)
}

// An MSAReader reads the MSA words of one spacecraft's formats, a dump at a time.
// Nothing in a format says what they are: event data has sync words, and
// extended-mode data has a reset count that runs on. The callbacks run when a dump
// ends, or for a run with holes when later dumps could have filled them, so end with Flush. What they get is valid during the call only; any may be nil.
type MSAReader struct {
	OnEvent func(*EventBlock)
	// OnExtended and OnSpin get each extended-mode vector once, in time order, however often it is dumped.
	OnExtended func(ExtendedVector)
	OnSpin     func(Spin)
	// OnStale gets the words that are neither, and all others of a dump with extended-mode data.
	OnStale func(words []uint16)
	// StaleWords counts them.
	StaleWords int64

	option Option
	resets uint16
	time   ccsds.GPSTime // of the format with that count

	dump   []uint16
	holes  []span // zeros in place of lost formats
	starts []int  // of the first formats of the latest option

	clock dumpClock

	periods         []*period // the latest, to know them again
	dumps, runCount int

	words    []uint16 // being searched for events
	behind   bool     // they are left over beside extended-mode data
	spacing  int      // of event blocks, in words
	block    EventBlock
	division int // of the sample rate, in the last event
}

// Add takes the next science format, whether it has MSA words or not.
func (m *MSAReader) Add(f *Format) { m.add(f, 0) }

// AddRecord is Add, and also gives spins their time.
func (m *MSAReader) AddRecord(r *Record) {
	if r.Format != nil {
		m.add(r.Format, r.Time)
	}
}

func (m *MSAReader) add(f *Format, at ccsds.GPSTime) {
	missing, size := int(f.Resets-m.resets-1), len(f.MSA)/2
	if len(m.dump) > 0 && size > 0 && f.Resets == m.resets {
		return // a repeated format
	}
	if missing == 1 && at != 0 && periods(at.Sub(m.time)) == 1 {
		missing = 0
	}
	if size == 0 || missing > maxMSAGap || m.option == optionDump && f.Option != optionDump || len(m.dump) > maxDumpWords {
		m.endDump()
	}
	if size == 0 {
		return
	}
	m.clock.add(f, at, len(m.dump) == 0 || m.option != optionDump && f.Option == optionDump)
	if n := len(m.dump); n > 0 && missing > 0 {
		m.dump, m.holes = append(m.dump, make([]uint16, missing*size)...), append(m.holes, span{n, n + missing*size})
	}
	if f.Option != m.option {
		m.starts = m.starts[:0]
	}
	if len(m.starts) < startFormats {
		m.starts = append(m.starts, len(m.dump))
	}
	m.dump, m.option, m.resets, m.time = appendWords(m.dump, f.MSA), f.Option, f.Resets, at
}

// Flush ends the dump that is being read, and gives all that was waiting.
func (m *MSAReader) Flush() {
	m.endDump()
	m.give(true)
}

func (m *MSAReader) endDump() {
	if len(m.dump) == 0 {
		return
	}
	used, holes := slices.Clone(m.holes), m.holes
	var found []run
	var head ExtendedVector // of the last run that begins one of the first formats; the first may still hold the dump before
	for at := 0; at+4*minRun <= len(m.dump) && len(found) < maxRuns; at++ {
		for len(holes) > 0 && holes[0].to <= at {
			holes = holes[1:]
		}
		v, next := extendedVector(m.dump[at:]), extendedVector(m.dump[at+4:])
		if v.Range == 0 || next.Range != 0 && countsBetween(v.Reset, next.Reset) > 1 {
			continue
		}
		if r := runAt(m.dump, at, holes, slices.Contains(m.starts, at)); r != nil {
			used = append(used, span{at, at + 4*len(r)})
			if slices.Contains(m.starts, at) {
				head = r[0].ExtendedVector
			}
			found, at = withRun(found, r), at+4*len(r)-1
		}
	}
	leftOverFrom := len(m.dump)
	if len(found) > 0 {
		leftOverFrom = min(m.starts[0], used[len(m.holes)].from)
		used = append(used, span{leftOverFrom, leftOverFrom})
	}
	m.takeRuns(found, head)
	m.give(false)
	slices.SortFunc(used, func(a, b span) int { return a.from - b.from })
	at := 0
	for _, s := range append(used, span{len(m.dump), 0}) {
		m.words, m.behind = m.dump[at:max(s.from, at)], at >= leftOverFrom
		if m.behind {
			m.stale(m.words)
		}
		m.readEvents()
		at = max(at, s.to)
	}
	m.dump, m.holes, m.starts, m.spacing = m.dump[:0], m.holes[:0], m.starts[:0], 0
}

func indexSync(words []uint16) int {
	for i := 0; i+len(syncWords) <= len(words); i++ {
		if words[i] == syncWords[0] && slices.Equal(words[i:i+len(syncWords)], syncWords) {
			return i
		}
	}
	return -1
}

// readEvents takes the blocks out of m.words.
func (m *MSAReader) readEvents() {
	for {
		start := indexSync(m.words)
		if start < 0 {
			m.discard(len(m.words))
			return
		}
		m.discard(start)
		next := indexSync(m.words[1:]) + 1
		size := cmp.Or(next, min(len(m.words), maxBlockWords))
		regular := next > 0 && (m.spacing == 0 || size == m.spacing)
		if m.spacing > 0 {
			size = min(size, m.spacing)
		} else if regular && size >= blockHeaderWords {
			m.spacing = size
		}
		if size < blockHeaderWords {
			m.discard(size)
			continue
		}
		filled := len(m.words) >= size+3 && m.words[size]|m.words[size+1]|m.words[size+2] == 0
		m.findDivision(size)
		m.emitBlock(m.words[:size], regular || filled)
		m.words = m.words[size:]
	}
}

// findDivision compares the clock of the block of some size, which m.words begins with, with that of the next.
func (m *MSAReader) findDivision(size int) {
	const hfclk = 6
	vectors := (size - blockHeaderWords) / 3
	if len(m.words) <= size+hfclk || vectors == 0 || indexSync(m.words[size:size+len(syncWords)]) != 0 {
		return
	}
	division := ticks(m.words[size+hfclk]-m.words[hfclk]).Seconds() * sampleRate / float64(vectors)
	if whole := math.Round(division); whole >= 1 && math.Abs(division-whole) < 0.005 { // where the memory wraps, it is no whole number
		m.division = int(whole)
	}
}

// emitBlock reads a block. Each word of a vector is 15 bits of a component and one of the range.
func (m *MSAReader) emitBlock(w []uint16, regular bool) {
	b := &m.block
	*b = EventBlock{EventHeader: EventHeader{w[4], w[5], w[6], w[7], w[8], w[9]}, Vectors: b.Vectors[:0], Unterminated: !regular, Stale: m.behind}
	b.Interval = time.Duration(float64(max(m.division, 1)) * 1e9 / sampleRate)
	if reset, ok := m.clock.resetTime(b.Rescnt, b.Resclk); ok {
		b.Time = reset.Add(ticks(b.Hfclk - b.Resclk))
		b.Rotation = rotationAt(b.Time, b.Hfclk-b.Sunclk, m.clock.spin())
	}
	for w = w[blockHeaderWords:]; len(w) >= 3; w = w[3:] {
		v := EventVector{int16(w[0]) >> 1, int16(w[1]) >> 1, int16(w[2]) >> 1, uint8(w[0]&1<<2 | w[1]&1<<1 | w[2]&1)}
		if v.Range == 0 {
			b.Unterminated = false
			break
		}
		b.Vectors = append(b.Vectors, v)
	}
	if m.OnEvent != nil {
		m.OnEvent(b)
	}
}

// discard drops n words that are in no block. Zeros are fill, and behind
// extended-mode data every word has been counted already.
func (m *MSAReader) discard(n int) {
	if !m.behind && slices.ContainsFunc(m.words[:n], func(w uint16) bool { return w != 0 }) {
		m.stale(m.words[:n])
	}
	m.words = m.words[n:]
}

func (m *MSAReader) stale(words []uint16) {
	m.StaleWords += int64(len(words))
	if m.OnStale != nil && len(words) > 0 {
		m.OnStale(words)
	}
}
