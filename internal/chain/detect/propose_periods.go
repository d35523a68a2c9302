package detect

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"math/bits"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
)

const (
	searchLen    = 256 << 10
	minPeriod    = 16
	maxPeriods   = 6 // that are measured
	maxFewFrames = 32
)

// A period is a place and a distance at which frame headers seem to recur.
type period struct {
	kind       frame.Format
	randomiser cadu.Coding
	first, n   int
	scid       uint16
	votes      int
}

// covers reports whether the headers of q are among those of p.
func (p period) covers(q period) bool {
	return p.randomiser == q.randomiser && q.n%p.n == 0 && (p.first-q.first)%p.n == 0
}

// bareReadings looks for frames and codeblocks by their headers alone.
func (v *view) bareReadings() (all []Reading) {
	if !v.wants(link.Frames) && !v.wants(link.CADU) || v.Format.Variable && !v.IsOpen(link.KeyVariable) {
		return nil
	}
	periods := v.periods(0)
	if len(periods) == 0 && len(v.Data) > 2*searchLen {
		periods = v.periods(len(v.Data) - searchLen)
	}
	for _, p := range slices.Concat(v.statedPeriods(), periods, v.fewPeriods(periods), v.leadingPeriod(periods)) {
		if slices.ContainsFunc(v.strides, func(stride int) bool { return p.n%stride == 0 }) {
			continue
		}
		s := spacing{n: p.n, regular: p.first+2*p.n <= len(v.Data)+maxSurveyed}
		s.Coding, s.Format, s.Spacecraft = p.randomiser, p.kind, []uint16{p.scid}
		s.Coding.Marker = cadu.NoMarker
		for at := p.first; at+p.n <= len(v.Data) && len(s.trial) < trialBlocks; at += p.n {
			s.trial = append(s.trial, v.Data[at:at+p.n])
		}
		if len(s.trial) == 0 {
			continue
		}
		all = append(all, v.readingsOf(&s)...)
		if sync := constantBefore(v.Data, p); sync != "" && v.IsOpen(link.KeyMarker) && v.wants(link.CADU) && !v.Running {
			all = append(all, v.markedBy(sync)...)
		}
		sortReadings(all)
		if endsSearch(all) {
			break
		}
	}
	return all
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

func periodAt(data []byte, first, n int, randomiser cadu.Coding) (p period, ok bool) {
	if first+8 > len(data) {
		return p, false
	}
	p = period{randomiser: randomiser, first: first, n: n}
	p.kind, p.scid, ok = headerAt(be.Uint64(data[first:]) ^ be.Uint64(randomiser.Mask(8)))
	return p, ok
}

// statedPeriods returns the frames of a profile, or a lone frame, if the input begins with one.
func (v *view) statedPeriods() (all []period) {
	lengths := []int{v.Coding.FrameLen() + v.Coding.Envelope}
	if v.Coding.Marker == cadu.NoMarker {
		lengths = append(lengths, v.Stride())
	}
	if v.AtStart && (v.AtEnd || v.Paused) && !v.IsWhole() {
		lengths = append(lengths, len(v.Data))
	}
	for _, n := range slices.Compact(lengths) {
		randomiser := cadu.Coding{}
		if v.Coding.Marker == cadu.NoMarker {
			randomiser = cadu.Coding{Randomised: v.Coding.Randomised, LongRandomiser: v.Coding.LongRandomiser}
		}
		if p, ok := periodAt(v.Data, 0, n, randomiser); ok && n >= minPeriod && n <= maxStride {
			all = append(all, p)
		}
	}
	return all
}

// fewPeriods returns more periods, for an input of so few frames that their counts do not stand out.
// The frames must reach its start or its end, and all be of one spacecraft.
func (v *view) fewPeriods(known []period) (all []period) {
	size := len(v.Data)
	for n := max(2*minPeriod, size/maxFewFrames); v.AtEnd && n <= min(maxStride, size/2) && len(all) < 1<<8; n++ {
		for _, first := range slices.Compact([]int{0, size % n}) {
			if n > size-first-8 || v.Data[first] != v.Data[first+n] {
				continue
			}
			p, ok := periodAt(v.Data, first, n, cadu.Coding{})
			covered := func(q period) bool { return q.covers(p) }
			if ok && p.scid != 0 && v.isThroughout(p) && !slices.ContainsFunc(known, covered) && !slices.ContainsFunc(all, covered) {
				all = append(all, p)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b period) int { return min(size%a.n, 1) - min(size%b.n, 1) }) // first those that reach both
	return all[:min(len(all), maxPeriods)]
}

// leadingPeriod returns the shortest period at which the input's first header recurs throughout, unless it is known.
// Where the frame count stands still, the packets inside recur more strikingly than the frames do.
func (v *view) leadingPeriod(known []period) []period {
	for n := 2 * minPeriod; v.AtStart && n <= min(maxStride, len(v.Data)/maxFewFrames); n++ {
		if v.Data[n] != v.Data[0] {
			continue
		}
		p, ok := periodAt(v.Data, 0, n, cadu.Coding{})
		if !ok || p.scid == 0 || slices.ContainsFunc(known, func(q period) bool { return q.covers(p) && q.kind == p.kind }) {
			return nil
		}
		if v.isThroughout(p) {
			return []period{p}
		}
	}
	return nil
}

func (v *view) isThroughout(p period) bool {
	for at := p.first; at+p.n <= len(v.Data); at += p.n {
		kind, scid, ok := headerAt(be.Uint64(v.Data[at:]))
		if !ok || kind != p.kind || scid != p.scid || isPattern(v.Data[at:at+8]) {
			return false
		}
	}
	return true
}

// periods returns the distances that explain most headers, in the bytes from some offset on.
func (v *view) periods(from int) (distinct []period) {
	data := v.Data[:min(len(v.Data), from+searchLen)]
	var all []period
	for _, randomiser := range randomisers {
		tried := map[[2]int]bool{}
		for _, r := range v.recurrences(data, from, be.Uint64(randomiser.Mask(8))) {
			for parts := 1; parts <= 16; parts++ { // other channels may lie between
				n := r.distance / parts
				if r.distance%parts != 0 || n < minPeriod || n > maxStride || tried[[2]int{n, r.first % n}] {
					continue
				}
				tried[[2]int{n, r.first % n}] = true
				if p, ok := periodAt(data, r.first, n, randomiser); ok {
					all = append(all, p.vote(data, from))
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b period) int { return cmp.Or(b.votes-a.votes, a.n-b.n) })
	alike := map[int]int{} // any column of a table recurs
	for _, p := range all {
		covered := slices.ContainsFunc(distinct, func(q period) bool { return q.covers(p) })
		if p.votes >= 12 && len(distinct) < maxPeriods && alike[p.n] < maxPeriods/2 && !covered {
			distinct = append(distinct, p)
			alike[p.n]++
		}
	}
	return distinct
}

// A recurrence is a header that comes again at a distance, with the next count or with the same.
type recurrence struct {
	distance, first, votes int
	class                  int
}

// The classes of recurrence. Each has its own share of those that are followed up.
const (
	countsOn = iota
	standsStill
	statesLength // it is of USLP, and its length suits the distance
)

// recurrences returns the commonest.
func (v *view) recurrences(data []byte, from int, mask uint64) []recurrence {
	// The tag is more of the key's hash. It spares noise most looks at what the slot points to.
	type sighting struct {
		at       int32
		run, tag uint16
	}
	last, index := make([]sighting, 1<<16), map[uint64]int{}
	slot := func(key uint64) (s *sighting, tag uint16) {
		hash := key * 0x9e3779b97f4a7c15
		return &last[hash>>48], uint16(hash >> 32)
	}
	var all []recurrence
	for _, place := range mayBeHeaders(data, from, mask) {
		at := int(place)
		word := be.Uint64(data[at:]) ^ mask
		if word>>16 == 0 || v.null.pair(data[at:]) < 3 { // too common to be a header
			continue
		}
		key, run := keyOf(word), uint16(0)
		for step := range uint64(2) {
			seen, tag := slot(key - step)
			if seen.tag != tag || seen.at == 0 {
				continue
			}
			r := recurrence{distance: at - int(seen.at) + 1, first: int(seen.at) - 1}
			if r.distance < minPeriod || r.distance > 16*maxStride || keyOf(be.Uint64(data[r.first:])^mask) != key-step {
				continue
			}
			switch length := int(uint16(word>>16)) + 1; {
			case step == 1:
				run = min(seen.run+1, 2)
			case word>>60 == 0xc && length >= minPeriod && length <= r.distance && (r.distance%length == 0 || r.distance-length <= maxSurveyed):
				r.class = statesLength
			case v.null.pair(data[at+2:]) < 3 && v.null.pair(data[at:]) < float64(bits.Len(uint(r.distance))):
				continue
			default:
				r.class = standsStill
			}
			// Chance gives many single steps, and packets many in a row, but few at one distance.
			id := word>>48<<32 | uint64(r.distance)<<1 | step
			i, known := index[id]
			if !known && (len(all) < 1<<12 || (run > 1 || r.class == statesLength) && len(all) < 1<<14) {
				i, known = len(all), true
				index[id], all = i, append(all, r)
			}
			if known {
				all[i].votes += 4 + int(run)
			}
		}
		own, tag := slot(key)
		*own = sighting{place + 1, run, tag}
	}
	return commonest(all)
}

func commonest(all []recurrence) (best []recurrence) {
	slices.SortFunc(all, func(a, b recurrence) int { return cmp.Or(b.votes-a.votes, a.distance-b.distance, a.first-b.first) })
	var taken [3]int
	var rest []recurrence
	for _, r := range all {
		taken[r.class]++
		if taken[r.class] <= 64 {
			best = append(best, r)
		} else if r.class == countsOn && r.votes >= 16 {
			rest = append(rest, r)
		}
	}
	// Short packets outnumber their frames, but do not span more.
	span := func(r recurrence) int { return r.votes * min(r.distance, usualFrame) }
	slices.SortStableFunc(rest, func(a, b recurrence) int { return span(b) - span(a) })
	return append(best, rest[:min(len(rest), 8)]...)
}

// vote gives points for each header in its place, and more if it counts on. It moves the period to the first of them.
func (p period) vote(data []byte, from int) period {
	const patience = 64 // places without a header, beyond which there is taken to be none
	mask := be.Uint64(p.randomiser.Mask(8))
	var channels [256]uint64
	var previous uint64
	before := (p.first - from) / p.n
	still, misses, latest := 0, max(before-patience, 0), p.first
	for at := p.first - min(before, patience)*p.n; at+8 <= len(data); at += p.n {
		if at > latest+patience*p.n {
			misses += (len(data)-8-at)/p.n + 1
			break
		}
		word := be.Uint64(data[at:]) ^ mask
		kind, scid, ok := headerAt(word)
		key := keyOf(word)
		if !ok || kind.TM != p.kind.TM || kind.USLP != p.kind.USLP || scid != p.scid {
			misses++
			continue
		}
		last := &channels[byte(word>>48)&0x3f|byte(word>>16)&0x80]
		usualTM := word>>27&3 == 3
		switch length := int(uint16(word>>16)) + 1; {
		case kind.USLP && length <= p.n && 2*length > p.n:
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
		p.first, latest = min(p.first, at), max(latest, at)
	}
	p.votes += min(still, 64+still/8) - misses // whatever does not change looks like a count that stands still
	return p
}

// constantBefore returns the four bytes before the headers of a period, if they could be a marker.
func constantBefore(data []byte, p period) string {
	at := p.first + p.n
	if at+p.n > len(data) {
		return ""
	}
	sync := data[at-4 : at]
	ones := bits.OnesCount32(be.Uint32(sync))
	recurs := bytes.HasSuffix(data[:at+p.n], sync) || bytes.HasSuffix(data[:p.first], sync) || bytes.HasSuffix(data[:min(at+2*p.n, len(data))], sync)
	if ones < 10 || ones > 22 || !recurs || bytes.Equal(sync[1:], sync[:3]) {
		return ""
	}
	return hex.EncodeToString(sync)
}

// variableReadings looks for USLP frames that each start where the one before ends, with or without the usual marker.
func (v *view) variableReadings() (all []Reading) {
	if !v.wants(link.Frames) && !v.wants(link.CADU) {
		return nil
	}
	sync, data := cadu.Coding{}.MarkerBytes(), v.Data
	for _, randomiser := range randomisers {
		best, most, mask := link.Link{}, 1, be.Uint64(randomiser.Mask(8))
		for start := 0; start+8 <= min(len(data), 1<<16) && most < 16; start++ {
			first := be.Uint64(data[start:]) ^ mask
			if first>>60 != 0xc {
				continue
			}
			l := link.Link{Input: link.CADU, Coding: randomiser, Format: frame.Format{USLP: true, Variable: true}, Spacecraft: []uint16{uint16(first >> 44)}}
			gap := len(sync)
			if !bytes.HasSuffix(data[:start], sync) {
				gap, l.Coding.Marker = 0, cadu.NoMarker
			}
			if gap == 0 && !randomiser.Randomised {
				l.Input = link.Frames
			}
			if n, varies := variableChain(data, start, gap, mask); n > most && (varies || v.Format.Variable) {
				best, most = l, n
			}
		}
		if most > 1 {
			all = append(all, v.measureCoding(best)...)
		}
	}
	return all
}

// variableChain counts the USLP frames of one spacecraft that follow each other from start on.
func variableChain(data []byte, start, gap int, mask uint64) (frames int, varies bool) {
	first := be.Uint64(data[start:]) ^ mask
	for at := start; at+8 <= len(data) && frames < 1<<12; frames++ {
		word := be.Uint64(data[at:]) ^ mask
		length := uint16(word >> 16)
		if word>>44 != first>>44 || length < 8 || word>>32&1 != 0 {
			break
		}
		at += int(length) + 1 + gap
		varies = varies || length != uint16(first>>16)
	}
	return frames, varies
}
