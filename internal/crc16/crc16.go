// Package crc16 is the CRC of CCSDS frames and PUS packets: polynomial 0x1021,
// preset to all ones, not reflected.
package crc16

import "encoding/binary"

// tables[i][v] is the CRC of byte v followed by i zero bytes.
var tables [8][256]uint16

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
	crc := uint16(0xffff)
	for ; len(data) >= 8; data = data[8:] {
		rest := tables[5][data[2]] ^ tables[4][data[3]] ^ tables[3][data[4]] ^
			tables[2][data[5]] ^ tables[1][data[6]] ^ tables[0][data[7]]
		crc = tables[7][data[0]^byte(crc>>8)] ^ tables[6][data[1]^byte(crc)] ^ rest
	}
	for _, b := range data {
		crc = crc<<8 ^ tables[0][b^byte(crc>>8)]
	}
	return crc
}

// Append appends the CRC of b[from:] to b.
func Append(b []byte, from int) []byte { return binary.BigEndian.AppendUint16(b, Sum(b[from:])) }
