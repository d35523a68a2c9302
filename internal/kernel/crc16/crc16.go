// Package crc16 is the CRC of CCSDS frames and PUS packets: polynomial 0x1021,
// preset to all ones, not reflected.
package crc16

import "encoding/binary"

// tables[i][v] is the CRC of byte v followed by i zero bytes.
var tables [16][256]uint16

func init() {
	for v := range 256 {
		crc := uint16(v) << 8
		for i := range tables {
			for range 8 {
				crc = crc<<1 ^ crc>>15*0x1021
			}
			tables[i][v] = crc
		}
	}
}

// Sum returns the CRC of data. It is zero if data ends in its own CRC.
func Sum(data []byte) uint16 {
	if len(data) >= 16 && len(data)%16 != 1 && carryless { // the kernel presets two bytes of its first block
		return sumCarryless(&data[0], len(data), &folding)
	}
	return portableSum(data)
}

func portableSum(data []byte) uint16 {
	crc, t := uint16(0xffff), &tables
	for ; len(data) >= 16; data = data[16:] {
		rest := t[13][data[2]] ^ t[12][data[3]] ^ t[11][data[4]] ^ t[10][data[5]] ^ t[9][data[6]] ^ t[8][data[7]] ^ t[7][data[8]] ^
			t[6][data[9]] ^ t[5][data[10]] ^ t[4][data[11]] ^ t[3][data[12]] ^ t[2][data[13]] ^ t[1][data[14]] ^ t[0][data[15]]
		crc = t[15][data[0]^byte(crc>>8)] ^ t[14][data[1]^byte(crc)] ^ rest
	}
	if len(data) == 1 {
		return crc<<8 ^ t[0][data[0]^byte(crc>>8)]
	} else if n := len(data); n > 1 {
		crc = t[n-1][data[0]^byte(crc>>8)] ^ t[n-2][data[1]^byte(crc)]
		for i, b := range data[2:] {
			crc ^= t[(n-3-i)&15][b]
		}
	}
	return crc
}

// foldingConstants are what the carry-less kernel reads, by the offsets in go_asm.h. P is the polynomial.
type foldingConstants struct {
	fold    [2]uint64 // x^128 and x^192 mod P: they move a block on by 16 bytes
	finish  [2]uint64 // x^16 and x^80 mod P
	reduce  [2]uint64 // x^64 mod P; and x^64 div P, for Barrett's reduction
	poly    [2]uint64
	reverse [32]byte // 16 of these, from 16-n on, put the first n bytes of a block at its low end, the first highest
	preset  [32]byte // and 16 of these are all ones in the first two
}

var folding = func() (c foldingConstants) {
	divide := func(power int) (quotient, remainder uint64) {
		for remainder = 1; power > 0; power-- {
			quotient, remainder = quotient<<1|remainder>>15, remainder<<1^remainder>>15*0x11021
		}
		return quotient, remainder
	}
	_, c.fold[0] = divide(128)
	_, c.fold[1] = divide(192)
	_, c.finish[0] = divide(16)
	_, c.finish[1] = divide(80)
	c.reduce[1], c.reduce[0] = divide(64)
	c.poly[0], c.preset[14], c.preset[15] = 0x11021, 0xff, 0xff
	for i := range c.reverse {
		c.reverse[i] = byte(15 - i) // a negative index gives zero
	}
	return c
}()

// Append appends the CRC of b[from:] to b.
func Append(b []byte, from int) []byte { return binary.BigEndian.AppendUint16(b, Sum(b[from:])) }
