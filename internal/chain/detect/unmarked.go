package detect

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/bits"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/blocks"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/stream"
)

const (
	searchLen            = 256 << 10
	minPeriod, maxPeriod = 16, maxSpacing
	maxPeriods           = 8 // that are weighed in full
	maxFewFrames         = 32
)

// A period is a place and a spacing at which frame headers seem to recur.
type period struct {
	kind       frame.Format
	randomiser cadu.Coding
	first, n   int // n is 0 for frames of variable length
	scid       uint16
	score      int
	still      int // what headers that do not count add to the score, before that is capped
	stuck      bool
}

var randomisers = []cadu.Coding{{}, {Randomised: true}, {Randomised: true, LongRandomiser: true}}

// unmarked looks for frames and codeblocks by their headers alone.
func (s sample) unmarked() (all []reading) {
	periods, known := s.firstPeriods[s.view]
	if !known {
		if periods = s.periods(0); len(s.head) >= searchLen {
			s.firstPeriods[s.view] = periods
		}
	}
	if len(periods) == 0 && len(s.head) > 2*searchLen {
		periods = s.periods(len(s.head) - searchLen)
	}
	periods = slices.Concat(periods, s.fewPeriods(periods))
	if n := cmp.Or(s.Coding.FrameLen(), len(s.head)); len(periods) == 0 && len(s.head) >= n && n >= minPeriod && n <= maxPeriod && (s.whole || s.early || s.isWhole()) {
		periods = []period{{n: n, score: -1}} // a lone frame, or those of a profile
	}
	for _, p := range periods {
		if all = append(all, s.periodic(p)...); bestRank(all) >= framed {
			break
		}
	}
	if len(all) == 0 {
		all = append(all, reading{
			name: "bare frames", contra: []string{"no headers that count on at a regular spacing"},
			remedy: `if they are frames, give their length in a profile: {"frame_length": …}`,
		})
	}
	return all
}

// fewPeriods returns more spacings, for an input of so few frames that their counts do not stand out. Its
// packets could pass for loose ones, with the headers spliced in. The frames must reach its start or its end.
func (s sample) fewPeriods(known []period) (all []period) {
	size := len(s.head)
	for n := max(2*minPeriod, size/maxFewFrames); s.whole && n <= min(maxPeriod, size/2) && len(all) < 1<<8; n++ {
		for _, first := range slices.Compact([]int{0, size % n}) {
			covers := func(q period) bool {
				return q.n > 0 && !q.randomiser.Randomised && n%q.n == 0 && (q.first-first)%q.n == 0
			}
			if p, ok := fewPeriod(s.head, first, n); ok && !slices.ContainsFunc(known, covers) && !slices.ContainsFunc(all, covers) {
				all = append(all, p)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b period) int { return min(size%a.n, 1) - min(size%b.n, 1) }) // first those that reach both
	return all[:min(len(all), maxPeriods)]
}

// fewPeriod returns a period if all of its headers are of one spacecraft.
func fewPeriod(head []byte, first, n int) (p period, ok bool) {
	kind, _, ok := keyAt(binary.BigEndian.Uint64(head[first:]))
	own, _ := kind.Identify(head[first:])
	if !ok || own.SCID == 0 || len(head) < 3*n && len(head) != 2*n || kind.TM && ccsds.Len(head[first:]) == n {
		return p, false
	}
	for at := first; at+n <= len(head); at += n {
		if ch, _ := kind.Identify(head[at:]); ch.SCID != own.SCID || !kind.Check(head[at:at+n]) || isPattern(head[at:at+8]) {
			return p, false
		}
	}
	return period{kind: kind, first: first, n: n, scid: own.SCID, stuck: true}, true
}

// keyAt returns a header's channel and count, if the word could start a frame.
func keyAt(word uint64) (kind frame.Format, key uint64, ok bool) {
	switch {
	case word>>16 == 0:
		return kind, 0, false
	case word>>62 == 0:
		return frame.Format{TM: true}, word>>48<<32 | word>>32&0xff, true
	case word>>62 == 1:
		return kind, word>>48<<32 | word>>24&0xffffff, true
	}
	return frame.Format{USLP: true}, word >> 16 << 16, word>>60 == 0xc // its count has no fixed place, but its length has
}

// A recurrence is a header that comes again at a distance, with the next count or with the same.
type recurrence struct {
	distance, first, votes int
	stuck                  bool
	sized                  bool // it is of USLP, and states a length that suits the distance
}

// recurrences returns the commonest.
func recurrences(head []byte, from int, mask uint64, common *chance) (best []recurrence) {
	type sighting struct{ at, run int32 }
	last, index := make([]sighting, 1<<16), map[uint64]int{}
	var all []recurrence
	slot := func(key uint64) *sighting { return &last[key*0x9e3779b97f4a7c15>>48] }
	for at := from; at+8 <= len(head); at++ {
		raw := binary.BigEndian.Uint64(head[at:])
		kind, key, ok := keyAt(raw ^ mask)
		if !ok || common.of(head[at:]) > 1.0/(minPeriod-4) {
			continue
		}
		run := int32(0)
		for step := range uint64(2) {
			seen := *slot(key - step)
			before := int(seen.at) - 1
			r := recurrence{distance: at - before, first: before, stuck: step == 0}
			if before < 0 || r.distance < minPeriod || r.distance > 16*maxPeriod || r.stuck && common.of(head[at+2:]) > 0.1 && common.of(head[at:]) > 2/float64(r.distance) {
				continue
			}
			if _, other, _ := keyAt(binary.BigEndian.Uint64(head[before:]) ^ mask); other != key-step {
				continue
			}
			if !r.stuck {
				run = seen.run + 1
			} else if length := int(uint16(key>>16)) + 1; kind.USLP && key>>32&1 == 0 && length >= minPeriod && length <= r.distance {
				r.sized = r.distance%length == 0 || r.distance-length <= maxSurveyed
			}
			// Chance gives many single steps, and packets many in a row, but few at one distance.
			id := (raw^mask)>>48<<32 | uint64(r.distance)<<1 | step
			i, known := index[id]
			if !known && (len(all) < 1<<12 || (run > 1 || r.sized) && len(all) < 1<<14) {
				i, known, index[id], all = len(all), true, len(all), append(all, r)
			}
			if known {
				all[i].votes += 4 + int(min(run, 2))
			}
		}
		*slot(key) = sighting{int32(at + 1), run}
	}
	var taken [3]int
	slices.SortFunc(all, func(a, b recurrence) int { return cmp.Or(b.votes-a.votes, a.distance-b.distance, a.first-b.first) })
	var rest []recurrence
	for _, r := range all {
		class := &taken[0]
		if r.sized {
			class = &taken[2]
		} else if r.stuck {
			class = &taken[1]
		}
		if *class++; *class <= 64 {
			best = append(best, r)
		} else if !r.stuck && r.votes >= 16 {
			rest = append(rest, r)
		}
	}
	// Short packets outnumber their frames, but do not span more.
	slices.SortStableFunc(rest, func(a, b recurrence) int { return b.votes*min(b.distance, 2048) - a.votes*min(a.distance, 2048) })
	return append(best, rest[:min(len(rest), 8)]...)
}

// periods returns the spacings that explain most headers.
func (s sample) periods(from int) (distinct []period) {
	head := s.head[:min(len(s.head), from+searchLen)]
	var all []period
	common := chanceIn(head[from:])
	for _, randomiser := range randomisers {
		mask := binary.BigEndian.Uint64(randomiser.Mask(8))
		found := recurrences(head, from, mask, common)
		tried := map[[2]int]bool{}
		for _, r := range found {
			for parts := 1; parts <= 16; parts++ { // other channels may lie between
				if n := r.distance / parts; r.distance%parts == 0 && n >= minPeriod && n <= maxPeriod && !tried[[2]int{n, r.first % n}] {
					tried[[2]int{n, r.first % n}] = true
					all = append(all, scorePeriod(head, from, r.first, n, mask, randomiser))
				}
			}
		}
		all = append(all, variablePeriod(head, from, mask, randomiser))
	}
	slices.SortStableFunc(all, func(a, b period) int { return cmp.Or(b.score-a.score, b.still-a.still, a.n-b.n) })
	for _, p := range all {
		covers := func(q period) bool {
			return q.randomiser == p.randomiser && q.n > 0 && p.n > 0 && p.n%q.n == 0 && (q.first-p.first)%q.n == 0
		}
		if p.score >= 16 && len(distinct) < maxPeriods && !slices.ContainsFunc(distinct, covers) {
			distinct = append(distinct, p)
		}
	}
	return distinct
}

// scorePeriod gives points for each header in its place, and more if it counts on.
func scorePeriod(head []byte, from, anchor, n int, mask uint64, randomiser cadu.Coding) period {
	var header [8]byte
	read := func(at int) (word uint64) {
		word = binary.BigEndian.Uint64(head[at:]) ^ mask
		binary.BigEndian.PutUint64(header[:], word)
		return word
	}
	kind, _, _ := keyAt(read(anchor))
	own, _ := kind.Identify(header[:])
	p := period{kind: kind, randomiser: randomiser, first: anchor, n: n, scid: own.SCID}
	if kind.TM && !randomiser.Randomised && ccsds.Len(header[:]) == n { // packets of one length
		return p
	}
	var counts [128]uint64
	var previous uint64
	const patience = 64 // places without a header, beyond which there is taken to be none
	before := (anchor - from) / n
	steps, still, latest := 0, min(patience-before, 0), anchor
	for at := anchor - min(before, patience)*n; at+8 <= len(head); at += n {
		if at > latest+patience*n {
			still -= (len(head)-8-at)/n + 1
			break
		}
		word := read(at)
		ch, ok := kind.Identify(header[:])
		_, key, valid := keyAt(word)
		if !ok || !valid || ch.SCID != own.SCID {
			still--
			continue
		}
		last := &counts[ch.VCID]
		if ch.Replay {
			last = &counts[64+ch.VCID]
		}
		switch length := int(uint16(word>>16)) + 1; {
		case kind.USLP:
			if length <= n && 2*length > n {
				steps += 10
			}
		case key == *last+1 || uint32(key) == uint32(previous)+1:
			if steps += 8; !kind.TM {
				steps += 6
			} else if word>>27&3 == 3 { // the usual status bits
				steps += 4
			}
		case key == *last && (!kind.TM || word>>27&3 == 3):
			still += 2
		}
		*last, previous, p.first, latest = key, key, min(p.first, at), max(latest, at)
	}
	if p.score, p.still = steps+still, still; still > 0 { // whatever does not change looks like a count that stands still
		p.score, p.stuck = steps+min(still, 64), 4*still > steps
	}
	return p
}

// variablePeriod looks for USLP frames that each start where the one before ends, with or without the usual marker.
func variablePeriod(head []byte, from int, mask uint64, randomiser cadu.Coding) (best period) {
	sync := cadu.Coding{}.MarkerBytes()
	for start := from; start+8 <= min(len(head), from+1<<16) && best.score < 256; start++ {
		first := binary.BigEndian.Uint64(head[start:]) ^ mask
		if first>>60 != 0xc {
			continue
		}
		p, gap, varies := period{kind: frame.Format{USLP: true, Variable: true}, randomiser: randomiser, first: start, scid: uint16(first >> 44)}, 0, false
		if p.randomiser.Marker = cadu.NoMarker; bytes.HasSuffix(head[:start], sync) {
			gap, p.randomiser.Marker = len(sync), ""
		}
		for at := start; at+8 <= len(head) && p.score < 1<<16; p.score += 16 {
			word := binary.BigEndian.Uint64(head[at:]) ^ mask
			if word>>44 != first>>44 || uint16(word>>16) < 8 || word>>32&1 != 0 {
				break
			}
			at, varies = at+int(uint16(word>>16))+1+gap, varies || uint16(word>>16) != uint16(first>>16)
		}
		if varies && p.score > best.score {
			best = p
		}
	}
	return best
}

// periodic weighs the readings that a period suggests.
func (s sample) periodic(p period) (all []reading) {
	if p.kind.Variable {
		return []reading{s.bare(p, p.randomiser, 0)}
	}
	var trial [][]byte
	for at := p.first; at+p.n <= len(s.head) && len(trial) < trialBlocks; at += p.n {
		trial = append(trial, s.head[at:at+p.n])
	}
	if s.Input != InputFrames {
		for _, c := range s.codingsOf(trial, p.n, cadu.NoMarker) {
			if c.Randomised == p.randomiser.Randomised && c.LongRandomiser == p.randomiser.LongRandomiser && (c.E != 0 || c.Randomised) {
				all = append(all, s.bare(p, c.Coding, c.bits))
			}
		}
	}
	// A profile of a coded link also serves for its frames, once a receiver has stripped them.
	if want := s.Coding.FrameLen(); len(all) == 0 && !p.randomiser.Randomised && s.Input != InputCADU {
		r := s.bare(p, cadu.Coding{FrameLength: p.n, Marker: cadu.NoMarker}, 0)
		if want != 0 && want != p.n && (s.isWhole() || !s.open(KeyFrameLength)) {
			r.refuse("the profile's frames have %d bytes", want)
		}
		all = append(all, r)
	}
	if sync := constantBefore(s.head, p); sync != "" && s.open(KeyMarker) && s.Input != InputFrames {
		for _, r := range s.markedBy(sync, false) {
			// An OCF may be constant too, and so may any part of a table's rows.
			if r.rank > refused && (r.Coding.E != 0 || r.holds && (r.counts || r.Format.CRC || r.Format.HeaderCheck || !s.recoded && r.Coding.FrameLen() >= 128)) && r.bits > bestBits(all) && (r.Coding.E != 0 || r.Format.CRC || bestRank(all) < framed || p.first == 4) {
				return []reading{r}
			}
		}
	}
	return all
}

// constantBefore returns the four bytes before the headers of a period, if they could be a marker.
func constantBefore(head []byte, p period) string {
	at := p.first + p.n
	if at+2*p.n > len(head) {
		return ""
	}
	sync := head[at-4 : at]
	if ones := bits.OnesCount32(binary.BigEndian.Uint32(sync)); ones < 10 || ones > 22 || !bytes.HasSuffix(head[:at+p.n], sync) && !bytes.HasSuffix(head[:at+2*p.n], sync) {
		return ""
	}
	return hex.EncodeToString(sync)
}

// bare weighs the reading of the sample as blocks that are found by their headers.
func (s sample) bare(p period, c cadu.Coding, parity float64) reading {
	r := reading{Description: Description{Input: InputCADU, Coding: c}, name: c.String()}
	if p.score >= 0 {
		r.Known = blocks.Known{SCIDs: []uint16{p.scid}, Stuck: p.stuck}
	} else if p.kind = s.Format; s.open(KeyTM) && s.open(KeyUSLP) {
		p.kind, _, _ = keyAt(binary.BigEndian.Uint64(s.head))
	}
	if c.E == 0 && !c.Randomised && c.Marker == cadu.NoMarker {
		r.Input, r.Coding.Marker, r.name = InputFrames, "", fmt.Sprintf("%d-byte bare frames", p.n)
	}
	if p.kind.Variable {
		r.name = "frames of variable length"
	}
	var found collection
	ledger := &stage.Ledger{}
	from := max(p.first-searchLen, 0)
	w := stream.New(bytes.NewReader(s.head[from:]), 0)
	source := blocks.NewBare(w, c, frame.Format{TM: p.kind.TM, USLP: p.kind.USLP, Variable: p.kind.Variable}, r.Known, ledger, &found)
	for !found.full() && w.Offset() < 2*(searchLen+found.size) && source.Step() == nil {
	}
	if c.E != 0 {
		r.credit(parity, "the parity holds in %s", counted(found.good, "block"))
	}
	r.Format.Variable = p.kind.Variable
	s.weighFrames(&r, found.frames, framed)
	r.structure = r.structure || r.holds && r.undisputed && found.blocks > 1 && found.size == int64(len(s.head))
	if span := found.end - found.start; found.size < span/2 || found.size < int64(len(s.head))/8 && r.rank < framed {
		r.refuse("they cover only %d of %d bytes", found.size, len(s.head))
	}
	if r.rank > refused && c.E == 0 && !r.Format.CRC && p.n > 0 && isRamp(s.head[p.first:], p.n) {
		r.refuse("a table of numbers in order could count so")
	}
	if fewValues(s.head, 2) { // the randomiser's sequence is a codeword even at a bit to a byte
		r.refuse("its bytes have too few values")
	}
	if name := fileType(s.head); name != "" && c.E == 0 {
		r.refuse("it begins as %s does", name)
	}
	if r.Input == InputFrames && s.isWhole() && s.Coding.FrameLen() == p.n {
		r.Coding = s.Coding
	}
	return r
}
