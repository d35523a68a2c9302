package packetfile

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/counting"
)

const (
	wordLen    = 4
	maxStep    = 512  // of a sequence count that still vouches for its header
	maxRecall  = 16   // packets searched for the next one of an APID
	maxPadding = 4096 // zeros that are enough to show that they are no payload
	leadIn     = 4096 // bytes searched for a better start than a segment
)

// weigh says what starts with h, whose chain breaks soon: a whole packet before the damage, one that is cut short, or garbage.
func (s *Scanner) weigh(h header) (kind Kind, size int) {
	size = min(h.size, len(s.peek(h.size)))
	isWhole, isSeen := size == h.size, s.seq[h.apid] != 0
	followers, areCut := s.followers(h)
	isFirstInside := s.apids == 0 && s.holdsChain(h.size, h.size)
	if isWhole && followers >= 2 && (isStandalone(h.seq) || isSeen) && !isFirstInside && !s.swallows(h) {
		return Packet, size
	}
	isKnown := isSeen || s.layout.Annotated || s.layout.HasCRC(s.w.Head()[s.layout.Prefix:size])
	isFollowed := followers >= 2 || followers > 0 && (s.apids > 0 || areCut)
	isNewcomer := !isFirstInside && (isStandalone(h.seq) && (isFollowed || s.isPadded(size)) || followers >= 2)
	at := s.intruder(h, size)
	switch {
	case at > 0 && isKnown:
		return Partial, at
	case at > 0:
		return Garbage, at
	case !isWhole && (isKnown || isStandalone(h.seq) && !isFirstInside):
		return Partial, size
	case !isWhole && s.apids > 0: // nothing credible is in the rest
		return Garbage, size
	case isWhole && (s.due(h, maxStep) || s.layout.Annotated || isKnown && s.leadsOn(size, 2) || isNewcomer):
		return Packet, size
	}
	return Garbage, 1
}

// followers counts, up to two, the headers after h that stand alone or are due, and says whether the input ends among them.
func (s *Scanner) followers(h header) (n int, areCut bool) {
	for at := h.size; n < 2; n++ {
		next, ok := s.header(at)
		if !ok || !isStandalone(next.seq) && !s.due(next, maxStep) {
			need := at + s.layout.Prefix + ccsds.HeaderLen
			return n, len(s.peek(need)) < need
		}
		at += next.size
	}
	return n, false
}

// swallows reports whether h is of a new APID, and a chain of packets that are due leads from inside it to just where it ends.
func (s *Scanner) swallows(h header) bool {
	if s.apids == 0 || s.seq[h.apid] != 0 {
		return false
	}
	at := s.intruder(h, h.size)
	if inner, ok := s.header(at); at == 0 || !ok || !s.due(inner, 4) {
		return false
	}
	for inner, ok := s.header(at); ok && at < h.size; inner, ok = s.header(at) {
		at += inner.size
	}
	return at == h.size
}

// isPadded reports whether zeros start at a distance, and are many, or lead to the end or to a packet that stands alone.
func (s *Scanner) isPadded(at int) bool {
	for zeros := range maxPadding {
		data := s.peek(at + zeros + 1)
		if len(data) <= at+zeros {
			return true
		}
		if next, ok := s.header(at + zeros); ok && zeros > 0 && isStandalone(next.seq) && s.leadsOn(at+zeros+next.size, 1) {
			return true
		}
		if s.w.Head()[at+zeros] != 0 {
			return false
		}
	}
	return true
}

// intruder returns where a packet starts inside the first n bytes, or 0. It must have a good CRC, or be due and lead on.
func (s *Scanner) intruder(first header, n int) int {
	for at := s.candidate(first, 1, n); at < n; at = s.candidate(first, at+1, n) {
		h, ok := s.header(at)
		if !ok {
			continue
		}
		isDue := s.layout.Annotated || s.due(h, 4) || h.apid == first.apid && runsOn(first.seq, h.seq, 4)
		if isDue {
			s.restAt = -1 // only what follows can decide
		}
		afterPadding := at < ccsds.HeaderLen && allZero(s.w.Head()[:at]) && s.due(h, maxStep) // zeros make a header of the next one's start
		if afterPadding || s.verified(at, h) || isDue && s.body(at, h) != nil && s.leadsOn(at+h.size, 2) {
			return at
		}
	}
	return 0
}

// candidate returns the first distance, from at on, at which a header could be credible; n if there is none before that.
func (s *Scanner) candidate(first header, at, n int) int {
	data := s.w.Head()[s.layout.Prefix:]
	for ; at < n && at+2 <= len(data); at++ {
		if id := binary.BigEndian.Uint16(data[at:]); s.credible[id] || id&ccsds.IdleAPID == first.apid && id>>13 == 0 {
			break
		}
	}
	return at
}

// resumes reports whether the packets go on with h, after garbage. In megabytes of that even a CRC fits by chance.
func (s *Scanner) resumes(h header) bool {
	isDue := s.due(h, maxStep) || s.layout.Annotated
	if isDue {
		s.restAt = h.size
	}
	if (isDue || s.leadsOn(h.size, 3)) && s.verified(0, h) {
		return true
	}
	if s.isLevel() {
		return false
	}
	if isDue && s.leadsOn(h.size, 1) {
		return s.body(0, h) != nil
	}
	mayBeInside := s.apids == 0 && !isStandalone(h.seq)
	return s.recurs(h) && s.leadsOn(h.size, 4) && (!mayBeInside || !s.holdsChain(h.size, h.size+leadIn))
}

// isInPadding reports whether h is made of the zeros that fill a word, and the start of the next header.
func (s *Scanner) isInPadding(h header) bool {
	if !s.padsToWords || s.due(h, 1) {
		return false
	}
	pad := int(-s.w.Offset() & (wordLen - 1))
	_, isFollowed := s.header(pad)
	return pad > 0 && allZero(s.w.Head()[:pad]) && isFollowed
}

// isLevel reports whether the three words of the first header are nearly equal. Samples of a slow signal are, and make chains of such headers.
func (s *Scanner) isLevel() bool {
	const near = 16
	b, be := s.w.Head()[s.layout.Prefix:], binary.BigEndian
	id, seq, length := be.Uint16(b), be.Uint16(b[2:]), be.Uint16(b[4:])
	return !s.layout.Annotated && id-seq+near <= 2*near && seq-length+near <= 2*near
}

// leadsOn reports whether depth headers follow from at, or the end, or padding.
func (s *Scanner) leadsOn(at, depth int) bool {
	for range depth {
		h, ok := s.header(at)
		if !ok {
			data := s.peek(at + s.layout.Prefix + ccsds.HeaderLen)
			return len(data) == at || len(data) > at && allZero(data[at:min(len(data), at+s.layout.Prefix+ccsds.HeaderLen)])
		}
		if s.due(h, maxStep) || s.layout.Annotated || s.verified(at, h) {
			return true
		}
		at += h.size
	}
	return true
}

// recurs reports whether the chain of headers after h holds the next count of its APID.
func (s *Scanner) recurs(h header) bool {
	at := h.size
	for range maxRecall {
		next, ok := s.header(at)
		if !ok {
			return false
		}
		if next.apid == h.apid {
			return next.seq>>14 == h.seq>>14 && counting.StepsByOne(h.seq, next.seq)
		}
		at += next.size
	}
	return false
}

// holdsChain reports whether a chain of packets that stand alone starts before some distance, and reaches beyond
// the first n bytes. What seemed to be the first packet is then the inside of one in which the input begins.
func (s *Scanner) holdsChain(n, before int) bool {
	const chain = 6
	for from := 1; from < min(before, len(s.peek(before))); from++ {
		at, depth := from, 0
		for h, ok := s.header(at); ok && isStandalone(h.seq) && (depth < chain || at < n) && depth < 16*maxRecall; h, ok = s.header(at) {
			at += h.size
			depth++
		}
		if depth >= chain && at >= min(n, len(s.peek(n))) {
			return true
		}
	}
	return false
}
