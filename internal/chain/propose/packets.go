package propose

import (
	"bytes"

	"github.com/downlink/downlink/ccsds"
)

const maxAffix = 256 // found without a flag

// An Affix counts the bytes before and after each packet of a file.
type Affix struct{ Prefix, Suffix int }

// Affixes returns those under which most headers are like one before.
func Affixes(data []byte) (all []Affix) {
	const most = 4
	least := 2 + len(data)>>16 // a sample holds so many packets, however long they are
	best := least
	for prefix := range min(maxAffix, len(data)-ccsds.HeaderLen) {
		for between := max(prefix, 1); between <= maxAffix && data[prefix]>>5 == 0; between++ {
			affix := Affix{prefix, between - prefix}
			switch votes := chainVotes(data, prefix, between); {
			case votes > best:
				best, all = votes, []Affix{affix}
			case votes == best && best > least && len(all) < most:
				all = append(all, affix)
			}
		}
	}
	return all
}

// Chains reports whether the first few packets lead to each other, if each has the version of the first.
func Chains(data []byte, at, between int) bool {
	version := data[at] >> 5
	for range 4 {
		if at+ccsds.HeaderLen > len(data) {
			return true
		}
		if data[at]>>5 != version && data[at]>>5 != 0 {
			return false
		}
		at += ccsds.Len(data[at:]) + between
	}
	return true
}

func chainVotes(data []byte, at, between int) (votes int) {
	var last [64]uint32
	var before uint32
	for n := 0; at+ccsds.HeaderLen <= len(data) && data[at]>>5 == 0 && n < 256; n++ {
		id := be.Uint32(data[at:])
		slot := &last[id>>16*37%uint32(len(last))]
		switch {
		case id>>16 == 0:
		case id&^0xc000 == *slot&^0xc000+1, n > 0 && uint16(id) == uint16(before)+1:
			votes += 4
		case id>>14 == *slot>>14 && id>>14&3 == 3:
			votes += 2
		case id>>14&3 == 3:
			votes++
		}
		*slot, before = id, id
		at += ccsds.Len(data[at:]) + between
	}
	return votes
}

// IsPattern tells a receiver's idle pattern, a plain patch of an image, or several rows of a table, from a packet.
func IsPattern(packet []byte) bool {
	for period := 1; period <= min(16, len(packet)/2); period++ {
		if bytes.Equal(packet[period:], packet[:len(packet)-period]) {
			return true
		}
	}
	if packet[0]|packet[1] == 0 {
		return false
	}
	recurs := func(at int) bool {
		return at+ccsds.HeaderLen > len(packet) || [2]byte(packet[at:]) == [2]byte(packet) && [2]byte(packet[at+4:]) == [2]byte(packet[4:])
	}
	for period := 8; period+ccsds.HeaderLen <= len(packet) && period <= UsualFrame; period++ {
		if packet[period] == packet[0] && recurs(period) && recurs(2*period) && recurs(3*period) {
			return true
		}
	}
	return false
}
