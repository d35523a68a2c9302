package fgm

import (
	"math"
	"slices"
)

const (
	blockHeaderWords = 10
	maxBlockWords    = 1 << 13
	maxMSAGap        = 64 // formats that may be missing inside one dump
	// A dump starts with one of the first formats after the option changes; those before hold leftovers.
	startFormats   = 4
	startVectors   = 8
	spinsPerCount  = 21 // the reset count of an extended-mode vector steps every 82.4 s
	maxSpinsOnEnd  = 4 * spinsPerCount
	resetCountMask = 1<<12 - 1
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
	// Stale means that it lies in the memory behind extended-mode data, left from an earlier event.
	Stale bool
}

// An ExtendedVector is the average over one spin, taken in extended mode.
type ExtendedVector struct {
	X, Y, Z  int16
	Range    uint8
	SensorID uint8  // one bit, which the document does not explain
	Reset    uint16 // the instrument's reset count divided by 16, in 12 bits
}

// NT returns the nominal field. Despinning leaves Y and Z too large by 4/π, which this corrects.
func (v ExtendedVector) NT() [3]float64 { return Vector{v.X, v.Y, v.Z, v.Range}.scaled(0.5, math.Pi/8) }

func extendedVector(w []uint16) ExtendedVector {
	return ExtendedVector{int16(w[0]), int16(w[1]), int16(w[2]), uint8(w[3] >> 12 & 7), uint8(w[3] >> 15), w[3] & resetCountMask}
}

// follows reports whether v can come after previous, with the count moving by at most steps.
func (v ExtendedVector) follows(previous ExtendedVector, steps int) bool {
	return v.Range != 0 && v.SensorID == previous.SensorID && int((v.Reset-previous.Reset)&resetCountMask) <= steps
}

// An MSAReader reads the MSA words of one spacecraft's formats as one stream.
// Nothing in a format says what they are: event data has sync words, and
// extended-mode data has a reset count that runs on. What the callbacks get is
// valid during the call only; any may be nil.
type MSAReader struct {
	OnEvent    func(*EventBlock)
	OnExtended func(ExtendedVector)
	// OnStale gets the words that are neither, and those behind extended-mode data.
	OnStale func(words []uint16)
	// StaleWords counts them.
	StaleWords int64

	option       Option
	resets       uint16
	formats      int      // since the option changed
	words        []uint16 // not yet read
	fresh, store []uint16
	inDump       bool
	extended     bool // extended-mode vectors are being read
	behind       bool // and have ended
	last         ExtendedVector
	steps        int // by which the count may move next
	onEnd        int // vectors with the same count
	spacing      int // of event blocks, in words
	block        EventBlock
}

// Add takes the next science format, whether it has MSA words or not.
func (m *MSAReader) Add(f *Format) {
	missing, size := int(f.Resets-m.resets-1), len(f.MSA)/2
	if m.inDump && size > 0 && f.Resets == m.resets {
		return // a repeated format
	}
	if size == 0 || missing > maxMSAGap || m.behind && f.Option != m.option {
		m.Flush()
	}
	if size == 0 {
		return
	}
	m.fresh = appendWords(m.fresh[:0], f.MSA)
	fresh := m.fresh
	if m.inDump && missing > 0 {
		fresh = m.bridge(missing*size, fresh)
	}
	if !m.inDump || f.Option != m.option {
		m.formats = 0
	}
	m.inDump, m.option, m.resets, m.formats = true, f.Option, f.Resets, m.formats+1
	if !m.extended && !m.behind && m.formats <= startFormats && startsExtended(fresh) {
		m.readEvents(true)
		m.extended, m.last, m.steps, m.onEnd = true, extendedVector(fresh), 1, 0
	}
	m.store = append(append(m.store[:0], m.words...), fresh...)
	if m.words = m.store; m.extended {
		m.readExtended()
	} else if m.behind {
		m.stale(fresh)
	}
	if !m.extended {
		m.readEvents(false)
	}
}

// bridge handles a gap of lost words, and returns fresh without the rest of a vector that it cut.
func (m *MSAReader) bridge(lost int, fresh []uint16) []uint16 {
	if !m.extended {
		m.readEvents(true)
		return fresh
	}
	cut := -(len(m.words) + lost) & 3
	m.stale(m.words)
	m.stale(fresh[:cut])
	m.words, m.steps = m.words[:0], 2+lost/4/(spinsPerCount-4)
	return fresh[cut:]
}

func startsExtended(words []uint16) bool {
	if len(words) < 4*startVectors || indexSync(words[:4*startVectors]) >= 0 || words[0] == words[3] && words[0] == words[4] {
		return false
	}
	first := extendedVector(words)
	for i := range startVectors {
		if !extendedVector(words[4*i:]).follows(first, 1) {
			return false
		}
	}
	return true
}

func (m *MSAReader) readExtended() {
	for ; len(m.words) >= 4; m.words = m.words[4:] {
		v := extendedVector(m.words)
		if m.onEnd++; v.Reset != m.last.Reset {
			m.onEnd = 0
		}
		if !v.follows(m.last, m.steps) || m.onEnd > maxSpinsOnEnd {
			m.extended, m.behind = false, true
			m.stale(m.words)
			return
		}
		if m.last, m.steps = v, 1; m.OnExtended != nil {
			m.OnExtended(v)
		}
	}
}

func indexSync(words []uint16) int {
	for i := 0; i+len(syncWords) <= len(words); i++ {
		if words[i] == syncWords[0] && slices.Equal(words[i:i+len(syncWords)], syncWords) {
			return i
		}
	}
	return -1
}

// readEvents takes the blocks out of m.words. Unless final, it leaves what the next format may complete.
func (m *MSAReader) readEvents(final bool) {
	for {
		start := indexSync(m.words)
		if start < 0 {
			if start = len(m.words); !final {
				start = max(start-len(syncWords)+1, 0)
			}
			m.discard(start)
			return
		}
		m.discard(start)
		size := len(m.words)
		next := indexSync(m.words[1:]) + 1
		switch {
		case next > 0:
			size = next
		case !final && size < maxBlockWords:
			return
		}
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
		m.emitBlock(m.words[:size], regular || filled)
		m.words = m.words[size:]
	}
}

// emitBlock reads a block. Each word of a vector is 15 bits of a component and one of the range.
func (m *MSAReader) emitBlock(w []uint16, regular bool) {
	b := &m.block
	*b = EventBlock{EventHeader{w[4], w[5], w[6], w[7], w[8], w[9]}, b.Vectors[:0], !regular, m.behind}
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
	if m.StaleWords += int64(len(words)); m.OnStale != nil && len(words) > 0 {
		m.OnStale(words)
	}
}

// Flush ends the dump that is being read.
func (m *MSAReader) Flush() {
	m.readEvents(true)
	m.inDump, m.extended, m.behind, m.spacing = false, false, false, 0
}
