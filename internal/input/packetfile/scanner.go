// Package packetfile finds space packets in a file that has no frames, and
// finds them again after garbage.
//
// The scanner follows the lengths. Only where their chain breaks within its look-ahead does it
// weigh what else there is (damage.go, evidence.go): a CRC, a sequence count that runs on, and the headers that follow.
package packetfile

import (
	"encoding/binary"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/counting"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/zone"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// AnnotationLen is the length of the Level-0 annotation before each packet.
const AnnotationLen = 40

const (
	lookAhead = 64 // packets
	wordLen   = 4
	seen      = 1 << 16
)

// A Layout says what surrounds each packet.
type Layout struct {
	Prefix, Suffix int
	Annotated      bool  // the prefix is a Level-0 annotation
	Version        uint8 // the packet version number, if it may be other than 0
	// HasCRC reports whether a packet may end in a CRC.
	HasCRC func(packet []byte) bool
}

// A Kind is a kind of stretch of the file.
type Kind uint8

// The kinds.
const (
	End     Kind = iota // of the input, or of what lies before a gap
	Packet              // a packet, with its prefix and suffix
	Partial             // the start of a packet
	Garbage
	Zeros
)

// An Item is a stretch of the file.
type Item struct {
	Kind         Kind
	Offset, Size int64
	Data         []byte        // the packet, or the header of a partial one; valid until the next item
	Received     ccsds.GPSTime // by its annotation, or 0
}

// A Scanner cuts a window into items.
type Scanner struct {
	layout           Layout
	w                *stream.Window
	lost, hasPackets bool
	// padsToWords says that zeros have led to a packet at a multiple of four bytes, and that none has begun elsewhere since.
	padsToWords bool
	// soundTo is the offset up to which the chain is known to be unbroken.
	soundTo int64
	// leadTo is where the last header ends that was passed over as too weak, and leadBits what spoke for it and those before.
	leadTo   int64
	leadBits int
	// restAt is the one distance at which a pause is taken for the end of the input: just after a likely packet.
	restAt int
	seq    [ccsds.IdleAPID + 1]uint32 // the last flags and count of each APID, and seen
	first  [ccsds.IdleAPID + 1]header // of each APID
	latest uint16                     // the count of the last packet
	// credible says, by a header's first two bytes, whether a CRC or a count could vouch for it.
	credible [1 << 16]bool
	// mayHaveCRC says, by the same bytes of a packet of version 0, whether it may end in a CRC.
	mayHaveCRC [1 << 13]bool
}

// NewScanner returns a scanner that expects a packet at once.
func NewScanner(w *stream.Window, layout Layout) *Scanner {
	s := &Scanner{layout: layout, w: w}
	probe := []byte{6: 0x10} // PUS version 1
	for id := range uint16(1 << 13) {
		binary.BigEndian.PutUint16(probe, id)
		s.mayHaveCRC[id] = layout.HasCRC(probe)
		s.credible[id] = layout.Annotated || s.mayHaveCRC[id]
		s.credible[uint16(layout.Version)<<13|id] = s.credible[id]
	}
	return s
}

type header struct {
	id, seq, length uint16 // its three words
	size            int    // prefix and suffix too
}

func (h header) apid() uint16 { return h.id & ccsds.IdleAPID }

func (s *Scanner) headerOf(b []byte) header {
	be := binary.BigEndian
	return header{be.Uint16(b), be.Uint16(b[2:]), be.Uint16(b[4:]), s.layout.Prefix + ccsds.Len(b) + s.layout.Suffix}
}

func (s *Scanner) knows(h header) bool { return s.seq[h.apid()] != 0 }

// peek returns n bytes, or all that there are before a hole or the end.
func (s *Scanner) peek(n int) []byte {
	if data := s.w.Glance(n); len(data) >= n || len(data) == s.restAt {
		return data
	}
	return s.w.Peek(n)
}

// endsAt reports whether the input ends at a distance.
func (s *Scanner) endsAt(at int) bool { return len(s.peek(at+1)) == at }

// header reads the header of the record at the given distance, if it could be one.
func (s *Scanner) header(at int) (h header, ok bool) {
	prefix, be := s.layout.Prefix, binary.BigEndian
	data := s.peek(at + prefix + ccsds.HeaderLen)
	if len(data) < at+prefix+ccsds.HeaderLen {
		return h, false
	}
	b := data[at+prefix:]
	if !zone.Version(s.layout.Version).Starts(b[0]) || allZero(b[:ccsds.HeaderLen]) {
		return h, false
	}
	if s.layout.Annotated && (be.Uint16(data[at+24:]) != be.Uint16(b[4:]) || be.Uint32(data[at+8:]) >= 1e6) {
		return h, false
	}
	return s.headerOf(b), true
}

// body returns the packet whose header is h, or nil if it is not all there.
func (s *Scanner) body(at int, h header) []byte {
	data := s.peek(at + h.size)
	if len(data) < at+h.size {
		return nil
	}
	return data[at+s.layout.Prefix : at+h.size-s.layout.Suffix]
}

func (s *Scanner) verified(at int, h header) bool {
	start := at + s.layout.Prefix
	if data := s.peek(start + ccsds.MinLen); !s.layout.HasCRC(data[start:min(len(data), start+ccsds.MinLen)]) {
		return false
	}
	packet := s.body(at, h)
	return packet != nil && crc16.Sum(packet) == 0
}

// due reports whether h runs on from the last packet of its APID, or has the count that all share.
func (s *Scanner) due(h header, within int) bool {
	last := uint16(s.seq[h.apid()])
	step := ccsds.SeqStep(last, h.seq)
	return s.knows(h) && (step > 0 && step <= within && mayFollow(last, h.seq) || h.seq == s.latest+1)
}

func isStandalone(seq uint16) bool { return ccsds.SeqFlags(seq>>14) == ccsds.Standalone }

// mayFollow goes by the flags. What follows a packet that stands alone begins something; small numbers in a payload do not.
func mayFollow(last, seq uint16) bool {
	return !isStandalone(last) || ccsds.SeqFlags(seq>>14)&ccsds.First != 0
}

// follow follows the lengths from the first header. It returns the distance up to which their chain is sound,
// or 0 if it breaks within the look-ahead. If brief, a good CRC or a count that steps by one ends the look.
func (s *Scanner) follow(h header, brief bool) (soundTo int) {
	at := 0
	for depth := range lookAhead {
		end := at + h.size
		if s.due(h, maxStep) || isStandalone(h.seq) || s.layout.Annotated {
			s.restAt = end
		}
		if brief && s.verified(at, h) {
			return end
		}
		next, ok := s.header(end)
		countsOn := s.layout.Annotated || s.due(next, 1) || next.apid() == h.apid() && counting.StepsByOne(h.seq, next.seq)
		switch {
		case !ok && !s.endsAt(end):
			return 0
		case !ok, brief && countsOn:
			return end
		case depth <= lookAhead/2:
			soundTo = end
		}
		at, h = end, next
	}
	return soundTo
}

// judge says what starts at the window's first byte, and how long it is.
func (s *Scanner) judge(isPadded bool) (kind Kind, size int) {
	s.restAt = -1
	h, ok := s.header(0)
	if !ok || s.padsToWords && s.padding(0) > 0 {
		size = 1
	} else if s.lost {
		size = s.garbage(h, isPadded)
	}
	if size > 0 {
		s.soundTo = 0
		return Garbage, size
	}
	isNew := !s.knows(h) && !s.verified(0, h)
	if s.w.Offset() < s.soundTo && !isNew {
		return Packet, h.size
	}
	n := s.follow(h, true)
	if n > 0 && isNew && (s.swallows(0) || s.swallows(h.size)) { // garbage may lead to a header by chance
		n = s.follow(h, false)
	}
	s.soundTo = s.w.Offset() + int64(n)
	if n == 0 {
		return s.weigh(h)
	}
	return Packet, h.size
}

// Next returns the next item.
func (s *Scanner) Next() Item {
	junk := Item{Kind: End, Offset: s.w.Offset()}
	for {
		data := s.w.Peek(s.layout.Prefix + ccsds.MinLen)
		if len(data) == 0 {
			s.lost = true
			return junk
		}
		kind, size := Garbage, len(data)
		if len(data) >= s.layout.Prefix+ccsds.HeaderLen {
			kind, size = s.judge(junk.Kind == Zeros)
		} else if !s.lost && !allZero(data) {
			kind = Partial
		}
		data = s.w.Head()[:size]
		if kind != Garbage && junk.Size > 0 {
			s.padsToWords = s.padsToWords || junk.Kind == Zeros && junk.Size < wordLen && s.w.Offset()%wordLen == 0
			s.lost = false
			return junk
		}
		s.w.Discard(size)
		if kind != Garbage {
			return s.found(Item{Kind: kind, Offset: junk.Offset, Size: int64(size), Data: data[min(s.layout.Prefix, size):], Received: s.downlinkTime(data)})
		}
		if junk.Kind != Garbage {
			junk.Kind = Garbage
			if allZero(data) {
				junk.Kind = Zeros
			}
		}
		junk.Size += int64(size)
		s.lost = true
		if junk.Kind == Garbage && s.layout.Version == 0 {
			n := s.hopeless()
			s.w.Discard(n)
			junk.Size += int64(n)
		}
	}
}

// downlinkTime reads that of an annotation: days from 2000, seconds and microseconds.
func (s *Scanner) downlinkTime(record []byte) ccsds.GPSTime {
	const at, maxDays = 12, 120 * 365
	if !s.layout.Annotated || len(record) < at+12 {
		return 0
	}
	be := binary.BigEndian
	days, seconds, micros := be.Uint32(record[at:]), be.Uint32(record[at+4:]), be.Uint32(record[at+8:])
	if days == 0 || days > maxDays || seconds > 86400 || micros >= 1e6 {
		return 0
	}
	return ccsds.FromUTC(time.Date(2000, 1, 1+int(days), 0, 0, 0, 0, time.UTC)) + ccsds.GPSTime(int64(seconds)*1e9+int64(micros)*1e3)
}

func (s *Scanner) found(item Item) Item {
	s.lost = item.Kind == Partial
	if item.Kind == Packet {
		item.Data = item.Data[:len(item.Data)-s.layout.Suffix]
		s.padsToWords = s.padsToWords && item.Offset%wordLen == 0
		s.learn(s.headerOf(item.Data))
		s.remember(binary.BigEndian.Uint32(item.Data))
	}
	return item
}

// learn takes the header of a packet that was found, in case it is the first of its APID.
func (s *Scanner) learn(h header) {
	if s.knows(h) {
		return
	}
	s.first[h.apid()], s.hasPackets = h, true
	for flags := range uint16(4) { // its type and its secondary header
		s.credible[h.id&^0x1800|flags<<11] = true
	}
}

// remember takes the first four bytes of a packet that was found.
func (s *Scanner) remember(header uint32) {
	s.seq[header>>16&ccsds.IdleAPID], s.latest = header&0xffff|seen, uint16(header)
}

func allZero(data []byte) bool {
	for _, b := range data {
		if b != 0 {
			return false
		}
	}
	return true
}
