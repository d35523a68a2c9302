package table

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

// numberRoom is the most that putInt, putUint and putFloat write. They may
// scribble beyond the length that they return, so that they can store whole words.
const numberRoom = 48

type room = [numberRoom]byte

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

func putInt(b *room, v int64) int {
	sign := v >> 63
	b[0] = '-'
	return int(-sign) + putUint(b[sign&1:], uint64(v^sign-sign))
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
func putFloat(b *room, x float64, size int) int {
	raw, abs := math.Float64bits(x), math.Abs(x)
	whole := int64(abs)
	if !(abs < 1e15) || abs < 1e-6 && abs != 0 {
		return slowFloat(b, x, 'e', size)
	}
	if abs == float64(whole) {
		n := putInt(b, int64(x))
		b[n], b[n+1] = '.', '0'
		return n + 2
	}
	mantissa, exponent := raw&(1<<52-1)|1<<52, 1075-int(raw>>52&0x7ff) // x is mantissa/2^exponent
	if size == 32 {
		mantissa, exponent = mantissa>>29, exponent-29
	}
	decimals := (exponent*1233>>12 + 1) & 31 // 1233/4096 is log 2
	shift, gap := uint(exponent-decimals)&63, fives[decimals]
	high, low := bits.Mul64(mantissa, gap)
	digits, rest := high<<1<<(63-shift)|low>>shift, low&(1<<shift-1)
	units := digits % 10
	below := units<<shift | rest
	if raw<<12 == 0 && below != 0 { // a power of two: its neighbours are not equally far away
		return slowFloat(b, x, 'f', size)
	}
	nearest := digits + (1<<shift-2*rest-digits&1)>>63 // a tie goes to the even one
	if 2*below < gap {
		nearest = digits - units
	}
	if 2*(10<<shift-below) < gap {
		nearest = digits - units + 10
	}

	b[0] = '-'
	n := int(raw >> 63)
	n += putUint(b[n:], uint64(whole))
	binary.LittleEndian.PutUint64(b[n&31:], zeros&^0xff|'.')
	if n++; decimals > 16 {
		n += decimals - 16
		b[(n-1)&31], nearest = '0'+byte(nearest/1e16), nearest%1e16
	} else {
		nearest = (nearest - uint64(whole)*tens[decimals]) * tens[(16-decimals)&31]
	}
	front, back := eightDigits(nearest/1e8), eightDigits(nearest%1e8)
	binary.LittleEndian.PutUint64(b[n&31:], front|zeros)
	binary.LittleEndian.PutUint64(b[n&31+8:], back|zeros)
	if back == 0 {
		return n + 8 - bits.LeadingZeros64(front)/8
	}
	return n + 16 - bits.LeadingZeros64(back)/8
}

func slowFloat(b *room, x float64, format byte, size int) int {
	if math.IsInf(x, 1) {
		return copy(b[:], "Inf")
	}
	return len(strconv.AppendFloat(b[:0], x, format, -1, size))
}
