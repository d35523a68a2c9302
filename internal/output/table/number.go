package table

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"

	"github.com/downlink/downlink/internal/kernel/decimal"
	"github.com/downlink/downlink/internal/kernel/join"
)

// A slot holds the text of a cell from slotStart on, and its length in its last byte.
// There is room on both sides, so that digits can be stored in whole words.
type slot [join.Len + 1]byte

const (
	slotStart, slotText, slotLen = join.Start, join.MaxText, join.Len
	tooLong                      = join.TooLong // such a cell is written straight to the line
)

func (s *slot) text() []byte { return s[slotStart:][:s[slotLen]] }

func (s *slot) set(text string) { s[slotLen] = byte(copy(s[slotStart:], text)) }

const zeros = 0x3030_3030_3030_3030

// eightDigits returns the digits of n, which is below 1e8, a byte each, the first lowest.
func eightDigits(n uint64) uint64 {
	high := n * 109951163 >> 40
	n = high | (n-high*10000)<<32
	hundreds := n * 10486 >> 20 & 0x7f_0000_007f
	n = hundreds | (n-100*hundreds)<<16
	tens := n * 103 >> 10 & 0xf_000f_000f_000f
	return tens | (n-10*tens)<<8
}

// smallNumbers holds the text of each number, and its length in the last byte.
var smallNumbers = func() (table [1000]uint32) {
	for n := range table {
		var text [4]byte
		text[3] = byte(copy(text[:], strconv.Itoa(n)))
		table[n] = binary.LittleEndian.Uint32(text[:])
	}
	return table
}()

func putUint(b []byte, v uint64) int {
	if v < uint64(len(smallNumbers)) {
		binary.LittleEndian.PutUint32(b, smallNumbers[v])
		return int(smallNumbers[v] >> 24)
	}
	if v < 1e8 {
		digits := eightDigits(v)
		leading := bits.TrailingZeros64(digits) & 56
		binary.LittleEndian.PutUint64(b, (digits|zeros)>>leading)
		return 8 - leading/8
	}
	n := putUint(b, v/1e8)
	binary.LittleEndian.PutUint64(b[n:], eightDigits(v%1e8)|zeros)
	return n + 8
}

func (s *slot) putUint(v uint64) { s[slotLen] = byte(putUint(s[slotStart:], v)) }

func (s *slot) putInt(v int64) {
	sign := v >> 63
	s[slotStart] = '-'
	s[slotLen] = byte(int(-sign) + putUint(s[slotStart+sign&1:], uint64(v^sign-sign)))
}

var fives, tens = func() (fives, tens [32]uint64) {
	fives[0], tens[0] = 1, 1
	for k := 1; k < len(fives); k++ {
		fives[k], tens[k] = 5*fives[k-1], 10*tens[k-1]
	}
	return fives, tens
}()

// putFloat writes the shortest text that reads back as x in a float of the given
// size. It always has a point or an exponent, so that no reader takes the column for integers.
//
// From 1e-6 to 1e15 the method is Schubfach's, in exact arithmetic: scale x so
// that its neighbours are 1 to 10 away, and take a multiple of ten if one is near enough.
func (s *slot) putFloat(x float64, single bool) {
	raw := math.Float64bits(x)
	abs := math.Float64frombits(raw &^ (1 << 63))
	whole := int64(abs)
	if !(abs < 1e15 && abs >= 1e-6) || abs == float64(whole) {
		s.putOddFloat(x, single)
		return
	}
	mantissa, exponent := raw&(1<<52-1)|1<<52, 1075-uint(raw>>52&0x7ff) // x is mantissa/2^exponent
	if single {
		mantissa, exponent = mantissa>>29, exponent-29
	}
	decimals := (exponent*1233>>12 + 1) & 31 // 1233/4096 is log 2
	shift, gap := (exponent-decimals)&63, fives[decimals]
	high, low := bits.Mul64(mantissa, gap)
	one := uint64(1) << shift
	digits, rest := high<<(-shift&63)|low>>shift, low&(one-1)
	units := digits % 10
	below := units*one + rest
	if raw<<12 == 0 && below != 0 { // a power of two: its neighbours are not equally far away
		s.putOddFloat(x, single)
		return
	}
	nearest := digits + (one-2*rest-digits&1)>>63 // a tie goes to the even one
	if 2*below < gap {
		nearest = digits - units
	}
	if 2*(10*one-below) < gap {
		nearest = digits - units + 10
	}
	if single {
		nearest, decimals = nearest*1e8, decimals+8
	}

	// That is 15 to 17 digits. A zero is put in where the point goes, and all are written as 18.
	length := 15 + uint((1e15-1-nearest)>>63+(1e16-1-nearest)>>63)
	point := slotStart + uint(raw>>63) + max(length, decimals+1) - decimals
	nearest += 9 * uint64(whole) * tens[decimals&31]
	top := nearest / 1e8
	back, front := eightDigits(nearest-top*1e8), eightDigits(top%1e8)
	end := (point+decimals+1-18)&15 + 18
	binary.LittleEndian.PutUint64(s[slotStart:], zeros)
	binary.LittleEndian.PutUint16(s[end-18:], uint16(smallNumbers[(100+top/1e8)&255]>>8))
	binary.LittleEndian.PutUint64(s[end-16:], front|zeros)
	binary.LittleEndian.PutUint64(s[end-8:], back|zeros)
	s[point&31], s[slotStart-1+raw>>63] = '.', '-'
	if back == 0 {
		back, end = front, end-8
	}
	s[slotLen] = byte(end - slotStart - uint(bits.LeadingZeros64(back))/8)
}

// putNumber writes the digits that the kernel has found. It copies more than it needs, so that no length varies.
func (s *slot) putNumber(n *decimal.Number, negative uint64) {
	first := slotStart + uint(negative&1)
	point := first + uint(n.Point-n.Start)&15
	s[slotStart] = '-'
	*(*[16]byte)(s[first:]) = *n.From(n.Start)
	*(*[16]byte)(s[point+1:]) = *n.From(n.Point)
	*(*[16]byte)(s[point+9:]) = *n.From(n.Point + 8)
	s[point] = '.'
	s[slotLen] = n.End - n.Start + 1 + byte(negative)
}

func (s *slot) putOddFloat(x float64, single bool) {
	format, size := byte('f'), 64
	if single {
		size = 32
	}
	switch abs := math.Abs(x); {
	case math.IsInf(x, 1):
		s.set("Inf")
		return
	case !(abs < 1e15) || abs < 1e-6 && abs != 0:
		format = 'e'
	case x == float64(int64(x)):
		s.putInt(int64(x))
		s[slotLen] += byte(copy(s[slotStart+s[slotLen]:], ".0"))
		return
	}
	s[slotLen] = byte(len(strconv.AppendFloat(s[slotStart:slotStart], x, format, -1, size)))
}
