package table

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

// appendFloat writes the shortest text that reads back as x. It always writes a
// point or an exponent, so that no reader takes the column for integers.
func appendFloat(b []byte, x float64, size int) []byte {
	switch abs := math.Abs(x); {
	case abs < 1e15 && x == float64(int64(x)):
		return append(strconv.AppendInt(b, int64(x), 10), ".0"...)
	case abs >= 1e-6 && abs < 1e15:
		if digits, decimals := shortest(abs); size == 64 && digits != 0 {
			return appendFixed(b, x < 0, digits, decimals)
		}
		return strconv.AppendFloat(b, x, 'f', -1, size)
	case math.IsInf(x, 1):
		return append(b, "Inf"...)
	}
	return strconv.AppendFloat(b, x, 'e', -1, size)
}

var fives = func() (powers [24]uint64) {
	for k, power := 0, uint64(1); k < len(powers); k, power = k+1, power*5 {
		powers[k] = power
	}
	return powers
}()

// shortest returns the digits that strconv would print for x in [1e-6, 1e15),
// perhaps with zeros after them, or 0 for the few cases that it leaves to
// strconv. In that range the arithmetic is exact in 128 bits, which halves the
// cost of a row's dearest cells.
func shortest(x float64) (digits uint64, decimals int) {
	raw := math.Float64bits(x)
	fraction, exponent := raw&(1<<52-1), int(raw>>52)-1023
	if fraction == 0 { // its neighbours are not equally far away
		return 0, 0
	}
	// 1233/4096 is log 2, so the first try has 14 or 15 digits. No two such numbers share a float.
	for decimals = max(13-exponent*1233>>12, 0); decimals < len(fives); decimals++ {
		shift := 52 - exponent - decimals
		if shift < 1 || shift > 63 {
			break
		}
		high, low := bits.Mul64(1<<52|fraction, fives[decimals])
		rest := int64(low<<(64-shift)) >> (64 - shift) // to the nearest whole number
		if rest == -1<<(shift-1) && uint64(-rest) <= fives[decimals]/2 {
			break // a tie
		}
		if uint64(max(rest, -rest)) <= fives[decimals]/2 {
			return (high<<(64-shift) | low>>shift) + uint64(rest)>>63, decimals
		}
	}
	return 0, 0
}

// eightDigits returns n, which is below 1e8, as little-endian text.
func eightDigits(n uint64) uint64 {
	n = n/10000 | n%10000<<32
	hundreds := n * 10486 >> 20 & 0x7f_0000_007f
	n = hundreds | (n-100*hundreds)<<16
	tens := n * 103 >> 10 & 0xf_000f_000f_000f
	return tens | (n-10*tens)<<8 | 0x3030_3030_3030_3030
}

// appendFixed writes digits/10^decimals, which is no whole number.
func appendFixed(b []byte, negative bool, digits uint64, decimals int) []byte {
	var text [24]byte
	binary.LittleEndian.PutUint64(text[:], eightDigits(digits/1e16))
	binary.LittleEndian.PutUint64(text[8:], eightDigits(digits/1e8%1e8))
	binary.LittleEndian.PutUint64(text[16:], eightDigits(digits%1e8))
	point, end := len(text)-decimals, len(text)
	start := min(7, point-1) // there are 17 digits at most
	for start < point-1 && text[start] == '0' {
		start++
	}
	for text[end-1] == '0' {
		end--
	}
	if negative {
		b = append(b, '-')
	}
	return append(append(append(b, text[start:point]...), '.'), text[point:end]...)
}
