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

// evidence returns what speaks for the header at a distance, and for those after it.
func (s *Scanner) evidence(at int) (own, after int) {
	var chain [maxRecall]header
	var bits [maxRecall]int
	total := 0
	for n := 0; n < maxRecall && (total-bits[0] < certain || bits[0] < familiar); n++ {
		h, ok := s.header(at)
		if !ok && n > 0 {
			total += s.endBits(at, chain[n-1])
		}
		if !ok {
			break
		}
		chain[n], bits[n] = h, s.credit(at, h)
		i := n - 1
		for i >= 0 && chain[i].id != h.id {
			i--
		}
		if i >= 0 && !s.knows(h) && h.isDistinct() {
			earlier, later := recurrence(chain[i], h, i == 0)
			total += max(earlier-bits[i], 0)
			bits[i], bits[n] = max(bits[i], earlier), max(bits[n], later)
		}
		total += bits[n]
		at += h.size
		at += s.padding(at)
	}
	return bits[0], total - bits[0]
}

// recurrence returns what two headers of an unknown APID say for each other.
// Payloads repeat themselves too, so that is little, except for the first of a chain.
func recurrence(a, b header, isFirst bool) (forA, forB int) {
	countsOn, standAlone := counting.StepsByOne(a.seq, b.seq), isStandalone(a.seq&b.seq)
	forA, forB = markBits, markBits
	if isFirst && (countsOn || standAlone) {
		forA = sameIDBits
	}
	if countsOn && standAlone {
		forA, forB = 2*forA, 2*forB
	}
	return forA, forB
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
func (s *Scanner) endBits(at int, last header) int {
	data := s.peek(at + s.layout.Prefix + ccsds.HeaderLen)
	switch {
	case len(data) == at:
		return min(last.size, checkBits) // short lengths lead anywhere
	case len(data) < at:
		return markBits
	case s.hasPackets && allZero(data[at:min(len(data), at+s.layout.Prefix+ccsds.HeaderLen)]):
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
