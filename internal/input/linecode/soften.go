package linecode

import (
	"encoding/binary"
	"math"
)

const (
	usualSize = 32 // that symbols are scaled to
	// scaledTogether is a number of symbols that are wider than a byte.
	scaledTogether = 1024
)

// Soften fills soft with the first symbols of data, each as a signed byte.
func (s Symbols) Soften(soft, data []byte) {
	switch s {
	case Packed:
		for i := range soft {
			soft[i] = data[i/8]>>(7-i%8)&1*2*usualSize - usualSize
		}
	case Bits:
		for i := range soft {
			soft[i] = data[i]&1*2*usualSize - usualSize
		}
	case Int8:
		copy(soft, data)
	case Uint8:
		for i := range soft {
			soft[i] = data[i] ^ 0x80
		}
	case Int16:
		for at := 0; at < len(soft); at += scaledTogether {
			scaleIntegers(soft[at:min(at+scaledTogether, len(soft))], data[2*at:])
		}
	case Float32:
		for at := 0; at < len(soft); at += scaledTogether {
			scaleFloats(soft[at:min(at+scaledTogether, len(soft))], data[4*at:])
		}
	default:
		n := s.fewBits()
		for i := range soft {
			soft[i] = data[i]<<(8-n) ^ 0x80 | 0x80>>n
		}
	}
}

func scaleIntegers(soft, data []byte) {
	sum, n := 0, 0
	for i := range soft {
		value := int(int16(binary.LittleEndian.Uint16(data[2*i:])))
		sum += max(value, -value)
		n += min(max(value, -value), 1)
	}
	const one = 1 << 16
	scale := int64(usualSize*n) * one / int64(max(sum, 1))
	for i := range soft {
		value := int64(int16(binary.LittleEndian.Uint16(data[2*i:])))
		soft[i] = byte(min(max((value*scale+one/2)>>16, -127), 127))
	}
}

// scaleFloats goes by the mean of the logarithms, which outliers hardly move. Whatever is no number counts as zero.
func scaleFloats(soft, data []byte) {
	const sizeMask, infinite = 1<<31 - 1, 0xff << 23
	sum, n := uint64(0), uint64(0)
	for i := range soft {
		if size := binary.LittleEndian.Uint32(data[4*i:]) & sizeMask; size != 0 && size < infinite {
			sum += uint64(size)
			n++
		}
	}
	scale := usualSize / float64(math.Float32frombits(uint32(sum/max(n, 1))))
	for i := range soft {
		value := scale * float64(math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:])))
		soft[i] = 0
		if !math.IsNaN(value) {
			soft[i] = byte(int8(math.Round(min(max(value, -127), 127))))
		}
	}
}
