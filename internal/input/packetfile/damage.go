package packetfile

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/counting"
)

// What speaks for a header, in bits against chance. Its version earns nothing, since most small numbers in a payload have that.
const (
	markBits      = 2 // it stands alone, or is of an unknown APID that comes again
	sameIDBits    = 8
	sameSizeBits  = 6
	nextCountBits = 8
	nearCountBits = 4
	checkBits     = 16 // a CRC, or the end of the input
	paddingBits   = 4

	familiar = 8  // a header with so many is that of a packet, where one should start
	certain  = 20 // a chain with so many is one of packets, wherever it starts
)

const (
	fewSteps  = 4   // of a sequence count that is as good as the next
	maxStep   = 512 // of a sequence count that is still near
	maxRecall = 16  // headers that are weighed together
)

// weigh says what starts with h, whose chain breaks soon: a whole packet before the damage, one that is cut short, or garbage.
func (s *Scanner) weigh(h header) (kind Kind, size int) {
	size = min(h.size, len(s.peek(h.size)))
	own, after := s.evidence(0)
	following := size + s.padding(size)
	next, _ := s.evidence(following)
	if size == h.size && own >= familiar && next >= familiar+nextCountBits {
		return Packet, size
	}
	if _, ok := s.header(following); own < familiar && (ok && next == 0 && after < certain || s.swallows(following)) {
		after = 0 // that came by way of garbage
	}
	at := s.intruder(0, size, func(at int) bool {
		if own >= familiar {
			return s.breaksOut(at, size)
		}
		return after < certain || s.reach(at, size) == size
	})
	switch {
	case at > 0 && own >= familiar:
		return Partial, at
	case at > 0:
		return Garbage, at
	case size < h.size && own > 0:
		return Partial, size
	case size == h.size && (own >= familiar || after >= certain || own > 0 && after >= 2*markBits):
		return Packet, size
	}
	return Garbage, 1
}

// intruder returns the first distance between two others at which packets start that count, or 0.
func (s *Scanner) intruder(start, end int, counts func(at int) bool) int {
	for at := start + 1; at < end; at++ {
		if s.startsChain(at) && counts(at) {
			return at
		}
	}
	return 0
}

// swallows reports whether the header at a distance is unfamiliar, and packets start inside it that lead to just where it ends.
func (s *Scanner) swallows(start int) bool {
	h, ok := s.header(start)
	end := start + h.size
	return ok && s.credit(start, h) < familiar && s.intruder(start, end, func(at int) bool { return s.reach(at, end) == end }) > 0
}

// breaksOut reports whether the packets at a distance are the file's own, and not carried by one that has the given end.
func (s *Scanner) breaksOut(at, end int) bool {
	const short = 4096 // in longer packets, chance too often gives a header of an unknown APID that leads to the next true one
	h, _ := s.header(at)
	if s.due(h, fewSteps) || s.knows(h) && s.endsAt(end) {
		return true
	}
	own, _ := s.evidence(at)
	beyond := s.reach(at, end)
	return beyond > end && !s.endsAt(end) && s.goesOn(beyond) && (own >= familiar || end <= short)
}

// goesOn reports whether a chain that has reached a distance finds more packets there, or the end of the input.
func (s *Scanner) goesOn(at int) bool {
	own, after := s.evidence(at)
	return at > 0 && (own+after >= familiar || len(s.peek(at+1)) <= at)
}

// resumes reports whether h, which starts a chain after garbage, is a packet itself.
// Chance can put a header or two of unknown APIDs before the true ones.
func (s *Scanner) resumes(h header) bool {
	const versionBits = 3
	bits, _ := s.evidence(0)
	if s.w.Offset() == s.leadTo {
		bits += s.leadBits
	}
	if bits < familiar {
		s.leadTo, s.leadBits = s.w.Offset()+int64(h.size), bits+versionBits
	}
	return bits >= familiar
}

// startsChain reports whether packets start at a distance. Among thousands of bytes, some
// look like a header whose length leads to a true packet, but then others lie in between.
func (s *Scanner) startsChain(at int) bool {
	h, ok := s.header(at)
	if !ok || !h.isDistinct() && s.credit(at, h) == 0 {
		return false
	}
	own, after := s.evidence(at)
	if own == 0 || own+after < certain {
		return false
	}
	end := at + h.size
	for inner := at + 1; inner < end && own < certain; inner++ {
		rival, after := s.evidence(inner)
		if rival >= own && rival+after >= certain && s.goesOn(s.reach(inner, end)) {
			return false
		}
	}
	return true
}

// reach follows the lengths from one distance until they pass another. It returns 0 if their chain breaks before.
func (s *Scanner) reach(at, end int) int {
	for at < end {
		at += s.padding(at)
		h, ok := s.header(at)
		if !ok {
			return 0
		}
		at += h.size
	}
	return at
}

// evidence returns what speaks for the header at a distance, and for those after it.
func (s *Scanner) evidence(at int) (own, after int) {
	var chain [maxRecall]header
	var bits [maxRecall]int
	total := 0
	for n := 0; n < maxRecall && (total-bits[0] < certain || bits[0] < familiar); n++ {
		h, ok := s.header(at)
		if !ok {
			bits[n] = s.endBits(at) * min(n, 1)
			total += bits[n]
			break
		}
		chain[n], bits[n] = h, s.credit(at, h)
		for i := n - 1; i >= 0 && !s.knows(h); i-- {
			if chain[i].id != h.id || !h.isDistinct() {
				continue
			}
			mark, countsOn := markBits, counting.StepsByOne(chain[i].seq, h.seq)
			switch standsAlone := isStandalone(chain[i].seq & h.seq); {
			case i == 0 && countsOn && standsAlone:
				mark = sameIDBits + nextCountBits
			case i == 0 && (countsOn || standsAlone):
				mark = sameIDBits
			}
			total += max(mark-bits[i], 0)
			bits[i] = max(bits[i], mark)
			if countsOn || bits[n] == 0 {
				bits[n] += markBits
			}
			break
		}
		total += bits[n]
		at += h.size
		at += s.padding(at)
	}
	return bits[0], total - bits[0]
}

// credit is what speaks for a header by itself, and by the packets so far.
func (s *Scanner) credit(at int, h header) (bits int) {
	if isStandalone(h.seq) && (h.id != 0 || s.knows(h)) {
		bits += markBits
	}
	first, last := s.first[h.apid()], uint16(s.seq[h.apid()])
	isDue := s.due(h, fewSteps)
	isLikely := isDue || s.knows(h) && h.isDistinct() && mayFollow(last, h.seq)
	if isLikely && h.id == first.id {
		bits += sameIDBits
	}
	if isLikely && h.size == first.size {
		bits += sameSizeBits
	}
	if isDue || bits > 0 && h.seq == s.latest+1 {
		bits += nextCountBits
	} else if isLikely && (s.due(h, maxStep) || h.seq == last) {
		bits += nearCountBits
	}
	if s.layout.Annotated {
		bits += certain
	}
	if bits >= familiar {
		s.restAt = at + h.size
	}
	if s.verified(at, h) {
		bits += checkBits
	}
	return bits
}

// endBits is what speaks for a packet that ends at a distance, where no header is.
func (s *Scanner) endBits(at int) int {
	data := s.peek(at + s.layout.Prefix + ccsds.HeaderLen)
	switch {
	case len(data) == at:
		return checkBits
	case len(data) < at:
		return markBits
	case s.latest != 0 && allZero(data[at:min(len(data), at+s.layout.Prefix+ccsds.HeaderLen)]):
		return paddingBits
	}
	return 0
}

// isDistinct tells a header from zeros, and from samples of a slow signal, whose words are nearly equal.
func (h header) isDistinct() bool {
	const near = 16
	isLevel := h.id-h.seq+near <= 2*near && h.seq-h.length+near <= 2*near
	return h.id != 0 && h.length > 0 && !isLevel
}

// padding counts the zeros at a distance that fill a word, if the header after them is likelier than one that begins with them.
func (s *Scanner) padding(at int) int {
	pad := int(-(s.w.Offset() + int64(at)) & (wordLen - 1))
	if data := s.peek(at + pad); pad == 0 || len(data) < at+pad || !allZero(data[at:at+pad]) {
		return 0
	}
	early, isEarly := s.header(at)
	h, ok := s.header(at + pad)
	if !ok || isEarly && s.credit(at, early) >= s.credit(at+pad, h) {
		return 0
	}
	return pad
}
