package propose

import (
	"bytes"
	"encoding/hex"
	"math/bits"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
)

const (
	// SearchLen is how many bytes are searched for headers that recur.
	SearchLen    = 256 << 10
	minPeriod    = 16
	maxPeriods   = 6 // that are measured
	maxFewFrames = 32
)

// A Period is a place and a distance at which frame headers seem to recur.
type Period struct {
	Kind       frame.Format
	Randomiser cadu.Coding
	First, Len int
	SCID       uint16
	votes      int
}

// Blocks returns the first few frames.
func (p Period) Blocks(data []byte) (trial [][]byte) {
	for at := p.First; at+p.Len <= len(data) && len(trial) < trialBlocks; at += p.Len {
		trial = append(trial, data[at:at+p.Len])
	}
	return trial
}

// covers reports whether the headers of q are among those of p.
func (p Period) covers(q Period) bool {
	return p.Randomiser == q.Randomiser && q.Len%p.Len == 0 && (p.First-q.First)%p.Len == 0
}

// headerAt returns the type and the spacecraft of what could be a frame header.
func headerAt(word uint64) (kind frame.Format, scid uint16, ok bool) {
	switch {
	case word>>16 == 0:
		return kind, 0, false
	case word>>62 == 0:
		return frame.Format{TM: true}, uint16(word >> 52), true
	case word>>62 == 1:
		return kind, uint16(word>>54&0xff | word>>12&0x300), true
	}
	return frame.Format{USLP: true}, uint16(word >> 44), word>>60 == 0xc
}

// keyFields say, by a header's first four bits, which of its bits name its channel, and where its count lies.
// That of a USLP frame has no fixed place, but its length has.
var keyFields = func() (t [16]struct{ channel, shift, count uint64 }) {
	for low := range 4 {
		tm, aos := &t[low], &t[4+low]
		tm.channel, tm.shift, tm.count = 0xffff<<32, 32, 0xff
		aos.channel, aos.shift, aos.count = 0xffff<<32, 24, 0xffffff
	}
	t[0xc].count = 1<<64 - 1<<16
	return t
}()

// keyOf returns the channel and the count of a frame header as one key. It has no branches, since it is asked of every byte of noise.
func keyOf(word uint64) uint64 {
	fields := &keyFields[word>>60]
	return word>>16&fields.channel | word>>(fields.shift&63)&fields.count
}

// mayBeHeaders lists the places, from one on, at which a header of some type could start.
func mayBeHeaders(data []byte, from int, mask uint64) []int32 {
	const versions = 0x10ff // a bit for each value of the first four bits that TM, AOS or USLP has
	places, n := make([]int32, max(len(data)-from, 0)), 0
	for at := from; at+8 <= len(data); at++ {
		places[n] = int32(at)
		n += versions >> ((data[at] ^ byte(mask>>56)) >> 4) & 1
	}
	return places[:n]
}

// PeriodAt returns the period that has its first header at an offset, if one could be there.
func PeriodAt(data []byte, first, n int, randomiser cadu.Coding) (p Period, ok bool) {
	if first+8 > len(data) || n < minPeriod || n > MaxStride {
		return p, false
	}
	p = Period{Randomiser: randomiser, First: first, Len: n}
	p.Kind, p.SCID, ok = headerAt(be.Uint64(data[first:]) ^ be.Uint64(randomiser.Mask(8)))
	return p, ok
}

// EdgePeriods returns those beyond the known that show only if data has the start of the input, or its end.
func EdgePeriods(data []byte, known []Period, atStart, atEnd bool) (all []Period) {
	if atEnd {
		all = fewPeriods(data, known)
	}
	if atStart {
		all = append(all, leadingPeriod(data, known)...)
	}
	return all
}

// fewPeriods returns more periods, for an input of so few frames that their counts do not stand out.
// The frames must reach its start or its end, and all be of one spacecraft.
func fewPeriods(data []byte, known []Period) (all []Period) {
	size := len(data)
	for n := max(2*minPeriod, size/maxFewFrames); n <= min(MaxStride, size/2) && len(all) < 1<<8; n++ {
		for _, first := range slices.Compact([]int{0, size % n}) {
			if n > size-first-8 || data[first] != data[first+n] {
				continue
			}
			p, ok := PeriodAt(data, first, n, cadu.Coding{})
			covered := func(q Period) bool { return q.covers(p) }
			if ok && p.SCID != 0 && p.isThroughout(data) && !slices.ContainsFunc(known, covered) && !slices.ContainsFunc(all, covered) {
				all = append(all, p)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Period) int { return min(size%a.Len, 1) - min(size%b.Len, 1) }) // first those that reach both
	return all[:min(len(all), maxPeriods)]
}

// leadingPeriod returns the shortest period at which the input's first header recurs throughout, unless it is known.
// Where the frame count stands still, the packets inside recur more strikingly than the frames do.
func leadingPeriod(data []byte, known []Period) []Period {
	for n := 2 * minPeriod; n <= min(MaxStride, len(data)/maxFewFrames); n++ {
		if data[n] != data[0] {
			continue
		}
		p, ok := PeriodAt(data, 0, n, cadu.Coding{})
		if !ok || p.SCID == 0 || slices.ContainsFunc(known, func(q Period) bool { return q.covers(p) && q.Kind == p.Kind }) {
			return nil
		}
		if p.isThroughout(data) {
			return []Period{p}
		}
	}
	return nil
}

func (p Period) isThroughout(data []byte) bool {
	for at := p.First; at+p.Len <= len(data); at += p.Len {
		kind, scid, ok := headerAt(be.Uint64(data[at:]))
		if !ok || kind != p.Kind || scid != p.SCID || IsPattern(data[at:at+8]) {
			return false
		}
	}
	return true
}

// vote gives points for each header in its place, and more if it counts on. It moves the period to the first of them.
func (p Period) vote(data []byte, from int) Period {
	const patience = 64 // places without a header, beyond which there is taken to be none
	mask := be.Uint64(p.Randomiser.Mask(8))
	var channels [256]uint64
	var previous uint64
	before := (p.First - from) / p.Len
	still, misses, latest := 0, max(before-patience, 0), p.First
	for at := p.First - min(before, patience)*p.Len; at+8 <= len(data); at += p.Len {
		if at > latest+patience*p.Len {
			misses += (len(data)-8-at)/p.Len + 1
			break
		}
		word := be.Uint64(data[at:]) ^ mask
		kind, scid, ok := headerAt(word)
		key := keyOf(word)
		if !ok || kind.TM != p.Kind.TM || kind.USLP != p.Kind.USLP || scid != p.SCID {
			misses++
			continue
		}
		last := &channels[byte(word>>48)&0x3f|byte(word>>16)&0x80]
		usualTM := word>>27&3 == 3
		switch length := int(uint16(word>>16)) + 1; {
		case kind.USLP && length <= p.Len && 2*length > p.Len:
			p.votes += 10
		case kind.USLP:
		case (key == *last+1 || uint32(key) == uint32(previous)+1) && (usualTM || !kind.TM):
			p.votes += 13
		case key == *last+1 || uint32(key) == uint32(previous)+1:
			p.votes += 6
		case key-*last < 16 && (usualTM || !kind.TM):
			still += 2 + min(int(key-*last), 1)*4
		}
		*last, previous = key, key
		p.First, latest = min(p.First, at), max(latest, at)
	}
	p.votes += min(still, 64+still/8) - misses // whatever does not change looks like a count that stands still
	return p
}

// ConstantBefore returns the four bytes before the headers of a period, if they could be a marker.
func ConstantBefore(data []byte, p Period) string {
	at := p.First + p.Len
	if at+p.Len > len(data) {
		return ""
	}
	sync := data[at-4 : at]
	ones := bits.OnesCount32(be.Uint32(sync))
	recurs := bytes.HasSuffix(data[:at+p.Len], sync) || bytes.HasSuffix(data[:p.First], sync) || bytes.HasSuffix(data[:min(at+2*p.Len, len(data))], sync)
	if ones < 10 || ones > 22 || !recurs || bytes.Equal(sync[1:], sync[:3]) {
		return ""
	}
	return hex.EncodeToString(sync)
}
