// Package decimal finds the shortest decimal digits of doubles, four at a time.
//
// It is only a faster way for the usual ones. Its twin is the writer of floats in package table, which takes all that it leaves.
package decimal

import (
	"math"
	"unsafe"
)

// A Number is the digits of a double, with zeros before and after them.
type Number struct {
	text [24]byte
	// The whole part lies from Start to Point, and the fraction from there to End.
	Start, Point, End uint8
	// Found is false, and the rest means nothing, for whole numbers, powers of two, and what is not between 2^-19 and 1e15 in size.
	Found bool
	_     [20]byte // so that From stays inside
}

// From returns the digits from a place on. What comes after End means nothing.
func (n *Number) From(place uint8) *[16]byte {
	return (*[16]byte)((*[unsafe.Sizeof(*n)]byte)(unsafe.Pointer(n))[place&31:]) //nolint:gosec // it has no pointers
}

// Group is how many doubles are done at once.
const Group = 4

// Shortest fills numbers, whose length is a multiple of Group, from every step-th of the doubles. It needs Available.
func Shortest(numbers []Number, doubles []uint64, step int) {
	if len(numbers) > 0 {
		_ = doubles[(len(numbers)-1)*step] // the assembly checks no bounds
		shortestLanes(&numbers[0], len(numbers)/Group, &doubles[0], step, &table)
	}
}

type (
	floats = [Group]float64
	words  = [Group]uint64
)

// constants are what the kernel reads, by the offsets in go_asm.h.
type constants struct {
	least, most, halfUnit, half, ten, tenth, e8, perE8, toInteger floats

	sizeBits, exponentBits, fractionBits          words
	per10000, x10000, per100, x100, per10, x10    words
	bias, log2, pointBase, startBase, eight, ones words
	textLen, zeros, found                         words

	// scales has, by the low seven bits of a double's exponent, the power of ten that puts its neighbours 1 to 10 away.
	scales [128]float64
}

func all[T float64 | uint64](v T) [Group]T { return [Group]T{v, v, v, v} }

var table = func() constants {
	const each16, each8 = 0x0001_0001_0001_0001, 0x0101_0101_0101_0101
	const bias, log2 = 1075, 1233 // 1233/4096 is log 2
	c := constants{
		least: all(0x1p-19), most: all(1e15), halfUnit: all(0x1p-53), half: all(0.5), ten: all(10.0), tenth: all(0.1),
		e8: all(1e8), perE8: all(1e-8), toInteger: all(0x1p52),

		sizeBits: all[uint64](1<<63 - 1), exponentBits: all[uint64](0x7ff << 52), fractionBits: all[uint64](1<<52 - 1),
		per10000: all[uint64](109951163), x10000: all[uint64](10000),
		per100: all[uint64](5243 * each16), x100: all[uint64](100 * each16),
		per10: all[uint64](6554 * each16), x10: all[uint64](10 * each16),
		bias: all[uint64](bias), log2: all[uint64](log2), pointBase: all[uint64](23), startBase: all[uint64](22),
		eight: all[uint64](8), ones: all[uint64](each8), textLen: all[uint64](24), zeros: all[uint64]('0' * each8), found: all[uint64](1 << 24),
	}
	for places := 1; places <= 72; places++ { // binary places
		c.scales[(bias-places)%len(c.scales)] = math.Pow10(places*log2>>12 + 1)
	}
	return c
}()
