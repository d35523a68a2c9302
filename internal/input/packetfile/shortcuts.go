package packetfile

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// Sure takes the next packet if it is at hand and plainly one, as Next would find: by its CRC (then verified
// is set), or by the count of the next header. It takes more on the same grounds, until it has over limit bytes.
func (s *Scanner) Sure(limit int) (packets []byte, verified bool) {
	if s.lost || s.padsToWords || s.layout.Prefix|s.layout.Suffix != 0 {
		return nil, false
	}
	data, n := s.w.Glance(0), 0
	for n <= limit && n+ccsds.MinLen <= len(data) {
		header, end := binary.BigEndian.Uint32(data[n:]), n+ccsds.Len(data[n:])
		apid := header >> 16 & ccsds.IdleAPID
		if header == 0 || header>>29 != 0 || apid == ccsds.IdleAPID || s.seq[apid] == 0 || end+ccsds.HeaderLen > len(data) {
			break
		}
		hasGoodCRC := s.layout.HasCRC(data[n:end]) && crc16.Sum(data[n:end]) == 0
		next := binary.BigEndian.Uint32(data[end:])
		isFollowed := countsOn(header, next) || next>>29 == 0 && s.seq[next>>16&ccsds.IdleAPID]+1 == next&0xffff|seen
		if !hasGoodCRC && !isFollowed || n > 0 && hasGoodCRC != verified {
			break
		}
		s.remember(header)
		n, verified = end, hasGoodCRC
		if !verified && n <= limit && next>>16 == header>>16 && !s.mayHaveCRC[header>>16] {
			n += s.countOn(data[n:], limit-n)
		}
	}
	s.w.Discard(n)
	return data[:n], verified
}

// countOn takes packets of one APID, which has no CRC, while each is followed by the next count. It returns their length.
func (s *Scanner) countOn(data []byte, limit int) (n int) {
	header, last := binary.BigEndian.Uint32(data), uint32(0)
	for n <= limit {
		end := n + ccsds.Len(data[n:])
		if end+ccsds.HeaderLen > len(data) {
			break
		}
		next := binary.BigEndian.Uint32(data[end:])
		if !countsOn(header, next) {
			break
		}
		n, header, last = end, next, header
	}
	if n > 0 {
		s.remember(last)
	}
	return n
}

// countsOn reports whether the first four bytes of a packet are those of the one before, with the next count.
func countsOn(header, next uint32) bool {
	return next != 0 && next>>16 == header>>16 && (next-header)&0x3fff == 1
}

// hopeless counts the bytes ahead at which judge could find no packet while it is lost: there is
// no header, or no CRC or count could vouch for it, and the headers after it give out at once.
// The first two sieves do not branch, since noise would have them guess wrong.
func (s *Scanner) hopeless() (n int) {
	const stretch = 128
	affix := s.layout.Prefix + s.layout.Suffix
	data := s.w.Glance(0)
	data = data[min(s.layout.Prefix, len(data)):]
	isCredible := func(header []byte) bool { return s.credible[binary.BigEndian.Uint16(header)] }
	var places [256]uint8
	for ; n+stretch+ccsds.HeaderLen <= len(data); n += stretch {
		part, starts, left := (*[stretch + ccsds.HeaderLen]byte)(data[n:]), uint8(0), uint8(0)
		for i, b := range part[:stretch] {
			places[starts] = uint8(i)
			starts += mayStart[b]
		}
		for _, i := range places[:starts] {
			h := (*[ccsds.HeaderLen]byte)(part[i%stretch:])
			next := n + int(i) + affix + ccsds.Len(h[:])
			if next+ccsds.HeaderLen > len(data) || isCredible(h[:]) {
				places[left], left = i, left+1
				break
			}
			places[left] = i
			left += mayStart[data[next]]
		}
		for _, i := range places[:left] {
			at := n + int(i)
			h := s.headerOf(data[at:])
			next := at + h.size
			if isCredible(data[at:]) || next+ccsds.HeaderLen > len(data) {
				return at
			}
			third := next + s.headerOf(data[next:]).size
			mayLeadOn := isCredible(data[next:]) || data[next] == 0 || third >= len(data) || data[third]>>5 == 0
			if mayLeadOn && (h.isDistinct() || isStandalone(h.seq)) {
				return at
			}
		}
	}
	return n
}

// mayStart is 1 for the bytes that have a packet's version.
var mayStart = func() (t [256]uint8) {
	for b := range 32 {
		t[b] = 1
	}
	return t
}()
