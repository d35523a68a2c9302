package propose

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/encapsulation"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// A Unit returns the length of what some bytes start with, and whether it is regular. The length is 0 if they are too few to tell, and -1 if it is no such unit.
type Unit func(data []byte) (n int, isRegular bool)

// Encapsulated is an encapsulation packet of a sample.
func Encapsulated(sample []byte, rarity *Rarity) Unit {
	isBright := rarity.Standalone < 1 && len(sample) > 256 // most bytes of such an image could start one
	return func(data []byte) (int, bool) {
		n := encapsulation.Len(data)
		if encapsulation.Idle(data[0]) || n >= ccsds.HeaderLen && n <= len(data) && IsPattern(data[:n]) {
			return -1, false
		}
		return n, !isBright
	}
}

// Miscounted is a space packet whose length field is too great by some bytes.
func Miscounted(excess int) Unit {
	return func(data []byte) (int, bool) {
		if len(data) < ccsds.HeaderLen {
			return 0, false
		}
		if n := ccsds.Len(data) - excess; data[0]>>5 == 0 && n > ccsds.HeaderLen {
			return n, ccsds.HeaderOf(data).Flags == ccsds.Standalone
		}
		return -1, false
	}
}

// Telecommands is a TC transfer frame (CCSDS 232.0-B) of the spacecraft whose frame a sample begins with.
func Telecommands(sample []byte) Unit {
	const minLen = 8
	var previous []byte
	return func(data []byte) (int, bool) {
		if len(data) < minLen {
			return 0, false
		}
		n := int(be.Uint16(data[2:])&0x3ff) + 1
		if data[0]&0xcc != 0 || n < minLen || (be.Uint16(data)^be.Uint16(sample))&0x3ff != 0 {
			return -1, false
		}
		countsOn := previous == nil || data[4] == previous[4]+1
		previous = data
		return n, countsOn || n <= len(data) && crc16.Sum(data[:n]) == 0
	}
}
